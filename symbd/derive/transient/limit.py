"""The limit of each probability as t → ∞: the chance of ending in a closed class, times the law within it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from sympy import Expr, S

from symbd.algebra.cases import Case
from symbd.algebra.exact import value_at
from symbd.algebra.facts import Facts
from symbd.algebra.tidy import tidy
from symbd.derive.layout import ClosedClass, Layout, Stretch
from symbd.derive.rates import Rates
from symbd.derive.stationary.equilibrium import Equilibrium, Support, fate_of
from symbd.derive.transient.solution import Law, Row
from symbd.derive.transient.start import Masses
from symbd.derive.transient.window import reached
from symbd.derive.weights import weights_of
from symbd.errors import Undecided

T = TypeVar("T")


def limit_law(rates: Rates, layout: Layout, masses: Masses, facts: Facts) -> Law:
    chances: dict[ClosedClass, Expr] = {}
    for start, mass in masses:
        for closed, chance in _destinations(rates, layout, start, facts):
            known = next((other for other in chances if facts.is_zero(other.first - closed.first)), closed)
            chances[known] = chances.get(known, S.Zero) + mass * chance
    rows = (_within(rates, layout, closed, tidy(chance, facts), facts) for closed, chance in chances.items())
    return Law(tuple(row for group in rows for row in group), "stationary" if layout.is_irreducible else "")


def _destinations(rates: Rates, layout: Layout, start: Expr, facts: Facts) -> list[tuple[ClosedClass, Expr]]:
    """The closed classes that the chain may end in. Only those at the two ends of its window can be."""
    if len(layout.closed) == 1 and not layout.closed[0].each_absorbing and _is_certain(layout):
        return [(layout.closed[0], S.One)]
    window = reached(rates, layout, [start], facts)
    stretches = list(window.stretches)
    if all(stretch.is_two_way for stretch in stretches):
        return [(ClosedClass(window.low, window.high, window.stretches), S.One)]
    falls = [i for i, stretch in enumerate(stretches) if stretch.births[0] == 0]
    climbs = [i for i, stretch in enumerate(stretches) if stretch.deaths[0] == 0]
    if not falls:
        down = S.Zero
    elif not climbs and window.high is not S.Infinity:
        down = S.One
    else:
        down = _ruin(rates, stretches[falls[-1]].high, stretches[climbs[0]].low if climbs else S.Infinity, start, facts)
    found = []
    if falls:
        found.append((ClosedClass(window.low, stretches[falls[0]].low, tuple(stretches[: falls[0]])), down))
    if climbs and stretches[climbs[-1]].high is not S.Infinity:
        above: list[Stretch] = stretches[climbs[-1] + 1 :]
        found.append((ClosedClass(stretches[climbs[-1]].high, window.high, tuple(above)), 1 - down))
    return found


def _is_certain(layout: Layout) -> bool:
    """Whether the chain cannot drift away from its only closed class."""
    if layout.top is not S.Infinity or layout.closed[0].last is S.Infinity:
        return True
    return layout.stretches[-1].births[0] == 0


def _ruin(rates: Rates, low: Expr, high: Expr, start: Expr, facts: Facts) -> Expr:
    """The probability of leaving the states low, …, high downwards.

    The odds μ_low⋯μ_j/(λ_low⋯λ_j) are the weights of a chain with births and deaths exchanged.
    """
    n = rates.state

    def odds(last: Expr) -> Expr:
        dual = replace(
            rates, birth=value_at(rates.death, n, n + 1), death=rates.birth, lowest=low - 1, highest=last, facts=facts
        )
        work = Equilibrium(dual)
        law = _selected([law for support in work.supports for law in work.laws(support)], facts)
        return law.total if law else S.Infinity

    total = odds(high)
    return S.One if total is S.Infinity else 1 - odds(start - 1) / total


def _within(rates: Rates, layout: Layout, closed: ClosedClass, chance: Expr, facts: Facts) -> list[Row]:
    if not closed.stretches:
        return [Row(closed.first, closed.first, chance)]
    fate = fate_of(closed, rates, facts)
    if fate == "abstract":
        raise Undecided("the rates are abstract, so it is not known whether the chain has a stationary law")
    if fate != "positive":
        return []
    weights = weights_of(closed, rates.state, facts)
    law = _selected(Equilibrium(rates).laws(Case((), facts, Support(layout, weights))), facts)
    assert law is not None
    if any(stretch.period > 1 or stretch.is_listed for stretch in closed.stretches):
        return [Row(closed.first, closed.last, chance * weights.formula(closed.first, law.base(), facts))]
    return [Row(row.low, row.high, chance * weights.scaled(row, law.base(), facts)) for row in weights.rows]


def _selected(cases: Sequence[Case[T]], facts: Facts) -> T:
    for case in cases:
        if all(facts.holds(guard.expr, guard.signs) for guard in case.guards):
            return case.value
    raise Undecided("the limit was not found for these values of the parameters")
