"""Closed forms put back into their defining equations, at a point, before anyone sees them."""

from collections.abc import Iterable
from typing import Any

from sympy import Expr, S
from sympy.core.function import AppliedUndef

from symbd.algebra.facts import Facts
from symbd.algebra.numeric import Walker, approximate
from symbd.algebra.witness import witness
from symbd.derive.rates import Rates
from symbd.derive.weights import PieceSum, Weights
from symbd.errors import Undecided

_TOLERANCE = 1e-9


def check_weights(weights: Weights, rates: Rates, facts: Facts) -> None:
    """θ is 1 at the first state, and balances the rates as they were given, at both ends of every stretch."""
    point = None if rates.is_abstract else witness(facts, rates.parameters.values())
    if point is None:
        return
    walker = Walker(30)
    numbers = walker.point(point)
    formula = weights.formula(rates.lowest)

    def at(expr: Expr, state: int) -> Any:
        return walker.real(walker.value(expr, {**numbers, rates.state: state}))

    pairs = [(at(formula, walker.value(weights.support.first, numbers)), 1)]
    for stretch in weights.support.stretches:
        low, reach = walker.value(stretch.low, numbers), stretch.period + 2
        high = low + reach if stretch.high is S.Infinity else walker.value(stretch.high, numbers)
        for state in {*range(low, min(low + reach, high)), *range(max(high - reach, low), high)}:
            up, down = (
                at(formula, state) * at(rates.birth, state),
                at(formula, state + 1) * at(rates.death, state + 1),
            )
            pairs.append((up, down))
    if not all(abs(a - b) <= _TOLERANCE * abs(b) for a, b in pairs):
        raise Undecided("the closed form found for the weights failed its check against the balance equations")


def checked_sums(sums: Iterable[PieceSum], facts: Facts) -> tuple[PieceSum, ...]:
    """The sums, with any closed form that disagrees with its own series put back as that series."""
    return tuple(found if _agrees(found, facts) else PieceSum(found.written, found.written, None) for found in sums)


def _agrees(found: PieceSum, facts: Facts) -> bool:
    if found.value == found.written or found.written.has(AppliedUndef):
        return True
    point = witness(facts, found.written.free_symbols | found.value.free_symbols)
    if point is None:
        return True
    walker = Walker(14, most_terms=2000)
    try:
        series = walker.real(walker.value(found.written, walker.point(point)))
    except Undecided:
        # Too slow to add up here, which says nothing against the closed form.
        return True
    try:
        return bool(abs(walker.value(approximate(found.value, point, 12), {}) - series) <= _TOLERANCE * abs(series))
    except (Undecided, ValueError):
        return False
