"""Each quantity of a passage within one case, by the method that fits how the passage can end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from sympy import Add, Eq, Expr, S, Sum, true
from sympy.core.function import AppliedUndef

from symbd.algebra.cases import branches
from symbd.algebra.facts import Facts
from symbd.algebra.gathering import gathered
from symbd.algebra.numeric import approximate
from symbd.algebra.witness import witness
from symbd.derive.layout import Layout
from symbd.derive.passage.arena import DOWN, UP, Arena, arena_of, rates_at
from symbd.derive.passage.equations import solve
from symbd.derive.passage.one_way import OneWay
from symbd.derive.passage.telling import OneWayTelling, TwoWayTelling, first_jump, mean_return
from symbd.derive.passage.transform import Transform
from symbd.derive.passage.two_way import TwoWay
from symbd.derive.states.answer import Found
from symbd.derive.states.course import legs_of, total_along, value_along, weights_along
from symbd.derive.states.setting import Setting
from symbd.errors import Undecided
from symbd.steps import Step

DURATIONS = ("mean", "variance", "jumps")
_AT_TARGET = {"probability": S.One, "laplace": S.One}
_WHEN_LOST = {"probability": S.Zero, "laplace": S.Zero, "conditional_mean": S.NaN}
_CHECKED_REACH, _EVALUATED_REACH = 256, 2**14


@dataclass(frozen=True)
class Finder:
    setting: Setting
    layout: Layout
    facts: Facts
    quantity: str
    s: Expr

    @property
    def _ends(self) -> tuple[Sequence[Expr], Sequence[Expr]]:
        """The states that count as reached and as missed. Time runs until either kind is met."""
        targets, avoided = self.setting.states["target"], self.setting.states["avoid"]
        return ((*targets, *avoided), ()) if self.quantity in DURATIONS else (targets, avoided)

    def _arena(self, start: Expr) -> Arena:
        return arena_of(self.layout, self.setting.rates.state, start, *self._ends, self.facts)

    def hitting(self, start: Expr) -> Found:
        wins, loses = self._ends
        if any(self.facts.sign(start - state) == 0 for state in wins):
            return Found(_AT_TARGET.get(self.quantity, S.Zero))
        if any(self.facts.sign(start - state) == 0 for state in loses):
            return Found(_WHEN_LOST[self.quantity])
        arena = self._arena(start)
        if not (arena.below.wins or arena.above.wins):
            return Found(_WHEN_LOST.get(self.quantity, S.Infinity), work=(Step("passage.unreachable"),))
        if self.quantity == "laplace":
            return self._checked(arena, self._in(arena))
        escaping, arena = arena, arena.settled()
        if not arena.is_unsettled:
            return self._checked(arena, self._in(arena))
        certain, otherwise = self._in(arena), self._in(escaping)
        recurrent = Eq(TwoWay(escaping).total, S.Infinity, evaluate=False)
        told = otherwise if self.quantity == "probability" else certain
        value = branches([(certain.value, recurrent), (otherwise.value, true)])
        return Found(value, told.method, (Step("passage.abstract"),))

    def _in(self, arena: Arena) -> Found:
        quantity, n = self.quantity, self.setting.index
        winning = [way for way in (DOWN, UP) if arena.side(way).wins]
        is_certain = all(side.wins or not side.open for side in (arena.below, arena.above))
        if quantity == "laplace":
            parts = [self._transform(arena, way, alone=len(winning) == 1) for way in winning]
            work = sum((part.work for part in parts), ()) + (Step("passage.add-sides"),) * (len(parts) > 1)
            return Found(Add(*(part.value for part in parts)), sum((part.method for part in parts), ()), work)
        if not is_certain:
            if quantity in DURATIONS:
                return Found(S.Infinity, work=(Step("passage.uncertain"),))
            both, way = TwoWay(arena), winning[0]
            if quantity == "probability":
                return Found(both.chance(way), *TwoWayTelling(both, n).probability(way))
            return Found(both.conditional_mean(way), *TwoWayTelling(both, n).moment(quantity, way))
        if quantity == "probability":
            return Found(S.One, work=(Step("passage.recurrent" if arena.is_unbounded else "passage.certain"),))
        moment = "mean" if quantity == "conditional_mean" else quantity
        if len(winning) == 2:
            both = TwoWay(arena)
            found = Found(getattr(both, moment), *TwoWayTelling(both, n).moment(moment))
        else:
            way = winning[0]
            one = OneWay(arena, arena.start, arena.side(way).end, arena.side(-way).end, way)
            found = Found(getattr(one, moment), *getattr(OneWayTelling(one, n), moment)())
        return found if moment == quantity else Found(found.value, work=(Step("passage.unconditional"),))

    def _transform(self, arena: Arena, way: int, alone: bool) -> Found:
        behind = arena.side(-way)
        far, leak = behind.gate, S.Zero
        if behind.open and far is not S.Infinity:
            far += way
            leak = rates_at(self.layout, arena.n, far, self.facts)[-way]
        one = OneWay(arena, arena.start, arena.side(way).end, far, way, by_state=False, leaks=leak != 0)
        transform = Transform(one, self.s, leak)
        return Found(transform.value, *OneWayTelling(one, self.setting.index).laplace(transform, alone))

    def _checked(self, arena: Arena, found: Found) -> Found:
        """Compare the formula, at one point, with a numerical solution of the first-step equations."""
        rates, value = self.setting.rates, found.value
        if rates.is_abstract or value is S.Infinity or (value == 1 and self.quantity == "probability"):
            return found
        solver = partial(solve, rates, arena, self.quantity, self.s)
        is_definition = any(part.function.has(Sum) or part.limits[0][2] is S.Infinity for part in value.atoms(Sum))
        has_symbols = bool(self.setting.parameters) or arena.is_unbounded
        point = witness(self.facts, {*self.setting.parameters.values(), *self.s.free_symbols}) if has_symbols else None
        if point is not None and not is_definition and not value.has(AppliedUndef):
            span = (arena.start if arena.is_unbounded else arena.above.end) - arena.below.end
            expected = solver(point, 8, _CHECKED_REACH) if span.xreplace(point) <= _CHECKED_REACH else None
            if expected is not None and not abs(approximate(value, point, 10) - expected) <= 1e-6 * abs(expected):
                raise Undecided(
                    f"the formula for the {self.quantity} failed its check against the first-step equations"
                )
        return replace(found, solve=partial(solver, reach=_EVALUATED_REACH))

    def returning(self, state: Expr) -> Found:
        """The same quantity for the first visit to a target after the chain has left `state`."""
        quantity, facts = self.quantity, self.facts
        rates = {way: r for way, r in rates_at(self.layout, self.setting.rates.state, state, facts).items() if r != 0}
        if not rates:
            return Found(_AT_TARGET.get(quantity, S.Zero), work=(Step("passage.absorbing", values={"state": state}),))
        leaving = Add(*rates.values())
        if quantity == "mean" and (found := self._by_kac(state, leaving)):
            return found
        parts = {way: self.hitting(state + way) for way in rates}

        def averaged(name: str, combine: Callable[[Expr, Expr], Expr] | None = None) -> Expr:
            values = {way: replace(self, quantity=name).hitting(state + way).value for way in rates}
            if combine:
                values = {way: combine(value, parts[way].value) for way, value in values.items()}
            return Add(*(rates[way] * value for way, value in values.items())) / leaving

        plain = Add(*(rates[way] * part.value for way, part in parts.items())) / leaving
        if quantity == "conditional_mean":
            chance = averaged("probability")
            timed = averaged("probability", lambda h, c: h * c if h != 0 else h)
            value = S.NaN if chance == 0 else timed if timed.is_infinite else 1 / leaving + timed / chance
        elif quantity == "variance" and not any(part.value is S.Infinity for part in parts.values()):
            value = leaving**-2 + averaged("mean", lambda m, v: v + m**2) - averaged("mean") ** 2
        else:
            value = {
                "mean": 1 / leaving + plain,
                "jumps": 1 + plain,
                "laplace": plain * leaving / (leaving + self.s),
            }.get(quantity, plain)
        is_infinite = value is not S.NaN and any(part.value is S.Infinity for part in parts.values())
        hopeless = [way for way, part in parts.items() if part.value is S.NaN]
        method = (
            first_jump(quantity, state, list(rates), self.s, hopeless),
            *(s for p in parts.values() for s in p.method),
        )
        if value is S.NaN or (is_infinite and quantity == "variance"):
            # The row for the first jump would speak of a mean that does not exist, or take ∞ from ∞.
            method = method[1:]
        work = tuple(step for part in parts.values() for step in part.work)
        return Found(S.Infinity if is_infinite else gathered(value, facts), method, work)

    def _by_kac(self, state: Expr, leaving: Expr) -> Found | None:
        """The mean return time is the total weight over the flow out of the state, if nothing else stops the chain."""
        arena = self._arena(state).settled()
        if len(self._ends[0]) > 1 or arena.is_unsettled or arena.below.open or arena.above.open:
            return None
        if arena.is_unbounded and not arena.tail.weights(self.facts).converges:
            return Found(S.Infinity, work=(Step("passage.null"),))
        legs = legs_of(arena.stretches(arena.below.end, arena.above.end), arena.n, self.facts, bool(state.is_Integer))
        weights = weights_along(legs)
        value = gathered(total_along(legs, weights) / (leaving * value_along(legs, weights, state)), self.facts)
        return Found(value, (mean_return(arena),))
