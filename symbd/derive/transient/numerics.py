"""One probability as a number, for any rates, with a bound on the error of cutting the state space.

Cut the chain above state N in two ways: stop it when it passes N, or hold it at N. The true chain lies between
the two in the stochastic order. So the first gives too little for state n, and by no more than the probability
that the second has been held and is now at or below n. An explosive chain may return from N at once when it is held
there, so for it the bound is the probability of ever coming back from beyond N. N grows until the bound is negligible.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import mpmath
from sympy import Dummy, Expr, Float, S

from symbd.algebra.arithmetics import decimals
from symbd.algebra.exact import RunningProduct, Series, value_at
from symbd.algebra.numeric import Walker, approximate
from symbd.algebra.uniformisation import poisson_weights
from symbd.derive.transient.explosion import explodes
from symbd.derive.transient.window import Window
from symbd.errors import Undecided

_MOST_STATES = 20_000
_MOST_OPERATIONS = 1_500_000
_MOST_NODES = 3000
_MOST_SOLVES = 400_000


@dataclass(frozen=True)
class _Cut:
    """The rates and the start on the states up to the cut. `beyond` is the probability of starting above it."""

    ups: Sequence[Any]
    downs: Sequence[Any]
    start: Sequence[Any]
    beyond: Any


def probability(
    window: Window, initial: Callable[[int], Expr], first_cut: int, state: int, time: Expr, digits: int
) -> Expr:
    """The probability of `state`, which must be one that the chain can reach. `initial` gives that at time 0."""
    low, place = int(window.low), state - int(window.low)
    needed, margin = max(first_cut, state) - low + 1, 16
    while True:
        size = min(needed + margin, window.count or _MOST_STATES + 1)
        if size > _MOST_STATES:
            raise Undecided(f"more than {_MOST_STATES} states would be needed to reach {digits} digits")

        def cut(walker: Walker, size: int = size) -> _Cut:
            def values(formula: Expr, states: range) -> list[Any]:
                return [walker.real(walker.value(formula, {window.n: k})) for k in states]

            closed, zero = size == window.count, [walker.mp.zero]
            ups = values(window.rates.birth, range(low, low + size - closed)) + zero * closed
            start = [walker.real(walker.value(initial(low + i), {})) for i in range(size)]
            downs = zero + values(window.rates.death, range(low + 1, low + size))
            beyond = abs(1 - walker.mp.fsum(start))
            return _Cut(ups, downs, start, beyond if beyond > 100 * size * walker.mp.eps else walker.mp.zero)

        value, error = _both(cut, place, time, digits + 2)
        if error and _explodes(window):
            error = min(error, _return_bound(window, state, low + size))
        if size == window.count or error <= value * mpmath.mpf(10) ** -(digits + 1):
            return Float(mpmath.make_mpf(value._mpf_), digits) if value else S.Zero
        margin *= 2


def _explodes(window: Window) -> bool:
    try:
        return explodes(window, window.rates.facts)
    except Undecided:
        return False


def _return_bound(window: Window, state: int, beyond: int) -> Any:
    """The probability of ever falling from `beyond` to `state` is a ratio of two tails of the odds, at most this."""
    i, j = Dummy("i", integer=True), Dummy("j", integer=True)
    odds = RunningProduct(value_at(window.rates.death / window.rates.birth, window.n, i), (i, state + 1, j))
    return mpmath.mpf(approximate(Series(odds, (j, beyond - 1, S.Infinity)), {}, 5))


def _both(cut: Callable[[Walker], _Cut], place: int, time: Expr, digits: int) -> tuple[Any, Any]:
    """The probability in the stopped chain, and the bound on what it lacks."""
    walker = Walker(digits + 15)
    chain, span = cut(walker), walker.real(walker.value(time, {}))
    fastest = max(up + down for up, down in zip(chain.ups, chain.downs, strict=True))
    if (fastest * span + len(chain.ups)) * len(chain.ups) <= _MOST_OPERATIONS:
        return _uniformised(chain, place, span, fastest, walker, digits)
    nodes, previous = 2 * digits, None
    while nodes <= _MOST_NODES and nodes * len(chain.ups) <= _MOST_SOLVES:
        walker = Walker(nodes + 10)
        value, error = _inverted(cut(walker), place, walker.real(walker.value(time, {})), nodes, walker.mp)
        if previous is not None:
            change = abs(value - previous[0]) + abs(error - previous[1])
            if change <= value * walker.mp.mpf(10) ** -digits or (error > value and change < error / 1000):
                return value, error
        nodes, previous = nodes * 3 // 2, (value, error)
    raise Undecided(f"the probability could not be computed to {digits} digits")


def _uniformised(chain: _Cut, place: int, span: Any, fastest: Any, walker: Walker, digits: int) -> tuple[Any, Any]:
    """Jumps at the times of a Poisson process. Every term is positive, so nothing cancels."""
    mp = walker.mp
    with decimals(digits):

        def converted(values: Sequence[Any], scale: Any = 1) -> list[Decimal]:
            return [Decimal(mp.nstr(value / scale, walker.digits)) for value in values]

        ups, downs, stopped = converted(chain.ups, fastest), converted(chain.downs, fastest), converted(chain.start)
        stays = [max(1 - up - down, Decimal(0)) for up, down in zip(ups, downs, strict=True)]
        mean, beyond, zero = *converted([fastest * span, chain.beyond]), Decimal(0)
        from_below, from_above = [zero, *ups[:-1]], [*downs[1:], zero]

        def moved(law: list[Decimal]) -> list[Decimal]:
            rows = zip([zero, *law], from_below, law, stays, [*law[1:], zero], from_above, strict=False)
            return [a * up + b * stay + c * down for a, up, b, stay, c, down in rows]

        held = [zero] * (len(ups) - 1) + [beyond]
        value = error = zero
        for jumps, (weight, rest) in enumerate(poisson_weights(mean)):
            value += weight * stopped[place]
            error += weight * sum(held[: place + 1], zero)
            if rest <= value.scaleb(-digits - 1) or (not value and jumps > 2 * len(ups)):
                break
            passing = ups[-1] * (stopped[-1] + held[-1])
            stopped, held = moved(stopped), moved(held) if held[-1] else held
            held[-1] += passing
    return mp.mpf(str(value)), mp.mpf(str(error))


def _inverted(chain: _Cut, place: int, span: Any, nodes: int, mp: Any) -> tuple[Any, Any]:
    """Talbot's inversion of the Laplace transform, whose cost does not grow with the rates or the time."""
    radius, value, error = mp.mpf(2 * nodes) / (5 * span), mp.zero, mp.zero
    at_top = [mp.zero] * (len(chain.ups) - 1)
    for k in range(nodes):
        angle = mp.pi * k / nodes
        slope = mp.cot(angle) if k else mp.zero
        s = radius * angle * (slope + 1j) if k else radius
        weight = mp.exp(s * span) * (1 + 1j * (angle * (1 + slope**2) - slope) if k else 0.5)
        stopped = _resolvent(s, chain.ups, chain.downs, chain.start)
        value += mp.re(weight * stopped[place])
        if inflow := chain.ups[-1] * stopped[-1] + chain.beyond:
            held = _resolvent(s, [*chain.ups[:-1], mp.zero], chain.downs, [*at_top, inflow])
            error += mp.re(weight * mp.fsum(held[: place + 1]))
    return value * radius / nodes, error * radius / nodes


def _resolvent(s: Any, ups: Sequence[Any], downs: Sequence[Any], source: Sequence[Any]) -> list[Any]:
    """The row x with x(sI - Q) = source. The pivots are written so that large rates do not cancel."""
    leak, pivots, rights = s, [s + ups[0]], [source[0]]
    for i in range(1, len(ups)):
        leak = s + downs[i] * leak / pivots[-1]
        rights.append(source[i] + ups[i - 1] * rights[-1] / pivots[-1])
        pivots.append(leak + ups[i])
    row = [rights[-1] / pivots[-1]]
    for i in range(len(ups) - 2, -1, -1):
        row.append((rights[i] + downs[i + 1] * row[-1]) / pivots[i])
    return row[::-1]
