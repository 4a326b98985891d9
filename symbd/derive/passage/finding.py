"""Each quantity of a passage within one case, by the method that fits how the passage can end."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from sympy import Add, Basic, Eq, Expr, Product, S, Sum, hyper, true
from sympy.core.function import AppliedUndef

from symbd.algebra.cases import branches
from symbd.algebra.continued import ContinuedFraction
from symbd.algebra.exact import lowergamma
from symbd.algebra.facts import Facts
from symbd.algebra.gathering import gathered
from symbd.algebra.numeric import approximate
from symbd.algebra.witness import witness
from symbd.derive.layout import Layout
from symbd.derive.passage.arena import DOWN, Arena, arena_of, rates_at
from symbd.derive.passage.equations import solve
from symbd.derive.passage.marks import MARKS, OTHER_ROOTS, ROOTS, ConditionalMean, Laplace, Mean, Scale
from symbd.derive.passage.one_way import OneWay
from symbd.derive.passage.one_way_steps import OneWaySteps
from symbd.derive.passage.transform import Transform
from symbd.derive.passage.transform_steps import TransformSteps
from symbd.derive.passage.two_way import TwoWay
from symbd.derive.passage.two_way_steps import TwoWaySteps
from symbd.derive.states.setting import Setting
from symbd.derive.states.telling import Found, distinct, if_short
from symbd.errors import Undecided
from symbd.formula import Mark, Terms
from symbd.steps import Step, equal

T = TypeVar("T")
DURATIONS = ("mean", "variance", "jumps")
AT_TARGET = {"probability": S.One, "laplace": S.One}
_WHEN_LOST = {"probability": S.Zero, "laplace": S.Zero, "conditional_mean": S.NaN}
_CHECKED_REACH, _EVALUATED_REACH = 256, 2**14


@dataclass(frozen=True)
class Finder:
    """`known` keeps the work that the quantities of one question share.

    If only the steps are wanted, a quantity that would be too long to show is found `in_outline`: its value is left
    in named parts. A passage `is_part` of a return if it follows the first jump.
    """

    setting: Setting
    layout: Layout
    facts: Facts
    quantity: str
    known: dict[Any, Any] = field(compare=False)
    in_outline: bool = False
    is_part: bool = False

    @property
    def s(self) -> Expr:
        return self.setting.formulas["variable"]

    @property
    def ends(self) -> tuple[Sequence[Expr], Sequence[Expr]]:
        """The states that count as reached and as missed. Time runs until either kind is met."""
        targets, avoided = self.setting.states["target"], self.setting.states["avoid"]
        return ((*targets, *avoided), ()) if self.quantity in DURATIONS else (targets, avoided)

    def arena(self, start: Expr) -> Arena:
        return arena_of(self.layout, self.setting.rates.state, start, *self.ends, self.facts)

    def hitting(self, start: Expr) -> Found:
        finder = replace(self, in_outline=self.in_outline and self._would_be_long(start))
        if (finder, start) not in self.known:
            self.known[finder, start] = finder._hitting(start)
        return self.known[finder, start]

    def _would_be_long(self, start: Expr) -> bool:
        """A variance is built from sums over the means, and a conditional mean from sums over the probabilities."""
        simpler = {"variance": "mean", "conditional_mean": "probability"}.get(self.quantity)
        if simpler is None:
            return False
        found = replace(self, quantity=simpler).hitting(start)
        shown = [found.value, *(line.sides[-1] for step in found.work for line in step.lines)]
        is_two_way = any(stretch.is_two_way for stretch in self.layout.stretches)
        return not if_short(found.value) or (is_two_way and any(x.has(Sum, hyper, lowergamma) for x in shown))

    def _hitting(self, start: Expr) -> Found:
        wins, loses = self.ends
        if any(self.facts.sign(start - state) == 0 for state in wins):
            return Found(AT_TARGET.get(self.quantity, S.Zero))
        if any(self.facts.sign(start - state) == 0 for state in loses):
            return Found(_WHEN_LOST[self.quantity])
        arena = self.arena(start)
        if not (arena.below.wins or arena.above.wins):
            return Found(_WHEN_LOST.get(self.quantity, S.Infinity), work=(Step("passage.unreachable"),))
        if self.quantity == "laplace":
            return self._checked(arena, self._laplace(arena))
        escaping, arena = arena, arena.settled()
        if not arena.is_unsettled:
            return self._checked(arena, self._in(arena))
        return self._either(self._in(arena), self._in(escaping), escaping)

    def _either(self, certain: Found, otherwise: Found, escaping: Arena) -> Found:
        """Abstract rates leave it open whether the chain is recurrent."""

        def by_recurrence(total: Expr, recurrent: Basic, transient: Basic) -> Expr:
            return branches([(recurrent, Eq(total, S.Infinity, evaluate=False)), (transient, true)])

        named = by_recurrence(Scale(S.Infinity), certain.sides[0], otherwise.sides[0])
        closing = Step("passage.abstract", (equal(MARKS[self.quantity](escaping.start), named),))
        value = by_recurrence(TwoWay(escaping).total, certain.value, otherwise.value)
        return Found(value, (*certain.method, *otherwise.method), closing=closing)

    def _shared(self, passage: T) -> T:
        """An equal passage, with whatever has been worked out for it already."""
        return self.known.setdefault(passage, passage)

    def _in(self, arena: Arena) -> Found:
        quantity, n = self.quantity, self.setting.index
        winning = arena.winning
        if any(side.open and not side.wins for side in (arena.below, arena.above)):
            if quantity in DURATIONS:
                return Found(S.Infinity, work=(Step("passage.uncertain"),))
            both = TwoWaySteps(self._shared(TwoWay(arena)), n)
            if quantity == "probability":
                return both.probability(winning[0])
            return both.conditional_mean(winning[0], self.in_outline)
        if quantity == "probability":
            return Found(S.One, work=(Step("passage.recurrent" if arena.is_unbounded else "passage.certain"),))
        steps: OneWaySteps | TwoWaySteps
        if len(winning) == 2:
            steps = TwoWaySteps(self._shared(TwoWay(arena)), n)
        else:
            (way,) = winning
            steps = OneWaySteps(
                self._shared(OneWay(arena, arena.start, arena.side(way).end, arena.side(-way).end, way)), n
            )
        if quantity == "conditional_mean":
            mean = steps.mean().value
            row = equal(ConditionalMean(arena.start), Mean(arena.start), *if_short(mean))
            return Found(mean, closing=Step("passage.unconditional", (row,)))
        return (
            steps.mean()
            if quantity == "mean"
            else steps.jumps()
            if quantity == "jumps"
            else steps.variance(self.in_outline)
        )

    def _laplace(self, arena: Arena) -> Found:
        is_alone = len(arena.winning) == 1 and not self.is_part
        # After a first jump, two passages may go the same way with different roots.
        has_letters = not self.is_part or len(self.ends[0]) == 1
        sides = [
            TransformSteps(
                self._transform(arena, way),
                self.setting.index,
                (ROOTS if is_alone or way == DOWN else OTHER_ROOTS) if has_letters else (),
            )
            for way in arena.winning
        ]
        value = Add(*(side.transform.value for side in sides))
        value = gathered(value, self.facts, gain=1) if len(sides) > 1 and value.is_rational_function() else value
        forms = [[side.product for side in sides], [side.by_roots or side.product for side in sides]]
        plain, named = (Terms(*form) if len(form) > 1 else form[0] for form in forms)
        row = equal(Laplace(arena.start, self.s), plain, named, *(if_short(value) if plain == named else ()))
        kind = "add-sides" if len(sides) > 1 else "multiply" if isinstance(plain, Product) else "one-step"
        method = tuple(step for side in sides for step in side.method)
        work = tuple(distinct([step for side in sides for step in side.work()]))
        return Found(value, method, work, Step(f"passage.{kind}", (row,)))

    def _transform(self, arena: Arena, way: int) -> Transform:
        behind = arena.side(-way)
        far, leak = behind.gate, S.Zero
        if behind.open and far is not S.Infinity:
            far += way
            leak = rates_at(self.layout, arena.n, far, self.facts)[-way]
        one = OneWay(arena, arena.start, arena.side(way).end, far, way, by_state=False, leaks=leak != 0)
        return Transform(one, self.s, leak)

    def _checked(self, arena: Arena, found: Found) -> Found:
        """Compare the formula, at one point, with a numerical solution of the first-step equations."""
        rates, value = self.setting.rates, found.value
        if (
            rates.is_abstract
            or value is S.Infinity
            or value.has(Mark)
            or (value == 1 and self.quantity == "probability")
        ):
            return found
        solver = partial(solve, rates, arena, self.quantity, self.s)
        is_definition = any(part.function.has(Sum) or part.limits[0][2] is S.Infinity for part in value.atoms(Sum))
        is_definition |= any(part.args[2][2] is S.Infinity for part in value.atoms(ContinuedFraction))
        is_definition |= value.has(AppliedUndef)
        has_symbols = (self.setting.parameters or arena.is_unbounded) and not is_definition
        point = witness(self.facts, {*self.setting.parameters.values(), *self.s.free_symbols}) if has_symbols else None
        if point is not None:
            span = (arena.start if arena.is_unbounded else arena.above.end) - arena.below.end
            expected = solver(point, 8, _CHECKED_REACH) if span.xreplace(point) <= _CHECKED_REACH else None
            if expected is not None and not abs(approximate(value, point, 10) - expected) <= 1e-6 * abs(expected):
                raise Undecided(
                    f"the formula for the {self.quantity} failed its check against the first-step equations"
                )
        return replace(found, solve=partial(solver, reach=_EVALUATED_REACH))
