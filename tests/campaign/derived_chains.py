"""Jump chains, reversals, events, stays and copies of a birth-death chain."""

from fractions import Fraction as F

import numpy as np
from brute import Brute, mp, number
from first_steps import FirstSteps
from forward import Forward
from openings import TIME, begin, has_one_law_everywhere, name_state
from test_events_stays_and_copies import time_in_states, wait_for_stay, without
from test_passage_steps import S

from symbd.derive.exercises import results
from symbd.derive.finite import marks
from symbd.derive.finite.marks import Outflow, ProbAtTime
from symbd.formula import Birth, Death, Prob

EVENTS = {"1": lambda n: 1, "n^2": lambda n: n * n, "3 if n < 2 else 1": lambda n: 3 if n < 2 else 1}


def reversibility(trial):
    small, (point,) = begin(trial, 1)
    jumps, backwards, whole, own = small.chain.jump_chain(), small.chain.reversal(), point.brute(), point.own

    def leaving(k):
        return whole.birth(k) + whole.death(k)

    def jump(i, j):
        return leaving(i) and (whole.birth(i) if j > i else whole.death(i)) / leaving(i)

    states = point.states(6) if point.has_births else ()
    for k in states[:2] and {*states[:2], states[-1]}:
        trial.formula(jumps, "up", own | {"n": k}, jump(k, k + 1))
        trial.formula(jumps, "down", own | {"n": k}, jump(k, k - 1))
    trial.formula(backwards, "condition", own, bool(point.laws))
    if not (brute := point.law) or not states or not has_one_law_everywhere(trial, jumps):
        return
    total = mp.fsum(leaving(k) * brute.pmf(k) for k in brute.states)
    if not total or (brute.highest is None and leaving(brute.states[-1]) * brute.pmf(brute.states[-1]) > 1e-15):
        return

    def visits(k):
        return leaving(k) * brute.pmf(k) / total

    trial.formula(jumps, "condition", own, True)
    for k in {states[0], states[-1], trial.random.choice(states)}:
        trial.formula(jumps, "pmf", own | {"n": k}, visits(k))
    trial.point(jumps, (), own | {"n": k}, visits(k))
    trial.formula(backwards, "departure_rate", own, total / 2)
    is_poisson = brute.highest is None and len({F(point.birth(k)) for k in brute.states[:20]}) == 1
    trial.formula(backwards, "poisson_departures", own, is_poisson)
    known = point.marks(brute) | {marks.Outflow: leaving} | dict.fromkeys((marks.Jump, marks.JumpLikeProb), jump)
    known |= dict.fromkeys((marks.Visits, marks.VisitsAsPi), visits)
    known[marks.ReversedRate] = lambda i, j: number(brute.pmf(j)) * jump(j, i) * leaving(j) / brute.pmf(i)
    for result in (jumps, backwards):
        trial.steps(result, own, known, states[:4])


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
