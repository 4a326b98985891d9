"""The steps that describe a chain whose states do not all communicate."""

from collections.abc import Iterator

from sympy import Expr, S

from symbd.algebra.cases import Case, by_cases, condition_of
from symbd.derive.layout import ClosedClass, Layout
from symbd.derive.model_steps import states
from symbd.derive.rates import Rates
from symbd.derive.tail import Tail
from symbd.steps import Phrase, Step


def structure_steps(case: Case[Layout], rates: Rates) -> Iterator[Step]:
    layout = case.value
    if layout.is_irreducible:
        return
    gaps = []
    for stretch in (stretch for stretch in layout.stretches if not stretch.is_two_way):
        for name, rate, shift in (("birth", stretch.births[0], 0), ("death", stretch.deaths[0], 1)):
            low, high = map(case.facts.reduce, (stretch.low + shift, stretch.high + shift - 1))
            if rate == 0:
                gaps.append(Phrase("structure.gap", {"rate": name, "states": _place(low, high)}))
    yield Step("structure.reducible", values={"gaps": tuple(gaps)})
    if not layout.closed:
        yield Step("structure.all-transient", role="result")
        return
    kind = "structure.closed-and-transient" if layout.has_open_states else "structure.closed"
    yield Step(kind, values={"classes": tuple(map(_described, layout.closed))}, role="result")
    tail = Tail(layout.stretches[-1], rates.state)
    if layout.top is S.Infinity and layout.closed[-1].last is not S.Infinity and not tail.is_abstract:
        escapes = condition_of(by_cases(tail.escapes, case.facts))
        kind = {S.true: "structure.may-escape", S.false: "structure.cannot-escape"}.get(escapes, "structure.escapes-if")
        yield Step(kind, values={"condition": escapes}, role="result")


def _place(low: Expr, high: Expr) -> Phrase:
    if low == high:
        return Phrase("place.state", {"state": low})
    return Phrase("place.states", {"states": states(low, high)})


def _described(closed: ClosedClass) -> Phrase:
    if closed.first == closed.last:
        return Phrase("class.absorbing", {"state": closed.first})
    kind = "class.all-absorbing" if closed.each_absorbing else "class.closed"
    return Phrase(kind, {"states": states(closed.first, closed.last)})
