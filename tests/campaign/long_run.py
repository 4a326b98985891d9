"""Questions about the long run of a birth-death chain."""

from fractions import Fraction as F

from brute import Brute, mp, number
from small_chains import draw_small
from sympy import nan
from test_measure_values import T, by_brute_force, still_waiting
from truth import chain_marks

from symbd.derive.finite import marks
from symbd.derive.measures.telling import MARKS, Offered
from symbd.formula import Hit, Prob


def begin(trial, points=2, **options):
    trial.description = small = draw_small(trial.random, **options)
    return small, [small.draw_point(trial.random) for _ in range(points if small.chain.parameters else 1)]


def has_one_law_everywhere(trial, result, name="pmf"):
    """Another order of the thresholds may leave several laws, and then there is no general formula."""
    found = trial.ask(lambda: getattr(result, name))
    return found is not None and found is not nan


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


def measures(trial):
    random = trial.random
    small, (point,) = begin(trial, 1, shifts=(), zeros=0.1)
    servers, brute = random.randint(1, 3), point.law
    symbolic = random.random() < 0.2
    own = point.own | {"c": servers} if symbolic else point.own
    offered = small.written(small.birth.text) if isinstance(small.birth.text, str) else None
    result = small.chain.measures(small.given("c") if symbolic else servers)
    trial.formula(result, "condition", own, bool(point.laws))
    if not brute or brute.highest == brute.lowest or not has_one_law_everywhere(trial, result, "L"):
        return
    expected, arrivals = by_brute_force(brute, servers, lambda n: max(point.birth(n), 0))
    # Only a birth rate of one formula says for certain how many arrive in the highest state.
    is_plain = brute.highest is None or (offered and "if" not in offered and point.birth(brute.highest) > 0)
    for name in ("abandonment", "served", *(() if is_plain else ("blocking", "waiting"))):
        del expected[name]
    queue = [brute.death(n) for n in brute.states[:40] if n >= servers]
    if brute.lowest == 0 and queue and len(set(queue)) == 1 and queue[0] < 30:
        expected["wait_cdf"] = 1 - still_waiting(_cut(brute), servers, 0, expected["throughput"])
    for name in random.sample(sorted(expected), 4):
        trial.formula(result, name, own | {"t": T}, expected[name])
    trial.point(result, (name,), own | {"t": T}, expected[name])
    if random.random() < 0.5:
        known = {MARKS[name]: lambda *_, x=x: x for name, x in expected.items()}
        known |= {Offered: lambda: arrivals} if is_plain else {}
        trial.steps(result, own | {"t": T}, point.marks(brute) | known, point.states(4))


def _cut(brute):
    reach = next((k for k in range(10, brute.reach) if brute.pmf(brute.lowest + k) < 1e-14), brute.reach)
    return Brute(brute.birth, brute.death, brute.lowest, brute.highest, reach)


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
