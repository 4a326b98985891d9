"""The rows of a law, as displayed lines."""

from collections.abc import Iterator, Sequence

from sympy import Expr, Symbol, true

from symbd.algebra.cases import Case
from symbd.algebra.exact import Listed, value_at
from symbd.algebra.tidy import size
from symbd.derive.model_steps import states_between
from symbd.derive.transient.marks import ProbAt
from symbd.derive.transient.solution import Law, Row
from symbd.steps import Line, Step, equal
from symbd.symbols import t

_STATES_OF_A_LONG_TABLE = 4


def law_lines(rows: Sequence[Row], n: Symbol) -> tuple[Line, ...]:
    """A long table shows only its shortest entries, which are those next to the start."""
    lines = []
    for row in rows:
        if isinstance(row.formula, Listed):
            entries: list[tuple[int, Expr]] = list(enumerate(row.formula.args[1:]))
            entries = entries if size(entries[0][1]) < size(entries[-1][1]) else entries[::-1]
            lines += [equal(ProbAt(row.low + i, t), value) for i, value in entries[:_STATES_OF_A_LONG_TABLE]]
        elif row.low == row.high:
            shown = value_at(row.formula, n, row.low) if row.shown is None or row.shown.has(n) else row.shown
            lines.append(equal(ProbAt(row.low, t), shown))
        else:
            shown = row.formula if row.shown is None else row.shown
            lines.append(equal(ProbAt(n, t), shown, where=states_between(n, row.low, row.high)))
    return tuple(lines)


def subcase(case: Case[Law]) -> Iterator[Step]:
    if case.condition != true:
        yield Step("transient.subcase", values={"condition": case.condition})
