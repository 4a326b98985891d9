"""The measures of a birth-death chain as a queue."""

from brute import Brute
from openings import begin, has_one_law_everywhere
from test_measure_values import T, by_brute_force, still_waiting

from symbd.derive.measures.telling import MARKS, Offered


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
