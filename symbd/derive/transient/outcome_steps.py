"""What follows from the equations besides the law: the moments, explosion, and the limit."""

from collections.abc import Iterator
from typing import TypeVar

from sympy import Add, Dummy, Eq, Expr, Lt, S, Sum, true
from sympy.logic.boolalg import Boolean

from symbd.algebra.cases import Case, by_cases, condition_of
from symbd.algebra.facts import Facts
from symbd.algebra.tidy import size
from symbd.derive.model_steps import states_between
from symbd.derive.transient import explosion
from symbd.derive.transient.marks import Exploded, Mean, ProbAt, Variance, rate_of_change
from symbd.derive.transient.moments import closure
from symbd.derive.transient.one_way import OneWay
from symbd.derive.transient.solution import Solution
from symbd.derive.transient.work import Work
from symbd.errors import Undecided
from symbd.formula import Birth, Death, Minus, Round, Terms, times
from symbd.steps import Line, Phrase, Step, equal
from symbd.symbols import t

T = TypeVar("T")
_LONGEST_MOMENT = 400


def _by_value(cases: list[Case[T]]) -> list[tuple[Boolean, T]]:
    values = dict.fromkeys(case.value for case in cases)
    return [(condition_of([case.holding(case.value == value) for case in cases]), value) for value in values]


def _when(condition: Boolean) -> Phrase:
    return Phrase("transient.then" if condition == true else "transient.if", {"condition": condition})


def moment_steps(work: Work, solution: Solution) -> Iterator[Step]:
    n, mean, variance = solution.n, Mean(t), Variance(t)
    closures = {case.value for case in by_cases(lambda facts: closure(solution.window, facts), solution.facts)}
    found = closures.pop() if len(closures) == 1 else None
    if found is None or solution.window.count == 2:
        return
    (constant, slope), activity = found.drift, found.activity
    lines = [equal(rate_of_change(mean), _combination((constant, S.One), (slope, mean)))]
    if activity:
        terms = zip((*activity, 2 * slope + activity[2]), (S.One, mean, mean**2, variance), strict=True)
        lines.append(equal(rate_of_change(variance), _combination(*terms)))
    values = {"drift": Birth(n) - Death(n), "activity": Birth(n) + Death(n), "mean": mean, "variance": variance}
    yield Step("transient.moments" if activity else "transient.mean", tuple(lines), values)

    def solved(facts: Facts) -> tuple[Expr, ...]:
        return (work.mean(solution, facts), *([work.variance(solution, facts)] if activity else []))

    for condition, formulas in _by_value(by_cases(solved, solution.facts)):
        lines = [equal(mark, formula) for mark, formula in zip((mean, variance), formulas, strict=False)]
        kept = tuple(line for line in lines if size(line.sides[-1]) <= _LONGEST_MOMENT)
        yield Step("transient.moments.solved", kept, {"when": _when(condition)}, given=condition)


def _combination(*pairs: tuple[Expr, Expr]) -> Expr:
    terms = []
    for c, mark in ((c.factor(), mark) for c, mark in pairs if c.expand() != 0):
        is_negative = all(term.could_extract_minus_sign() for term in Add.make_args(c))
        terms.append(Minus(times(Round(-c) if c.is_Add else -c, mark)) if is_negative else times(c, mark))
    return Terms(*terms) if terms else S.Zero


def explosion_steps(work: Work, solution: Solution) -> Iterator[Step]:
    window, j = solution.window, Dummy("j", integer=True)
    if window.high is not S.Infinity:
        return
    total = Sum(ProbAt(j, t), (j, window.low, S.Infinity))
    is_pure = isinstance(solution, OneWay)
    try:
        cases = by_cases(lambda facts: explosion.explodes(window, facts), solution.facts)
    except Undecided:
        if is_pure:
            diverges = Eq(explosion.holding_times(solution), S.Infinity, evaluate=False)
            yield Step("transient.explosion.criterion", values={"diverges": diverges})
        return
    for case in cases:
        if not case.value:
            continue
        given = case.condition
        when = {"when": Phrase("transient.here") if given == true else _when(given)}
        yield Step("transient.explosion", (Line((total, S.One), ("<",), Lt(0, t, evaluate=False)),), when, given=given)
        if not is_pure:
            continue
        for inner in by_cases(lambda facts: explosion.mean_time(solution, facts), case.facts)[:1]:
            if not inner.guards:
                line = equal(explosion.holding_times(solution), inner.value)
                yield Step("transient.explosion.time", (line,), given=given)
        try:
            exploded = explosion.exploded(solution, case.facts)
        except Undecided:
            continue
        line = equal(Exploded(t), Terms(1, -total), exploded, where=Lt(0, t, evaluate=False))
        yield Step("transient.explosion.law", (line,), role="result", given=given)


def limit_steps(work: Work, solution: Solution) -> Iterator[Step]:
    n = solution.n
    try:
        cases = _by_value(by_cases(lambda facts: work.limit(solution, facts), solution.facts))
    except Undecided:
        is_abstract = solution.window.rates.is_abstract
        yield Step("transient.limit.abstract" if is_abstract else "transient.limit.undecided")
        return
    for condition, law in cases:
        lines = tuple(
            Line((ProbAt(row.low, t), row.formula), ("->",))
            if row.low == row.high
            else Line((ProbAt(n, t), row.formula), ("->",), states_between(n, row.low, row.high))
            for row in law.rows
        )
        kind = "none" if not lines else law.form or "absorbed"
        when = Phrase("transient.as" if condition == true else "transient.as-if", {"condition": condition})
        lines = lines or (Line((ProbAt(n, t), S.Zero), ("->",)),)
        yield Step(f"transient.limit.{kind}", lines, {"when": when}, given=condition)
