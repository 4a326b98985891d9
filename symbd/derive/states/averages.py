"""Sums Σ f_n θ_n over a closed class, for any formula f in the state and the birth rate."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sympy import Add, Dummy, Expr, S, Sum, Symbol
from sympy.core.function import AppliedUndef

from symbd.algebra.cases import Case
from symbd.algebra.facts import Facts
from symbd.algebra.gathering import gathered
from symbd.algebra.guards import POSITIVE, ZERO
from symbd.algebra.numeric import Walker, approximate
from symbd.algebra.polishing import absorbed
from symbd.algebra.ranges import Cursor
from symbd.algebra.witness import witness
from symbd.derive.layout import ClosedClass
from symbd.derive.rates import Rates
from symbd.derive.states.course import value_along, weights_along
from symbd.derive.states.legs import Formulas, Leg, legs_of
from symbd.derive.states.tails import weighted_sum_converges
from symbd.derive.stationary.equilibrium import Law
from symbd.derive.stationary.result import Stationary
from symbd.derive.tail import Tail
from symbd.errors import InputError, Undecided

BIRTH = Dummy("birth", nonnegative=True)
_STATES_CHECKED = 200


def laws_of(rates: Rates) -> list[Case[Law]]:
    """The stationary law in each case that has one. If there is no single law, the error says why."""
    return Stationary(rates)._laws


def ranges_of(formula: Expr, n: Symbol, low: Expr, high: Expr, facts: Facts) -> Iterator[tuple[Expr, Expr, Expr]]:
    """The states low, …, high - 1 in runs, each with its first state, its last and its plain formula."""
    while True:
        cursor = Cursor(n, low - 1, facts, ties_go_up=True)
        plain = cursor.formula(formula)
        end = facts.least([high, *(end + 1 for end in cursor.ends)])
        yield low, end - 1, plain
        if end == high or (high is not S.Infinity and facts.proves(end - high, POSITIVE | ZERO)):
            return
        low = end


@dataclass(frozen=True)
class Averages:
    rates: Rates
    support: ClosedClass
    facts: Facts
    _totals: dict[tuple[Expr, Expr | None], Expr] = field(default_factory=dict, compare=False)

    @cached_property
    def legs(self) -> list[Leg]:
        return legs_of(self.support.stretches, self.rates.state, self.facts, tables=False)

    @cached_property
    def weights(self) -> list[Formulas]:
        return weights_along(self.legs)

    def weight(self, state: Expr) -> Expr:
        return value_along(self.legs, self.weights, state) if self.legs else S.One

    def at_state(self, formula: Expr, state: Expr) -> Expr:
        n = self.rates.state
        return self.facts.reduce(Cursor(n, state - 1, self.facts).formula(formula.xreplace({n: state})))

    def total(self, formula: Expr, at_last: Expr | None = None) -> Expr:
        """Σ formula·θ_n, which may be ∞. `BIRTH` is the birth rate; `at_last` replaces the highest state's factor."""
        if (formula, at_last) not in self._totals:
            self._totals[formula, at_last] = self._total(formula, at_last)
        return self._totals[formula, at_last]

    def _total(self, formula: Expr, at_last: Expr | None) -> Expr:
        last = self.support.last
        if last is not S.Infinity and at_last is None:
            at_last = self.at_state(formula, last).xreplace({BIRTH: S.Zero})
        parts, left = [], at_last
        for leg, weights in zip(self.legs, self.weights, strict=True):
            for first, end, plain in ranges_of(formula, leg.n, leg.low, leg.high, self.facts):
                factors = tuple(f.xreplace({BIRTH: b}) for f, b in zip(leg.spread(plain), leg.births, strict=True))
                if plain.has(S.NaN):
                    raise InputError(f"a rate in the question has no value at some state from {first} on")
                if end is S.Infinity and not self._converges(leg, factors):
                    return S.Infinity
                if end + 1 == last and left and not leg.table and leg.at(factors, last) == left:
                    end, left = last, S.Zero
                terms = tuple(absorbed(f * weight) for f, weight in zip(factors, weights, strict=True))
                parts.append(leg.total(terms, first, end))
        if left:
            parts.append(absorbed(left * self.weight(last)))
        value = self.facts.reduce(Add(*parts))
        self.check(value, formula, at_last)
        return gathered(value, self.facts, gain=1.0)

    def _converges(self, leg: Leg, factors: Formulas) -> bool:
        tail = Tail(leg.stretch, self.rates.state)
        return tail.is_abstract or weighted_sum_converges(tail, lambda residue: factors[residue], self.facts)

    def check(self, value: Expr, formula: Expr, at_last: Expr | None) -> None:
        """Compare a closed form, at one point, with the terms added up one by one."""
        rates, n = self.rates, self.rates.state
        is_series = any(part.limits[0][2] is S.Infinity for part in value.atoms(Sum))
        if formula == 0 or is_series or rates.is_abstract or formula.has(AppliedUndef):
            return
        point = witness(self.facts, {*rates.parameters.values(), *formula.free_symbols} - {n, BIRTH})
        if point is None:
            return
        walker = Walker(20)
        numbers = walker.point(point)
        first, last = (walker.value(state, numbers) for state in (self.support.first, self.support.last))

        def at(expr: Expr, state: int, birth: Any = 0) -> Any:
            return walker.real(walker.value(expr, {**numbers, n: state, BIRTH: birth}))

        # A finite chain is added up to its end, and any other until well into its last stretch.
        is_finite = self.support.last is not S.Infinity
        settled = last if is_finite else walker.value(self.support.stretches[-1].low, numbers) + 20
        weight, total = walker.mp.one, walker.mp.zero
        for state in range(first, first + _STATES_CHECKED):
            if state == last:
                total += weight * at(at_last, state)
                break
            birth = at(rates.birth, state)
            total += weight * at(formula, state, birth)
            weight *= birth / at(rates.death, state + 1)
            if state > settled and weight < 1e-20 * abs(total):
                break
        else:
            if is_finite or weight * _STATES_CHECKED**4 > 1e-9 * abs(total):
                return
        if abs(approximate(value, point, 10) - float(total)) > 1e-6 * abs(total):
            raise Undecided("the closed form found for a sum over the stationary law failed its check")
