"""The first-step equations solved in numbers: the check on every closed form, and the quick way to nested sums."""

from collections.abc import Callable, Sequence
from typing import Any

import mpmath
from sympy import Expr, Float, S

from symbd.algebra.numeric import Point, Walker
from symbd.derive.passage.arena import Arena
from symbd.derive.rates import Rates


def solve(rates: Rates, arena: Arena, quantity: str, s: Expr, point: Point, digits: int, reach: int) -> Expr | None:
    """None if an infinite chain, cut off after up to `reach` states, does not settle on a value."""
    walker = Walker(2 * digits + 20)
    numbers = walker.point(point)
    start, low, high = (walker.value(state, numbers) for state in (arena.start, arena.below.end, arena.above.end))
    discount = walker.real(walker.value(s, numbers)) if quantity == "laplace" else 0
    known: list[tuple[Any, Any]] = []

    def cut_at(last: int) -> Any:
        first, top = low + arena.below.open, last - arena.above.open
        for state in range(first + len(known), top + 1):
            wanted = ((rates.birth, state != high), (rates.death, state != low))
            here = {**numbers, rates.state: state}
            up, down = (walker.real(walker.value(rate, here)) if is_used else 0 for rate, is_used in wanted)
            known.append((up, down))
        moves = known if arena.above.open else [*known[:-1], (0, known[-1][1])]
        return _QUANTITIES[quantity](_System(moves, arena.below.wins, arena.above.wins), discount, start - first)

    if arena.above.end is not S.Infinity:
        return _as_float(cut_at(high), digits)
    length, previous = 32, walker.mp.inf
    while length <= reach:
        value = cut_at(start + length)
        if abs(value - previous) <= abs(value) * walker.mp.mpf(10) ** -(digits + 3):
            return _as_float(value, digits)
        length, previous = 2 * length, value
    return None


def _as_float(value: Any, digits: int) -> Expr:
    return Float(mpmath.make_mpf(value._mpf_) if value else 0, digits)


class _System:
    def __init__(self, moves: Sequence[tuple[Any, Any]], wins_below: bool, wins_above: bool) -> None:
        self.moves, self.ends = moves, (int(wins_below), int(wins_above))

    def solved(self, source: Sequence[Any] | None = None, s: Any = 0) -> list[Any]:
        """f with (λ + μ + s)f_n = source_n + λf_{n+1} + μf_{n-1}: 1 at a target without a source, and 0 with one.

        The elimination has no subtraction in it, so it loses no digits.
        """
        rest, last = self.ends if source is None else (0, 0)
        gap, rows = 1, []
        for place, (up, down) in enumerate(self.moves):
            pivot = up + s + down * gap
            gap, rest = (s + down * gap) / pivot, ((source[place] if source else 0) + down * rest) / pivot
            rows.append((up / pivot, rest))
        values = []
        for share, rest in reversed(rows):
            values.append(last := share * last + rest)
        return values[::-1]

    def means(self) -> list[Any]:
        return self.solved([1] * len(self.moves))


def _variance(system: _System, _: Any, place: int) -> Any:
    means = system.means()
    return system.solved([2 * mean for mean in means])[place] - means[place] ** 2


def _conditional_mean(system: _System, _: Any, place: int) -> Any:
    chances = system.solved()
    return system.solved(chances)[place] / chances[place]


_QUANTITIES: dict[str, Callable[[_System, Any, int], Any]] = {
    "probability": lambda system, _, place: system.solved()[place],
    "laplace": lambda system, s, place: system.solved(s=s)[place],
    "mean": lambda system, _, place: system.means()[place],
    "jumps": lambda system, _, place: system.solved([up + down for up, down in system.moves])[place],
    "variance": _variance,
    "conditional_mean": _conditional_mean,
}
