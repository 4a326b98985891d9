"""Comparing an answer with a question's right one, with the allowances that a marker makes."""

from sympy import Basic, Eq, Expr, Piecewise, S

from symbd.checking.comparing import DIGITS, Comparison, Mismatch, Values, compare
from symbd.checking.conditions import compare_conditions
from symbd.checking.evaluation import Evaluator, NoValue, OutOfReach, Point
from symbd.checking.formulas import Answer
from symbd.checking.mistakes import FEW_DIGITS, ROUNDING, Slip
from symbd.checking.points import Space
from symbd.checking.question import Question
from symbd.formula import Prob

_DECIMAL_SLIPS = {"too few digits": FEW_DIGITS, "rounding": ROUNDING}


def matched(question: Question, answer: Answer, given: Values, space: Space) -> tuple[Comparison, Slip | None]:
    """The comparison, and the slip if it lies in the rounding of a decimal."""
    if question.row.kind == "condition":
        return compare_conditions(question.right, given, space), None
    options, formula = question.options, given.formula
    first = space.sample(question.expected).needed[0]
    for state, decimal in answer.decimals.items():
        point = first if state is None else {**first, question.state: state}
        if space.contains(point) and question.right.get(point) is not None:
            right = question.right.shown(point, max(DIGITS, decimal.digits + 15))
            if fault := decimal.fault(right, options.min_digits, options.tolerance) if right.is_finite else "value":
                written = decimal.value.evalf(decimal.digits + 20)
                return Comparison(Mismatch(point, right, written)), _DECIMAL_SLIPS.get(fault)
            # The decimal stands for the right value from here on.
            formula = question.expected if state is None else _with_case(question, state, question.expected, formula)
    if _is_within_tolerance(question, given, first):
        formula = question.expected
    found = _compared(question, answer, given if formula is given.formula else Values(formula), space)
    found.is_rounded = formula is not given.formula
    if found.mismatch is None and question.varies and not found.is_rounded:
        found.mismatch = _beyond_the_states(question, given)
    return found, None


def _is_within_tolerance(question: Question, given: Values, point: Point) -> bool:
    tolerance = question.options.tolerance
    if tolerance is None or not question.is_numeric or question.varies or given.formula.free_symbols:
        return False
    right = question.right.shown(point)
    return bool(
        given.get(point) is not None and right.is_finite and abs(given.shown(point) - right) <= tolerance * abs(right)
    )


def _with_case(question: Question, state: Basic | int, value: Expr, otherwise: Expr) -> Expr:
    return Piecewise((value, Eq(question.state, state, evaluate=False)), (otherwise, True), evaluate=False)


def _compared(question: Question, answer: Answer, given: Values, space: Space) -> Comparison:
    """An answer may leave out states of probability 0; and the first, if it is in terms of π_0 or holds there too."""

    def is_first(point: Point) -> bool:
        return question.varies and Values(question.lowest).get(point) == point[question.state]

    def is_excused(point: Point) -> bool:
        return (question.varies and question.right.get(point) == 0) or (answer.formula.has(Prob) and is_first(point))

    found = compare(question.right, given, space, is_excused)
    formula, mismatch = given.formula, found.mismatch
    is_one_case = isinstance(formula, Piecewise) and len(formula.args) == 1
    if is_one_case and mismatch and mismatch.given is None and is_first(mismatch.point):
        extended = _with_case(question, question.lowest, formula.args[0].expr, formula)
        again = compare(question.right, Values(extended), space)
        return found if again.mismatch else again
    return found


def _beyond_the_states(question: Question, given: Values) -> Mismatch | None:
    """A case that the answer has only for what are not states must give 0 there."""
    if not isinstance(given.formula, Piecewise) or question.top is S.Infinity or not question.rates:
        return None
    evaluator = Evaluator(DIGITS)
    for point in question.space.sample(question.expected).needed[:8]:
        top = Values(question.top).get(point)
        if isinstance(top, int):
            beyond = {**point, question.state: top + 1}
            evaluator.taken.clear()
            try:
                value = evaluator.at(given.formula, beyond)
            except (NoValue, OutOfReach):
                continue
            unused = evaluator.taken.intersection(given.formula.args) - given.evaluator().taken
            # With few states, a general formula has cases that this chain never needs; those are no constants.
            if value and any(case.expr.is_number for case in unused):
                return Mismatch(beyond, S.Zero, given.shown(beyond))
    return None


def false_side(question: Question, answer: Answer, load: Expr | None) -> Mismatch | None:
    """Where a side before the last, in a = b = c, is not the quantity."""
    for side in answer.earlier:
        meant = question.vocabulary.meaning(side, load)
        if meant.free_symbols <= set(question.space.symbols):
            mismatch = compare(question.right, Values(meant), question.space, lambda point: True).mismatch
            if mismatch:
                return mismatch
    return None
