"""The embedded jump chain of a birth-death chain, and how its stationary law is related to the chain's."""

from collections.abc import Iterator
from functools import cached_property

from sympy import And, Dummy, Eq, Expr, Gt, Lt, S, Sum, false, true
from sympy.logic.boolalg import Boolean

from symbd.algebra.cases import Case, branches, condition_of, refine
from symbd.algebra.facts import Facts
from symbd.algebra.gathering import gathered
from symbd.derive.equilibrium import Equilibrium, Support
from symbd.derive.finite.marks import Jump, JumpLikeProb, Outflow, Visits, VisitsAsPi
from symbd.derive.layout import ClosedClass, Layout, layouts
from symbd.derive.model_steps import model_steps, states_between
from symbd.derive.passage.arena import DOWN, UP, rates_at
from symbd.derive.states.answer import Answer, Found, merged
from symbd.derive.states.averages import BIRTH, Averages
from symbd.derive.states.tails import jumps_converge
from symbd.derive.stationary import Stationary
from symbd.derive.tail import Tail
from symbd.errors import DoesNotExist, Undecided
from symbd.formula import Birth, Death, Factors, Frac, Prob, Terms, Weight
from symbd.steps import Derivation, Line, Step, equal

_K = Dummy("k", integer=True)


class JumpChain(Answer):
    """The sequence of states that the chain visits. `pmf` holds wherever `condition` does."""

    _QUANTITIES = ("pmf", "up", "down")
    _DEPENDS_ON_STATE = True

    @cached_property
    def up(self) -> Expr:
        """The probability that the jump from state n is upwards. Both `up` and `down` are 0 in an absorbing state."""
        return self._formula("up")

    @cached_property
    def down(self) -> Expr:
        return self._formula("down")

    @cached_property
    def pmf(self) -> Expr:
        """The jump chain's stationary law: the long-run share of visits that are to state n."""
        return self._formula("pmf")

    @cached_property
    def condition(self) -> Boolean:
        """The jump chain has a stationary law if and only if this holds. The chain's own condition may differ."""
        rates = self._setting.rates

        def exists(layout: Layout, facts: Facts) -> Boolean | bool:
            if any(closed.last is not S.Infinity or closed.each_absorbing for closed in layout.closed):
                return True
            if not layout.closed:
                return False
            tail = Tail(layout.stretches[-1], rates.state)
            if tail.is_abstract:
                return Lt(self._flow(layout.closed[-1], facts), S.Infinity, evaluate=False)
            return jumps_converge(tail, facts)

        return self._setting.outward(condition_of(refine(layouts(rates), exists)))

    def _flow(self, closed: ClosedClass, facts: Facts) -> Expr:
        """Σ (λ_n + μ_n) θ_n, in which the deaths add up to as much as the births."""
        return 2 * Averages(self._setting.rates, closed, facts).total(BIRTH)

    def _find(self, quantity: str) -> list[Case[Found]]:
        rates = self._setting.rates
        if quantity != "pmf":
            return refine(
                layouts(rates), lambda layout, facts: self._move(UP if quantity == "up" else DOWN, layout, facts)
            )
        supports = Equilibrium(rates).supports
        if any(case.value.weights is None and case.value.layout.closed for case in supports):
            raise DoesNotExist("the jump chain has several closed classes, so it has no single stationary law")
        laws = [case.holding(case.value) for case in refine(supports, self._law) if case.value]
        if not laws:
            raise DoesNotExist("the jump chain has no stationary law: the mean number of jumps in a return is infinite")
        return laws

    def _move(self, way: int, layout: Layout, facts: Facts) -> Found:
        rates, n = self._setting.rates, self._setting.rates.state
        pairs = []
        for end in dict.fromkeys(end for end in (layout.lowest, layout.top) if end is not S.Infinity):
            pairs.append((S(int(rates_at(layout, n, end, facts)[way] != 0)), Eq(n, end, evaluate=False)))
        leaving = rates.birth + rates.death
        if any(stretch.births[0] == 0 for stretch in layout.stretches) and any(
            stretch.deaths[0] == 0 for stretch in layout.stretches
        ):
            pairs.append((S.Zero, Eq(leaving, 0, evaluate=False)))
        share = gathered((rates.birth if way == UP else rates.death) / leaving, facts) if leaving != 0 else S.Zero
        return Found(branches([*pairs, (share, true)]))

    def _law(self, support: Support, facts: Facts) -> Found | None:
        if support.weights is None:
            return None
        rates, weights, closed = self._setting.rates, support.weights, support.weights.support
        n, first, last = rates.state, closed.first, closed.last
        if not closed.stretches or (last is not S.Infinity and facts.is_zero(last - first)):
            return Found(branches([(S.One, Eq(n, first, evaluate=False)), (S.Zero, true)]))
        sums, total = Averages(rates, closed, facts), self._flow(closed, facts)
        if total is S.Infinity:
            return None
        rows = [(S.Zero, Lt(n, first, evaluate=False))] * (first != rates.lowest)
        ends = [(first, UP), *[(last, DOWN)] * (last is not S.Infinity)]
        for end, way in ends:
            flow = rates_at(support.layout, n, end, facts)[way] * sums.weight(end)
            rows.append((gathered(flow / total, facts), Eq(n, end, evaluate=False)))
        rows += [(S.Zero, Gt(n, last, evaluate=False))] * (last is not S.Infinity)
        inner = (rates.birth + rates.death) * weights.formula(first, gathered(1 / total, facts), facts)
        work = Step("jump-chain.total", (equal(Sum(Factors(Outflow(n), Weight(n)), (n, first, last)), total),))
        return Found(branches([*rows, (gathered(facts.reduce(inner), facts, gain=1.0), true)]), work=(work,))

    def _derive(self, route: str) -> Derivation:
        return self._setting.derivation(self._steps(route))

    def _steps(self, route: str) -> Iterator[Step]:
        rates, n = self._setting.rates, self._setting.rates.state
        jump, visits = (JumpLikeProb, VisitsAsPi) if route == "p" else (Jump, Visits)
        tops = {case.value.top for case in layouts(rates)}
        top = tops.pop() if len(tops) == 1 else rates.highest
        everywhere = states_between(n, rates.lowest, top)
        yield Step("jump-chain.heading", role="heading")
        yield from model_steps(rates)
        words = {"n": n, "leaving": Eq(Outflow(n), Terms(Birth(n), Death(n)), evaluate=False)}
        words |= {"up": Frac(Birth(n), Outflow(n)), "down": Frac(Death(n), Outflow(n))}
        yield Step("jump-chain.moves", values=words)
        for name, way in (("up", UP), ("down", DOWN)):
            for condition, value in merged([case.holding(case.value.value) for case in self._cases(name)]):
                row = equal(jump(n, n + way), value, where=And(everywhere, condition))
                yield Step(f"jump-chain.{name}", (row,), role="result")
        flow = Factors(Outflow(n), Weight(n))
        yield Step("jump-chain.balance", values={"flow": flow, "weight": Weight(n), "n": n})
        try:
            yield from self._existence()
            cases = self._cases("pmf")
        except (DoesNotExist, Undecided) as error:
            kind = "states.absent" if isinstance(error, DoesNotExist) else "states.undecided"
            yield Step(kind, values={"quantity": visits(n), "reason": str(error)})
            return
        yield from self._section("pmf", visits(n), "jump-chain.law", [])
        if all(case.value.work for case in cases) and Stationary(rates).condition != false:
            time = Frac(visits(n), Outflow(n))
            relation = Eq(Prob(n), Frac(time, Sum(time.xreplace({n: _K}), (_K, rates.lowest, top))), evaluate=False)
            yield Step("jump-chain.relation", values={"relation": relation})

    def _existence(self) -> Iterator[Step]:
        own, chain = self.condition, Stationary(self._setting.rates).condition
        if own not in (true, false):
            yield Step("jump-chain.condition", (Line((own,)),), role="result")
        elif own == true:
            yield Step("jump-chain.always")
        if self._setting.rates.is_abstract or own == chain:
            yield Step(
                "jump-chain.may-differ" if own != chain else "jump-chain.both" if own != false else "jump-chain.neither"
            )
        elif chain in (true, false):
            yield Step("jump-chain.chain-always" if chain == true else "jump-chain.chain-never")
        else:
            yield Step("jump-chain.chain-if", values={"condition": chain})
