"""The law of a birth-death chain at time t."""

from fractions import Fraction as F

from forward import Forward
from openings import TIME, begin, name_state
from random_chains import DEATHS, Rate
from small_chains import ZERO, draw_rate
from test_transient_steps import rows_checked
from transient_cases import Example

AFFINE_BIRTHS = [
    Rate("lambda", lambda n, v: v["lambda"]),
    Rate("lambda * n", lambda n, v: v["lambda"] * n),
    Rate("lambda * n + a", lambda n, v: v["lambda"] * n + v["a"]),
    Rate("lambda * (M - n)", lambda n, v: v["lambda"] * (v["M"] - n)),
]
AFFINE_DEATHS = [Rate("mu", lambda n, v: v["mu"]), *[Rate("mu * n", lambda n, v: v["mu"] * n)] * 2]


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
