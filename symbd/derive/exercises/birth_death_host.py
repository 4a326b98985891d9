"""A birth-death chain as the exercises see it. A quantity that depends on the state is a formula in n."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sympy import Add, And, Basic, Dummy, Eq, Expr, Poly, S, Sum, Symbol, false, true
from sympy.logic.boolalg import Boolean

from symbd.algebra.cases import branches, condition_of, formula_of, refine
from symbd.algebra.exact import Series
from symbd.algebra.facts import NEGATIVE, Facts, Split
from symbd.algebra.gathering import gathered
from symbd.algebra.numeric import substitute
from symbd.algebra.ranges import BRANCHING
from symbd.derive.equilibrium import Law
from symbd.derive.exercises.host import Host, by_branch
from symbd.derive.layout import Layout, layouts
from symbd.derive.model_steps import model_steps
from symbd.derive.passage.arena import DOWN, UP, rates_at
from symbd.derive.passage.result import passage
from symbd.derive.rates import Rates, make_rates
from symbd.derive.result import derivation_for
from symbd.derive.states.averages import Averages, laws_of, ranges_of
from symbd.derive.states.setting import read, read_rate, require_state, setting_of
from symbd.derive.stationary import Stationary
from symbd.derive.tail import Tail
from symbd.derive.transient.result import Transient
from symbd.errors import DoesNotExist, InputError, Undecided
from symbd.steps import Derivation

_MOST_LISTED = 200


@dataclass(frozen=True)
class BirthDeathHost(Host):
    rates: Rates

    @property
    def n(self) -> Symbol:
        return self.rates.outward(self.rates.state)

    @property
    def parameters(self) -> dict[str, Symbol]:
        return {name: self.rates.outward(symbol) for name, symbol in self.rates.parameters.items()}

    @property
    def _ends(self) -> tuple[Expr, Expr]:
        tops = {case.value.top for case in layouts(self.rates)}
        top = tops.pop() if len(tops) == 1 else self.rates.highest
        return self.rates.outward(self.rates.lowest), self.rates.outward(top)

    def subs(self, values: Mapping[str, Expr]) -> "BirthDeathHost":
        return BirthDeathHost(self.rates.subs(values))

    def description(self) -> Derivation:
        return derivation_for(self.rates, model_steps(self.rates))

    def read_state(self, state: Any, what: str) -> Expr:
        if state is None:
            return self._ends[0]
        setting = setting_of(self.rates, {"state": read(state, what)})
        if self.rates.state.name in setting.parameters:
            raise InputError(f"{self.n} stands for a general state, so {what} needs another letter")
        found, (first, last) = setting.outward(setting.states["state"]), self._ends
        if (found - first).is_negative or (found - last).is_positive:
            raise InputError(f"{what}, {found}, is not a state of this chain")
        return found

    def read_rate(self, rate: Any) -> Expr:
        setting = setting_of(self.rates, {}, {"rate": read_rate(rate, self.rates, "the rate of events")})
        formula, (first, last) = setting.formulas["rate"], self._ends
        for state in (first + i for i in range(30) if not (first + i - last).is_positive):
            if self.rates.facts.proves(formula.xreplace({self.rates.state: state}), NEGATIVE):
                raise InputError(f"the rate of events is negative in state {state}")
        return setting.outward(formula)

    def label(self, state: Any) -> Expr:
        return state

    def summed(self, term: Callable[[Expr], Expr]) -> Expr:
        return Sum(term(self.n), (self.n, *self._ends))

    def rows(self, values: Basic) -> Sequence[tuple[Expr, Expr]]:
        first, last = self._ends
        if (last - first).is_Integer and last - first < 6:
            return [(first + i, substitute(values, {self.n: first + i})) for i in range(last - first + 1)]
        return [(self.n, values)]

    def mean_passage(self, start: Any, target: Any) -> Expr:
        return passage(self.rates, start, target).mean

    def _moves(self, state: Expr, combine: Callable[[dict[int, Expr]], Expr]) -> Expr:
        setting = setting_of(self.rates, {"state": state})

        def found(layout: Layout, facts: Facts) -> Expr:
            require_state(setting.states["state"], "the state", layout.lowest, layout.top, facts)
            return combine(rates_at(layout, setting.rates.state, setting.states["state"], facts))

        return setting.outward(formula_of(refine(layouts(setting.rates), found)))

    def leaving(self, state: Any) -> Expr:
        return self._moves(state, lambda rates: Add(*rates.values()))

    def long_run(self, rate: Basic, start: Any) -> tuple[Expr, Boolean]:
        if not rate.has(self.n):
            return rate, true
        setting = setting_of(self.rates, {}, {"rate": rate})
        rates = setting.rates

        def average(law: Law, facts: Facts) -> Expr | None:
            support = law.weights.support
            whole = next(case.value for case in layouts(rates) if set(case.facts.guards) <= set(facts.guards))
            is_open = whole.top is S.Infinity and support.last is not S.Infinity
            if is_open and Tail(whole.stretches[-1], rates.state).escapes(facts):
                return None
            total = Averages(rates, support, facts).total(setting.formulas["rate"])
            return total if total is S.Infinity else gathered(total * law.base(), facts)

        cases = refine(laws_of(rates), average)
        if not (settled := [case for case in cases if case.value is not None]):
            raise DoesNotExist("the chain may drift away for good, so the events have no one long-run rate")
        stays = setting.outward(condition_of([case.holding(case.value is not None) for case in cases]))
        return setting.outward(formula_of(settled)), And(Stationary(rates).condition, stays)

    def expected(self, rate: Basic, start: Any) -> Expr:
        law, n, (first, last) = Transient(self.rates, start), self.n, self._ends
        if not rate.has(n):
            return rate
        if rate.is_polynomial(n) and Poly(rate, n).degree() <= 2:
            a, b, c = ([S.Zero] + Poly(rate, n).all_coeffs())[-3:]
            linear = by_branch(lambda mean: a * mean**2 + b * mean + c, law.mean)
            return linear + a * law.variance if a != 0 else linear
        end, usual = last, S.Zero
        if not (last - first).is_Integer and first.is_Integer and rate.has(*BRANCHING) and law.explosive == false:
            # A rate that is constant from some state on needs only the probabilities of the states before it.
            with suppress(Split, Undecided):
                *_, (settled, _, plain) = ranges_of(rate, n, first, S.Infinity, Facts())
                end, usual = (last, usual) if plain.has(n) else (settled - 1, plain)
        if (end - first).is_Integer and end - first <= _MOST_LISTED:
            states = [{n: first + i} for i in range(end - first + 1)]
            return usual + Add(*((substitute(rate, at) - usual) * substitute(law.pmf, at) for at in states))
        k = Dummy("k", integer=True)
        return Series((rate * law.pmf).xreplace({n: k}), (k, first, last))

    def occupation(self, state: Any) -> Basic:
        """A stay in n is reached from `state` as readily as the reversed chain, which is the same, gets back."""
        n, weight = self.n, Stationary(self.rates).weight
        at_home = substitute(weight, {n: state})
        if not all(case.value.is_irreducible for case in layouts(self.rates)) and not at_home.is_positive:
            raise Undecided(f"state {state} must lie in the chain's closed class")
        leaving = self.leaving(state)
        if leaving == 0:
            raise DoesNotExist(f"state {state} is absorbing, so no copy can leave it")
        returns = passage(self.rates, n, state).probability
        time = by_branch(lambda w: by_branch(lambda h: gathered(w * h / (at_home * leaving), Facts()), returns), weight)
        return branches([(S.Zero, Eq(n, state, evaluate=False)), (time, true)])

    def away(self, state: Any) -> Basic:
        if not state.is_Integer:
            raise Undecided("the counts at a given time need a state that is a number")
        rates, n = self.rates, self.rates.state
        birth, death = (
            branches([(S.Zero, Eq(n, state, evaluate=False)), (r, true)]) for r in (rates.birth, rates.death)
        )
        top = self._ends[1]
        stopped = make_rates(birth, death, n.name, rates.lowest, top, rates.assume, rates.callers)
        shares = {way: self._moves(state, lambda r, way=way: r[way] / Add(*r.values())) for way in (UP, DOWN)}  # type: ignore[misc]
        laws = [share * Transient(stopped, state + way).pmf for way, share in shares.items() if share != 0]
        return branches([(S.Zero, Eq(self.n, state, evaluate=False)), (Add(*laws), true)])

    def reversible(self) -> Boolean:
        return true
