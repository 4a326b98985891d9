"""Time-dependent laws beside `sympy.stats`, and how the cost of a long pure-death chain grows."""

import signal
from time import process_time

import sympy
from sympy.stats import ContinuousMarkovChain

from symbd import BirthDeath, lam, mu, n, t

PATIENCE = 30  # seconds of CPU


class OutOfPatience(BaseException):
    pass


def timed(work):
    sympy.core.cache.clear_cache()
    begun = process_time()
    answer = work()
    return max(process_time() - begun, 1e-4), answer


def four_states_by_symbd():
    chain = BirthDeath(lam, mu, highest=3)
    return [[law.subs(n, j) for j in range(4)] for law in (chain.transient(i).pmf for i in range(4))]


def four_states_by_sympy():
    rows = [[-lam, lam, 0, 0], [mu, -lam - mu, lam, 0], [0, mu, -lam - mu, lam], [0, 0, mu, -mu]]
    chain = ContinuousMarkovChain("X", list(range(4)), sympy.Matrix(rows))

    def stop(*_):
        raise OutOfPatience

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        return chain.transition_probabilities(chain.generator_matrix)(t)
    except OutOfPatience:
        return None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def pure_death(states):
    """Every rate but one occurs twice, so there is no formula in n and each state is written out."""
    seconds, pmf = timed(lambda: BirthDeath(0, [0] + [k // 2 + 1 for k in range(1, states)]).transient(states - 1).pmf)
    nodes = sympy.preorder_traversal(pmf)
    return seconds, sum(len(f"{node.p}/{node.q}") if node.is_Rational else 1 for node in nodes)


def run() -> list[tuple[str, str]]:
    four_states_by_symbd()  # loads the modules
    (ours, _), (theirs, finished) = timed(four_states_by_symbd), timed(four_states_by_sympy)
    ratio = f"{theirs / ours:.0f}" if finished is not None else f"over {theirs / ours:.0f} (SymPy was stopped)"
    (short, small), (long, large) = pure_death(50), pure_death(200)
    return [
        ("symbolic P(t) of four states with constant rates, times faster than sympy.stats", ratio),
        ("pure death with repeated rates, time for 200 states over that for 50", f"{long / short:.1f}"),
        ("the same, length of the answer, digits included, for 200 states over that for 50", f"{large / small:.1f}"),
    ]
