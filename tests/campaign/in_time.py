"""Questions about the course of a birth-death chain from a given start."""

from fractions import Fraction as F
from functools import cache

import numpy as np
from brute import Brute, mp
from first_steps import FirstSteps, agrees
from forward import Forward
from long_run import begin
from random_chains import DEATHS, Rate
from small_chains import ZERO, draw_rate
from test_events_stays_and_copies import time_in_states, wait_for_stay, without
from test_passage_steps import S, passage_marks
from test_passage_values import QUANTITIES
from test_transient_steps import rows_checked
from transient_cases import Example

from symbd.derive.exercises import results
from symbd.derive.finite.marks import Outflow, ProbAtTime
from symbd.formula import Birth, Death, Prob

TIME = F(3, 5)
AFFINE_BIRTHS = [
    Rate("lambda", lambda n, v: v["lambda"]),
    Rate("lambda * n", lambda n, v: v["lambda"] * n),
    Rate("lambda * n + a", lambda n, v: v["lambda"] * n + v["a"]),
    Rate("lambda * (M - n)", lambda n, v: v["lambda"] * (v["M"] - n)),
]
AFFINE_DEATHS = [Rate("mu", lambda n, v: v["mu"]), *[Rate("mu * n", lambda n, v: v["mu"] * n)] * 2]
EVENTS = {"1": lambda n: 1, "n^2": lambda n: n * n, "3 if n < 2 else 1": lambda n: 3 if n < 2 else 1}


def name_state(trial, small, state, letter, own, share=0.3):
    """A state as a number, or as a symbol whose value joins `own`. It stays a state whatever the parameters are."""
    is_safe = state == small.base + small.shift if small.shift != "m" else False
    if trial.random.random() > share and small.shift != "m" and (is_safe or state > small.base + small.shift):
        return state
    own[letter] = state
    return small.given(letter)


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


def _solvable(trial):
    """Most infinite chains have no formula at time t, so the shapes that do are drawn more often."""
    random = trial.random
    match random.choice(["births", "deaths", "affine", "affine", "few states", "few states"]):
        case "births":
            return {"death": ZERO, "zeros": 0.3}
        case "deaths":
            return {"birth": ZERO, "death": draw_rate(random, "mu", DEATHS), "highest": ["K", 3, 5]}
        case "affine":
            rates = {"birth": random.choice(AFFINE_BIRTHS), "death": random.choice(AFFINE_DEATHS)}
            return rates | {"highest": [None] * 5 + ["K", 2]}
    return {"highest": [1, 2, 2, 3]}


def _example(point, own, masses):
    return Example(None, None, None, own, point.birth, point.death, masses, {"lowest": point.lowest}, point.top)


def transient(trial):
    random = trial.random
    small, (point,) = begin(trial, 1, **_solvable(trial))
    own, state = dict(point.own), random.choice(point.states(4))
    start, masses = name_state(trial, small, state, "i", own), {state: 1}
    if isinstance(start, int) and start > point.lowest and random.random() < 0.2:
        start = masses = {state - 1: F(1, 4), state: F(3, 4)}
    trial.description = f"{small}.transient({start}) at {own}"
    example = _example(point, own, masses)
    if max(map(abs, example.truth.q.flat)) > 1e6:
        example.truth = Forward(point.birth, point.death, masses, point.lowest, point.top, reach=14)
    result = example.result = small.chain.transient(start)
    truth, states = example.truth, point.states(6)
    is_whole = abs(1 - truth.law(TIME).sum()) < 1e-12
    if not is_whole and small.death is not ZERO:
        return
    n = random.choice(states)
    trial.point(result, (), own | {"n": n, "t": TIME}, truth.pmf(n, TIME))
    condition = trial.ask(lambda: result.condition)
    if condition is None or not condition.subs({s: own[s.name] for s in condition.free_symbols}):
        return
    for n, time in {(state, 0), (state, TIME), (states[0], TIME), (random.choice(states), TIME)}:
        trial.formula(result, "pmf", own | {"n": n, "t": time}, truth.pmf(n, time))
    if not is_whole:
        return
    name = random.choice(["mean", "variance", "pgf", "limit"])
    if name != "limit":
        expected = truth.pgf(1 / 3, TIME) if name == "pgf" else getattr(truth, name)(TIME)
        trial.formula(result, name, own | {"t": TIME, "z": F(1, 3)}, expected)
    elif abs(truth.pmf(n, 300) - truth.pmf(n, 600)) < 1e-10:
        trial.formula(result, name, own | {"n": n}, truth.pmf(n, 600))
    if random.random() < 0.5 and trial.ask_steps(result):
        trial.rows += rows_checked(example)


def exercises(trial):
    random = trial.random
    small, (point,) = begin(trial, 1, highest=[None, 1, 2, 2, 3, "K"], zeros=0)
    own, (state, start) = dict(point.own), (random.choice(point.states(3)) for _ in range(2))
    if not point.irreducible or not point.law or len(point.states(2)) < 2:
        trial.formula(small.chain.stationary(), "condition", own, bool(point.laws))
        return
    law = point.law
    reach = next((k for k in range(8, 60) if law.pmf(law.lowest + k) < 1e-15), 60)
    top = point.lowest + reach if point.top is None else point.top
    Q = Forward(point.birth, point.death, {}, point.lowest, top).q
    if (point.top is None and reach == 60) or np.abs(Q).max() > 1e5:
        return
    home, begun = name_state(trial, small, state, "j", own, 0.1), name_state(trial, small, start, "i", own, 0.1)
    kind, low = random.choice(["events", "stay", "copies"]), point.lowest
    trial.description = f"{small}.{kind}, state {home}, start {begun} at {own}"
    known = {Birth: law.birth, Death: law.death, Prob: law.pmf, Outflow: lambda k: law.birth(k) + law.death(k)}
    if kind == "events":
        text, rate = random.choice(sorted(EVENTS.items()))
        result, name = small.chain.events(text, begun), "rate"
        expected = mp.fsum(rate(k) * law.pmf(k) for k in law.states)
        known |= {results.EventRate: rate, results.LongRunRate: lambda: expected}
        own.pop("j", None)
        if small.highest not in (1, 2):
            known = None
        else:
            count = time_in_states(Q, float(TIME))[start - low] @ [rate(k) for k in law.states]
            trial.formula(result, "mean", own | {"t": TIME}, count)
            known[results.Count] = lambda _: count
            known[ProbAtTime] = Forward(point.birth, point.death, {start: 1}, low, top).pmf
    elif kind == "stay":
        result, name = small.chain.stay(home, F(1, 2), begun), "mean"
        passages = FirstSteps(Brute(point.birth, point.death, low, top), [state])
        expected = wait_for_stay(Q, state - low, 0.5, start - low)
        known |= {results.Wait: lambda: expected, results.Approach: lambda i, j: passages.mean[i]}
        known[results.ReturnTime] = lambda k: passages.returning("mean", k, S)
        if law.pmf(state) < 1e-6 or known[Outflow](state) > 20:
            return
    else:
        result, name, (inner, exits) = small.chain.copies(3, home), "mean", without(Q, state - low)
        means = np.insert(3 * np.linalg.solve(-inner.T, exits), state - low, 0)
        own.pop("i", None)
        expected, known[results.CopyMean] = means[start - low], lambda k: means[k - low]
    at_state = {"n": start} if kind == "copies" else {}
    trial.formula(result, name, own | at_state, expected)
    trial.point(result, (name,), own | at_state, expected)
    if known:
        trial.steps(result, own | {"t": TIME}, known, point.states(3))
