"""The stationary law and the class of a birth-death chain."""

from brute import mp
from openings import begin, has_one_law_everywhere
from truth import chain_marks

from symbd.formula import Hit, Prob


def stationary(trial):
    small, points = begin(trial)
    law, has_steps = small.chain.stationary(), False
    for point in points:
        own, brute, states = point.own, point.law, point.states(7)
        trial.formula(law, "condition", own, bool(point.laws))
        if len(point.laws) != 1:
            trial.point(law, (), own | {"n": point.lowest}, mp.nan)
        elif brute:
            state = trial.random.choice(states)
            trial.point(law, (), own | {"n": state}, brute.pmf(state))
        if point.irreducible and has_one_law_everywhere(trial, law, "weight"):
            trial.formula(law, "weight", own | {"n": states[-1]}, point.closed[0].weight(states[-1]))
        if brute and (has_one_law_everywhere(trial, law) or not small.chain.parameters):
            for n in {*states[:2], states[-1], trial.random.choice(states)}:
                trial.formula(law, "pmf", own | {"n": n}, brute.pmf(n))
            moment = trial.random.choice(["mean", "mean", "variance"])
            trial.formula(law, moment, own, getattr(brute, moment))
        if not has_steps and (brute or (point.irreducible and not point.laws)):
            known = point.marks(brute) if brute else _without_a_law(point.closed[0])
            trial.steps(law, own, known, point.states(5))
            has_steps = True


def _without_a_law(brute):
    return {mark: value for mark, value in chain_marks(brute).items() if mark is not Prob}


def classification(trial):
    small, points = begin(trial, 3, highest=[None] * 7 + ["K"], zeros=0.15)
    found = small.chain.classify()
    for point in points:
        if point.has_births:
            trial.formula(found, "irreducible", point.own, point.irreducible)
        if point.explodes is not None:
            trial.formula(found, "explosive", point.own, point.explodes)
        for name in ("positive recurrent", "null recurrent", "transient") if point.irreducible else ():
            trial.formula(found, name.replace(" ", "_"), point.own, name == point.far_kind)
    if point.irreducible and point.explodes is not None:
        expected = "explosive" if point.explodes else point.far_kind
        trial.same(trial.ask(lambda: found.at(point.own)), expected, f"the class at {point.own}")
        trial.steps(found, point.own, _hitting_marks(point), point.states(4))


def _hitting_marks(point):
    brute = point.closed[0]
    known = _without_a_law(brute)
    if point.far_kind != "transient":
        return known | {Hit: lambda n: 1}
    return known if brute.odds(brute.states[-1]) < 1e-14 else {k: v for k, v in known.items() if k is not Hit}
