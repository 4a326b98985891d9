"""Dropping a special case, such as i = 0, where the formula for the other cases is right there too."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from sympy import Expr, Integer, S, Sum, Symbol
from sympy.core.function import AppliedUndef

from symbd.algebra.cases import Case, formula_of
from symbd.algebra.facts import ZERO, Facts, Guard
from symbd.algebra.numeric import approximate, substitute
from symbd.algebra.tidy import size
from symbd.algebra.witness import witness
from symbd.derive.result import satisfies
from symbd.errors import Undecided

T = TypeVar("T")
Point = dict[Symbol, Expr]
_MOST_CASES = 24
_LARGEST_FORMULA = 600


def without_needless(cases: Sequence[Case[T]], value_of: Callable[[T], Expr]) -> list[Case[T]]:
    kept = list(cases)
    if len(kept) > _MOST_CASES:
        return kept
    for prefix in sorted(dict.fromkeys(p for case in cases for p in _equalities(case)), key=len, reverse=True):
        special = [case.holding(value_of(case.value)) for case in kept if case.guards[: len(prefix)] == prefix]
        rest = [case for case in kept if case.guards[: len(prefix)] != prefix]
        others = [case.holding(value_of(case.value)) for case in rest]
        siblings = [case for case in others if case.guards[: len(prefix) - 1] == prefix[:-1]]
        if special and siblings and all(_is_covered(case, formula_of(others), siblings) for case in special):
            kept = rest
    return kept


def _equalities(case: Case[T]) -> Iterator[tuple[Guard, ...]]:
    """The beginnings of the case's guards that end in an equation between integers."""
    own = case.facts.guards
    for count, guard in enumerate(case.guards, 1):
        facts = Facts(own[: own.index(guard) + 1])
        if guard.expr.is_integer and any(facts.proves(guard.expr + shift, ZERO) for shift in (0, 1, -1)):
            yield case.guards[:count]


def _is_covered(special: Case[Expr], general: Expr, siblings: Sequence[Case[Expr]]) -> bool:
    is_slow = any(part.limits[0][2] is S.Infinity for part in general.atoms(Sum))
    if is_slow or general.has(AppliedUndef) or size(general, _LARGEST_FORMULA) > _LARGEST_FORMULA:
        return False
    symbols = general.free_symbols | special.value.free_symbols
    symbols = symbols.union(*(guard.expr.free_symbols for guard in special.facts.guards))
    points = list(_points(special.facts, [case.facts for case in siblings], symbols))
    return bool(points) and all(_agree(special.value, general, point) for point in points)


def _points(facts: Facts, siblings: Sequence[Facts], symbols: set[Symbol]) -> Iterator[Point]:
    """Points of the special case: next to each sibling, with each integer moved a little, and as small as it can be."""
    seen: list[Point] = []
    for near in (facts, *siblings):
        found = witness(near, symbols)
        if found is None:
            continue
        whole = sorted((s for s in found if s.is_integer and s not in facts.solved), key=str)
        changes = [{}, *({s: Integer(v)} for s in whole for v in range(3))]
        changes += [{s: found[s] + step} for s in whole for step in (-2, -1, 1, 2)]
        for change in changes + [dict.fromkeys(whole, Integer(v)) for v in range(3)]:
            point = found | change
            for solved in (facts.solved, {s: v for s, v in near.solved.items() if not s.is_integer}):
                point |= {symbol: value.xreplace(point) for symbol, value in solved.items()}
            signs_fit = all(
                (v.is_positive or not s.is_positive) and (v.is_nonnegative or not s.is_nonnegative)
                for s, v in point.items()
            )
            if signs_fit and point not in seen and satisfies(facts, point):
                seen.append(point)
                yield point


def _agree(special: Expr, general: Expr, point: Point) -> bool:
    try:
        a, b = substitute(special, point), substitute(general, point)
        if a.is_Number and b.is_Number or b.has(S.NaN, S.ComplexInfinity):
            return a == b
        x, y = approximate(a, {}, 15), approximate(b, {}, 15)
    except (Undecided, ArithmeticError, TypeError, ValueError, KeyError, IndexError):
        return False
    return x == y or bool(x.is_finite and y.is_finite and abs(x - y) <= 1e-12 * abs(x))
