"""The steps that describe a chain whose states do not all communicate."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from sympy import Expr, S

from symbd.algebra.cases import Case, by_cases, condition_of
from symbd.algebra.facts import Facts
from symbd.derive.layout import ClosedClass, Layout
from symbd.derive.model_steps import states
from symbd.derive.rates import Rates
from symbd.derive.tail import Tail
from symbd.steps import Phrase, Step

T = TypeVar("T")


def cases_to_tell(cases: Sequence[Case[T]], layout_of: Callable[[T], Layout]) -> list[Case[T]]:
    """The fullest case first, and alone if the others would only say the same of the same absorbing states."""
    fullest, *others = ordered = sorted(cases, key=lambda case: -len(layout_of(case.value).stretches))
    main = layout_of(fullest.value)

    def outline(layout: Layout, facts: Facts) -> object:
        gaps = [(name, facts.reduce(low), facts.reduce(high)) for name, low, high in _gaps(layout)]
        return gaps, [(facts.reduce(c.first), facts.reduce(c.last)) for c in layout.closed], facts.reduce(layout.top)

    only_absorbs = main.top is not S.Infinity and not fullest.facts.solved and not any(c.stretches for c in main.closed)
    if only_absorbs and all(outline(main, c.facts) == outline(layout_of(c.value), c.facts) for c in others):
        return [fullest]
    return ordered


def structure_steps(case: Case[Layout], rates: Rates) -> Iterator[Step]:
    layout = case.value
    if layout.is_irreducible:
        return
    gaps = [
        Phrase("structure.gap", {"rate": name, "states": _place(*map(case.facts.reduce, ends))})
        for name, *ends in _gaps(layout)
    ]
    yield Step("structure.reducible", values={"gaps": tuple(gaps)})
    if not layout.closed:
        yield Step("structure.all-transient", role="result")
        return
    kind = "structure.closed-and-transient" if layout.has_open_states else "structure.closed"
    absorbing = tuple(closed.first for closed in layout.closed if closed.first == closed.last)
    together = [Phrase("class.absorbing-states", {"states": absorbing})] if len(absorbing) > 1 else []
    others = [_described(closed, case.facts) for closed in layout.closed if not together or closed.first != closed.last]
    yield Step(kind, values={"classes": (*together, *others)}, role="result")
    tail = Tail(layout.stretches[-1], rates.state)
    if layout.top is S.Infinity and layout.closed[-1].last is not S.Infinity and not tail.is_abstract:
        escapes = condition_of(by_cases(tail.escapes, case.facts))
        kind = {S.true: "structure.may-escape", S.false: "structure.cannot-escape"}.get(escapes, "structure.escapes-if")
        yield Step(kind, values={"condition": escapes}, role="result")


def _gaps(layout: Layout) -> Iterator[tuple[str, Expr, Expr]]:
    """Each rate that is zero somewhere, with the first and last of those states."""
    for stretch in layout.stretches:
        for name, rate, shift in (("birth", stretch.births[0], 0), ("death", stretch.deaths[0], 1)):
            if rate == 0:
                yield name, stretch.low + shift, stretch.high + shift - 1


def _place(low: Expr, high: Expr) -> Phrase:
    if low == high:
        return Phrase("place.state", {"state": low})
    return Phrase("place.states", {"states": states(low, high)})


def _described(closed: ClosedClass, facts: Facts) -> Phrase:
    if closed.first == closed.last:
        return Phrase("class.absorbing", {"state": closed.first})
    kind = "class.all-absorbing" if closed.each_absorbing else "class.closed"
    return Phrase(kind, {"states": states(*map(facts.reduce, (closed.first, closed.last)))})
