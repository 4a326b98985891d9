"""Passages of a birth-death chain."""

from functools import cache

from brute import Brute, mp
from first_steps import FirstSteps, agrees
from openings import begin, name_state
from test_passage_steps import S, passage_marks
from test_passage_values import QUANTITIES


def passage(trial):
    random = trial.random
    small, (point,) = begin(trial, 1)
    states = point.states(5) if point.has_births else point.states(1)
    start, target, other = (random.choice(states) for _ in range(3))
    avoid, own = [other] * (other != target and random.random() < 0.35), dict(point.own)
    asked = name_state(trial, small, start, "i", own), name_state(trial, small, target, "j", own, 0.1)
    avoid *= small.shift != "m"
    trial.description = f"{small}.passage{(*asked, avoid)} at {own}"
    result, returns = small.chain.passage(*asked, avoid), asked[0] == asked[1]
    own[result.laplace_variable.name] = S
    escapes = point.far_kind == "transient"
    cuts = [FirstSteps(point.brute(reach), [target], avoid, escapes) for reach in (45, 60)]

    def truth(name, steps):
        if returns:
            return steps.returning(name, start, S)
        return (steps.laplace(S) if name == "laplace" else getattr(steps, name))[start]

    settled = {name: truth(name, cuts[1]) for name in QUANTITIES if agrees(*(truth(name, x) for x in cuts), 1e-10)}
    is_settled = len(settled) == len(QUANTITIES)
    if point.far_kind == "null recurrent":
        settled = dict.fromkeys(("mean", "variance"), mp.inf) | settled
    for name in random.sample(sorted(settled), min(3, len(settled))):
        trial.formula(result, name, own, settled[name])
    if settled:
        trial.point(result, (name,), own, settled[name])
    if is_settled and random.random() < 0.5:
        low, chain = point.lowest, cuts[1].chain
        top = None if point.top is None else point.top - low
        moved = Brute(lambda k: chain.birth(k + low), lambda k: chain.death(k + low), 0, top, 90)

        def marks_from(state):
            known = passage_marks(moved, state - low, [target - low], [k - low for k in avoid], escapes)
            return {mark: cache(lambda k, *s, f=f: f(k - low, *s)) for mark, f in known.items()}

        # Each side of a return defines its own odds, from its own lowest state.
        trial.steps(result, own, marks_from(start), point.states(5), marks_from(start + 1) if returns else None)
