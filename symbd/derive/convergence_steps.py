"""The steps that decide a series: the limit that each test looks at, and what it says in each case."""

from collections.abc import Callable, Iterator, Sequence

from sympy import Basic, Expr, S, Symbol, log, true
from sympy.logic.boolalg import Boolean

from symbd.algebra.cases import Case, condition_of
from symbd.algebra.facts import ZERO
from symbd.algebra.tidy import neat_product
from symbd.derive.tail import Decision
from symbd.derive.weights import on_residue
from symbd.formula import Factors, Minus, Round, Square, Terms
from symbd.steps import Line, Phrase, Step


def convergence_steps(
    cases: Sequence[Case[Decision]], ratio_of: Callable[[int], Expr], n: Symbol, low: Expr, within: Boolean
) -> Iterator[Step]:
    """`ratio_of(p)` displays t_{n+p}/t_n, whose formula holds from state `low` on. The cases all lie `within`."""
    shown: list[Line] = []
    groups: dict[tuple[Line, ...], list[Case[Decision]]] = {}
    for case in sorted(cases, key=lambda case: case.value.verdict.test != "ratio"):
        groups.setdefault(_lines(case, ratio_of, n, low), []).append(case)
    for lines, group in groups.items():
        decision, scope = group[0].value, _scope(cases, group)
        given = within & scope
        is_boundary = decision.verdict.test != "ratio" and any(c.value.verdict.test == "ratio" for c in cases)
        opening = "test.ratio" if decision.verdict.test == "ratio" or len(lines) == 1 else "test.finer"
        kind = "test.boundary" if is_boundary and len(lines) > 1 else opening
        values = {"condition": scope}
        if _is_flat(group[0]) and is_boundary:
            yield Step("test.flat-boundary", values=values, given=given)
            continue
        if lines[0] not in shown or len(lines) > 1:
            yield Step(
                kind
                if scope == true or kind == "test.boundary" or _only_boundary_left(cases, groups)
                else f"{kind}-if",
                lines,
                values,
                given=given,
            )
            shown.append(lines[0])
        verdicts = [case.holding(_conclusion(case)) for case in group]
        for conclusion in dict.fromkeys(case.value for case in verdicts):
            when = _scope(cases, [c for c, v in zip(group, verdicts, strict=True) if v.value == conclusion])
            sole = len({case.value for case in verdicts}) == 1 and (when == true or kind == "test.boundary")
            yield Step(
                "test.so" if sole else "test.if", values={"condition": when, "conclusion": Phrase(conclusion)}
            )


def _only_boundary_left(
    cases: Sequence[Case[Decision]], groups: dict[tuple[Line, ...], list[Case[Decision]]]
) -> bool:
    """Whether one limit serves every case, if only by equalling 1 in some."""
    return len({case.value.verdict.limit for case in cases} - {S.One}) == 1 and len(groups) > 1


def _scope(cases: Sequence[Case[Decision]], chosen: Sequence[Case[Decision]]) -> Boolean:
    return condition_of([case.holding(any(case is other for other in chosen)) for case in cases])


def _is_flat(case: Case[Decision]) -> bool:
    return case.facts.proves(case.value.ratio - 1, ZERO) if case.value.verdict.index == 0 else False


def _lines(case: Case[Decision], ratio_of: Callable[[int], Expr], n: Symbol, low: Expr) -> tuple[Line, ...]:
    decision, verdict = case.value, case.value.verdict
    ratio = ratio_of(decision.period)
    formula = neat_product(decision.ratio if verdict.test == "ratio" else case.facts.reduce(decision.ratio))
    where = S.true & (n >= low) & on_residue(n, decision.residue, decision.period)
    if formula.has(n):
        first = Line((ratio, formula, verdict.limit), ("=", "->"), where)
    else:
        first = Line((ratio, formula), ("=",), where)
    if verdict.test == "ratio" or _is_flat(case):
        return (first,)
    gap: Basic = Factors(verdict.rate, Round(Terms(1, Minus(ratio))))
    if verdict.test == "bertrand":
        gap = Factors(Square(Terms(gap, -1)), log(n))
    return first, Line((gap, verdict.index), ("->",), on_residue(n, decision.residue, decision.period))


def _conclusion(case: Case[Decision]) -> str:
    verdict = case.value.verdict
    if _is_flat(case):
        return "test.flat"
    return f"test.{verdict.test}-{'converges' if verdict.converges else 'diverges'}"
