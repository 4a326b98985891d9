"""The last line of a solution: the very answer that the checker marks against."""

from collections.abc import Iterator

from sympy import Dummy, Expr, Integer, Rational, S, Sum, Symbol, false, true

from symbd.algebra.numeric import approximate
from symbd.checking.question import Question
from symbd.derive.finite.states import States
from symbd.derive.loss.marks import LevelProb, Refusal
from symbd.derive.model_steps import states_between
from symbd.derive.states.answer import is_showable
from symbd.formula import Factors, Mark, Minus, Prob, Round, Terms
from symbd.handouts.worksheets.prompts import mark_of
from symbd.steps import Line, Step, equal

_FIGURES = 4
_MOST_ROWS = 30
_LETTERS = {"L": "L", "Lq": "L_q", "W": "W", "Wq": "W_q"}


class _Mean(Mark):
    letter, subscripts = r"\mathrm{E}", 0


class _Variance(Mark):
    letter, subscripts = r"\mathrm{Var}", 0


def answer_steps(question: Question) -> Iterator[Step]:
    expected, row = question.expected, question.row
    if expected is None:
        yield Step("worksheet.absent", values={"reason": question.absence.rstrip(".")})
    elif row.kind == "condition":
        kind = {true: "worksheet.always", false: "worksheet.never"}.get(expected)
        yield Step(kind or "worksheet.exactly-when", () if kind else (Line((expected,)),), role="result")
    elif question.varies and question.names:
        rows = [equal(_name(question, Integer(place)), value) for place, value in enumerate(expected.args[1:])]
        yield _boxed(rows[:_MOST_ROWS])
    elif row.kind != "class":
        yield from _definition(question)
        index = question.state if question.varies else question.index
        name = _name(question, index)
        where = states_between(index, question.lowest, question.top) if question.varies else true
        yield _boxed([Line((expected,)) if name is None else equal(name, expected, where=where)])
        if expected.is_number and expected.is_finite and not expected.is_Integer:
            yield _decimal(expected)


def _boxed(rows: list[Line]) -> Step:
    if all(map(is_showable, rows)):
        return Step("worksheet.answer", tuple(rows), role="result")
    return Step("worksheet.too-long")


def _decimal(number: Expr) -> Step:
    rounded = f"{float(approximate(number, {}, 2 * _FIGURES + 10)):#.{_FIGURES}g}".rstrip(".")
    if number.is_Rational and number == Rational(rounded):
        return Step("worksheet.decimal", values={"number": rounded.rstrip("0") if "e" not in rounded else rounded})
    return Step("worksheet.rounded", values={"number": rounded})


def _name(question: Question, index: Expr | None) -> Expr | None:
    row = question.row
    if index is None:
        if row.source.method == "stationary" and row.name in ("mean", "variance"):
            return (_Mean if row.name == "mean" else _Variance)(Symbol("X"))
        return Symbol(_LETTERS[row.name]) if row.name in _LETTERS else None
    if row.kind == "by class":
        return Refusal(index + 1)
    if row.name == "occupancy":
        return LevelProb(S(question._result.states[index]))
    return mark_of(question, States(question._result.states).label(int(index)) if question.names else index)


def _definition(question: Question) -> Iterator[Step]:
    """The derivation of a stationary law stops short of its moments."""
    if question.row.source.method != "stationary" or question.row.name not in ("mean", "variance"):
        return
    k, count = Dummy("k", integer=True), Symbol("X")
    term = k if question.row.name == "mean" else Round(Terms(k, Minus(_Mean(count)))) ** 2
    total = Sum(Factors(term, Prob(k)), (k, question.lowest, question.top))
    yield Step("worksheet.moment", (equal(_name(question, None), total),), {"count": count})
