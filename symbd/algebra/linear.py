"""Feasibility of a few linear inequalities, by Fourier-Motzkin elimination.

The unknowns are monomials, so a polynomial inequality counts as a linear one. That loses no soundness:
a system found infeasible has no solution, though one found feasible may have none either.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm

from sympy import Add, Expr, Mod, S, ceiling, expand_mul, floor

_MOST_ROWS = 400


@dataclass(frozen=True)
class Row:
    """Σ coefficient·monomial + constant > 0 if strict, and ≥ 0 otherwise."""

    coefficients: Mapping[Expr, Fraction]
    constant: Fraction
    strict: bool


@lru_cache(maxsize=4096)
def row(expr: Expr, strict: bool) -> Row:
    coefficients: dict[Expr, Fraction] = {}
    for term in Add.make_args(expand_mul(expr)):
        number, monomial = term.as_coeff_Mul(rational=True)
        coefficients[monomial] = coefficients.get(monomial, Fraction()) + Fraction(number.p, number.q)
    constant = coefficients.pop(S.One, Fraction())
    return _tightened(Row(coefficients, constant, strict))


def feasible(rows: Iterable[Row]) -> bool:
    """False only if no values of the symbols satisfy all the rows."""
    system = list(rows)
    system += _implied(system)
    while True:
        if any(not r.coefficients and (r.constant < 0 or (r.strict and r.constant == 0)) for r in system):
            return False
        system = [r for r in system if r.coefficients]
        if not system or len(system) > _MOST_ROWS:
            return True
        system = _without(_cheapest_unknown(system), system)


def _cheapest_unknown(system: list[Row]) -> Expr:
    counts: dict[Expr, list[int]] = {}
    for r in system:
        for monomial, coefficient in r.coefficients.items():
            counts.setdefault(monomial, [0, 0])[coefficient > 0] += 1
    return min(counts, key=lambda monomial: counts[monomial][0] * counts[monomial][1])


def _without(unknown: Expr, system: list[Row]) -> list[Row]:
    kept = [r for r in system if unknown not in r.coefficients]
    for low in (r for r in system if r.coefficients.get(unknown, 0) > 0):
        for high in (r for r in system if r.coefficients.get(unknown, 0) < 0):
            a, b = -high.coefficients[unknown], low.coefficients[unknown]
            sums = {
                monomial: a * low.coefficients.get(monomial, 0) + b * high.coefficients.get(monomial, 0)
                for monomial in (*low.coefficients, *high.coefficients)
            }
            nonzero = {monomial: value for monomial, value in sums.items() if value}
            combined = _tightened(Row(nonzero, a * low.constant + b * high.constant, low.strict or high.strict))
            if combined not in kept:
                kept.append(combined)
    return kept


def _tightened(r: Row) -> Row:
    """Among integers, x > 0 means x ≥ 1 and 2x ≥ 1 means x ≥ 1."""
    if not r.coefficients or not all(monomial.is_integer for monomial in r.coefficients):
        return r
    values = r.coefficients.values()
    unit = Fraction(gcd(*(v.numerator for v in values)), lcm(*(v.denominator for v in values)))
    constant = r.constant / unit
    rounded = -(-constant // 1) - 1 if r.strict else constant // 1
    return Row({monomial: v / unit for monomial, v in r.coefficients.items()}, Fraction(rounded), False)


def _implied(system: list[Row]) -> list[Row]:
    """What the monomials' own forms say, and multiples of the rows that bring in no new monomial."""
    monomials = dict.fromkeys(monomial for r in system for monomial in r.coefficients)
    bounds = [bound for monomial in monomials for bound in _bounds(monomial)]
    monomials.update(dict.fromkeys(monomial for r in bounds for monomial in r.coefficients))
    bounds += [row(monomial, True) for monomial in monomials if monomial.is_positive]
    products = [monomial for monomial in monomials if monomial.is_Mul]
    multipliers = dict.fromkeys(f for product in products for f in product.args if f.is_positive)
    bounds += [row(factor, True) for factor in multipliers if factor.is_integer]
    multiples = [_times(r, factor) for r in system + bounds for factor in multipliers]
    return bounds + [r for r in multiples if all(monomial in monomials for monomial in r.coefficients)]


def _times(r: Row, factor: Expr) -> Row:
    coefficients = {monomial * factor: value for monomial, value in r.coefficients.items()}
    if r.constant:
        coefficients[factor] = r.constant
    return Row(coefficients, Fraction(), r.strict)


def _bounds(monomial: Expr) -> Iterator[Row]:
    if monomial.is_nonnegative:
        yield row(monomial, False)
    if isinstance(monomial, floor):
        yield row(monomial.args[0] - monomial, False)
        yield row(monomial + 1 - monomial.args[0], True)
    elif isinstance(monomial, ceiling):
        yield row(monomial - monomial.args[0], False)
        yield row(monomial.args[0] + 1 - monomial, True)
    elif isinstance(monomial, Mod) and monomial.args[1].is_positive:
        yield row(monomial.args[1] - monomial, True)
