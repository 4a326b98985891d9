"""Q and the forward equations, written out."""

from collections.abc import Iterator

from sympy import And, Expr, Gt, ImmutableMatrix, Piecewise, S, true
from sympy.logic.boolalg import Boolean

from symbd.algebra.exact import Listed, value_at
from symbd.algebra.facts import POSITIVE, Facts, Guard, Split
from symbd.algebra.numeric import substitute
from symbd.derive.model_steps import states_between
from symbd.derive.rates import Rates
from symbd.derive.transient.marks import (
    Bold,
    Diagonal,
    Down,
    Generator,
    ProbAt,
    ProbRow,
    labelled,
    rate_of_change,
    row_times_generator,
)
from symbd.derive.transient.window import Side, Window
from symbd.formula import Birth, Death, Dots, Minus, Round, Terms, times
from symbd.steps import Line, Step, equal
from symbd.symbols import t

_LARGEST_FULL_MATRIX = 6
_CORNER = 4
_MOST_SEPARATE_EQUATIONS = 4


def generator_steps(rates: Rates, top: Expr) -> Iterator[Step]:
    count = top - rates.lowest + 1
    is_full = count.is_Integer and count <= _LARGEST_FULL_MATRIX
    size = int(count) if is_full else _CORNER
    rows = []
    for i in range(size):
        point = {rates.state: rates.lowest + i}
        up = S.Zero if is_full and i == size - 1 else substitute(rates.birth, point)
        down = substitute(rates.death, point) if i else S.Zero
        entries = {i - 1: down, i: _minus(up, down), i + 1: up}
        rows.append([entries.get(j, S.Zero) for j in range(size)] + [Dots()] * (not is_full))
    if not is_full:
        rows.append([Down()] * size + [Diagonal()])
    yield Step("transient.forward", (equal(rate_of_change(Bold(ProbRow(t))), row_times_generator()),))
    yield Step("transient.generator", (equal(Generator(), ImmutableMatrix(rows)),))


def _minus(up: Expr, down: Expr) -> Expr:
    total = up + down
    if up != 0 and down != 0 and total.is_Add:
        return Minus(Round(Terms(up, down)))
    return Minus(Round(total) if total.is_Add else total) if total != 0 else total


def shown_rate(window: Window, side: Side, state: Expr, facts: Facts) -> Expr:
    """The rate out of a state, or its letter where the formula would be a table of cases."""
    if not state.has(window.n):
        try:
            return window.rate(side, state, facts)
        except Split:
            pass
    formula = value_at(window.formula(side), window.n, state)
    return (Birth if side == "births" else Death)(state) if formula.has(Piecewise, Listed) else formula


def provided(room: Expr, facts: Facts) -> Boolean:
    """The condition that `room` is positive, unless that is known."""
    if room is S.Infinity or facts.proves(room, POSITIVE):
        return true
    return Gt(room, 0) if room.is_number else Guard(room, POSITIVE).relation()


def forward_lines(window: Window, facts: Facts) -> tuple[Line, ...]:
    """The equations of a chain with births and deaths. That of a general state has its flows labelled."""
    n, low, high = window.n, window.low, window.high

    def line(state: Expr, where: Boolean = true, braces: bool = False) -> Line:
        def rate(side: Side, at: Expr) -> Expr:
            return shown_rate(window, side, at, facts)

        leaving = _minus(rate("births", state), rate("deaths", state))
        out = [Minus(times(leaving.args[0], ProbAt(state, t)))] if leaving != 0 else []
        sources: list[tuple[Side, Expr]] = [("births", state - 1), ("deaths", state + 1)]
        flows = [(rate(side, at), at) for side, at in sources if at not in (low - 1, high + 1)]
        into = [times(flow, ProbAt(at, t)) for flow, at in flows if flow != 0]
        if braces and out and into:
            words = ("flows-out", "flows-in") if len(into) > 1 else ("flow-out", "flow-in")
            out, into = [labelled(out[0], words[0])], [labelled(Terms(*into), words[1])]
        terms = into + out if state == high else out + into
        return equal(rate_of_change(ProbAt(state, t)), Terms(*terms) if terms else 0, where=where)

    if window.count is not None and window.count <= _MOST_SEPARATE_EQUATIONS:
        return tuple(map(line, window.states))
    room = provided(high - low, facts)
    inner = line(n, And(states_between(n, low + 1, high - 1)), braces=True)
    return (line(low, room, braces=True), inner, *([] if high is S.Infinity else [line(high, room)]))
