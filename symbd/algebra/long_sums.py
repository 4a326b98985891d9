"""Numerical values of sums that are long or infinite."""

import decimal
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from typing import TYPE_CHECKING, Any

from sympy import Expr, Mul, Poly, Product, Rational, S, Sum, Symbol, binomial, factorial, rf

from symbd.errors import Undecided

if TYPE_CHECKING:
    from symbd.algebra.numeric import Walker

_SHORT = 30
_DIGITS_LOST_FAR_OUT = 80
_QUICK_TERMS_PER_SLOW_ONE = 50
_FAR = [4**power for power in range(1, 16)]


def sum_of(expr: Sum, point: Mapping[Symbol, Any], walker: "Walker") -> Any:
    *inner, (index, first, last) = expr.limits
    start, stop = walker.value(first, point), walker.value(last, point)
    terms = _Terms(Sum(expr.function, *inner) if inner else expr.function, index, point, walker)
    if isinstance(stop, int):
        is_in_reach = stop - start <= walker.most_terms * _QUICK_TERMS_PER_SLOW_ONE
        quick = terms.by_ratio(start, stop) if stop - start > _SHORT and is_in_reach else None
        return quick if quick is not None else walker.mp.fsum(map(terms.at, walker.indices(start, stop)))
    # Raabe's quantity: finite where the terms fall like a power, and huge where they fall faster.
    fine = replace(terms, walker=walker.finer(walker.digits + _DIGITS_LOST_FAR_OUT))
    steepness = _FAR[-1] * (1 - fine.ratio_at(start + _FAR[-1]))
    if steepness <= 1:
        raise Undecided("the series diverges at this point, or converges too slowly to be evaluated")
    if steepness < walker.digits * 5:
        return terms.extrapolated(start)
    quick = terms.by_ratio(start, None)
    return quick if quick is not None else terms.added_up(map(terms.at, count(start)), start, walker.most_terms)


@dataclass(frozen=True)
class _Terms:
    term: Expr
    index: Symbol
    point: Mapping[Symbol, Any]
    walker: "Walker"

    def at(self, i: int, part: Expr | None = None) -> Any:
        return self.walker.real(self.walker.value(self.term if part is None else part, {**self.point, self.index: i}))

    def ratio_at(self, i: int) -> Any:
        before, after = (self.at(i, part) for part in self._neighbours)
        return abs(after / before) if before else self.walker.mp.zero

    @cached_property
    def _neighbours(self) -> tuple[Expr, Expr]:
        """Two expressions in the ratio of consecutive terms, with running products cancelled."""
        index, before, after = self.index, [], []
        for factor in Mul.make_args(self.term):
            base, power = factor.as_base_exp()
            if isinstance(base, Product) and (base.limits[0][2] - index).is_number:
                inner, _, last = base.limits[0]
                after.append(base.function.xreplace({inner: last + 1}) ** power)
            elif factor.has(index):
                if any(part.limits[0][2].has(index) for part in factor.atoms(Product)):
                    raise Undecided("the terms of this series are too involved to bound its tail")
                before.append(factor)
                after.append(factor.xreplace({index: index + 1}))
        return Mul(*before), Mul(*after)

    def added_up(self, terms: Iterator[Any], start: int, most: int) -> Any:
        """Add terms until a geometric bound on the tail, from ratios near and far, is negligible."""
        mp, total, taken = self.walker.mp, 0, 0
        while taken < most:
            batch = list(islice(terms, min(8 + taken // 4, 10_000)))
            total, taken = total + sum(batch), taken + len(batch)
            if not total and self._vanishes_from(start + taken):
                return total
            share = abs(mp.mpf(str(batch[-1] / total))) if total else mp.one
            if share <= mp.eps:
                largest = max(self.ratio_at(start + taken - 1 + distance) for distance in (0, 1, *_FAR))
                if largest < 1 and share <= mp.eps * max(1 - largest, 1e-8):
                    return total
        raise Undecided(f"the series needs more than {most} terms at this point")

    def _vanishes_from(self, i: int) -> bool:
        """Whether terms that were 0 so far stay so: they may set in at any whole number that the formula holds."""
        values = [*self.point.values(), *(number.p for number in self.term.atoms(Rational))]
        latest = sum(abs(value) for value in values if isinstance(value, int))
        return i > 2 * latest + _SHORT and not any(self.at(i + distance) for distance in _FAR[:6])

    def by_ratio(self, start: int, stop: int | None) -> Any:
        """The sum in decimal floating point, which runs at C speed, if the terms' ratio is rational."""
        polynomials = self._ratio_coefficients()
        head, lead = (self.at(start), self.at(start + 1)) if polynomials else (0, 0)
        if not polynomials or not lead:
            return None
        terms = _relative_terms(*polynomials, start + 1)
        context = decimal.Context(self.walker.digits + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
        try:
            with decimal.localcontext(context):
                if stop is None:
                    total = self.added_up(terms, start + 1, self.walker.most_terms * _QUICK_TERMS_PER_SLOW_ONE)
                else:
                    total = sum(islice(terms, stop - start))
        except ZeroDivisionError:
            return None
        return head + lead * self.walker.mp.mpf(str(total))

    def _ratio_coefficients(self) -> tuple[list[int], list[int]] | None:
        ratio = _rational_ratio(self.term, self.index)
        values = {} if ratio is None else {s: self.point[s] for s in ratio.free_symbols - {self.index}}
        if ratio is None or not all(isinstance(value, int | Fraction) for value in values.values()):
            return None
        ratio = ratio.xreplace({symbol: Rational(v.numerator, v.denominator) for symbol, v in values.items()})
        if not ratio.is_rational_function(self.index):
            return None
        top, bottom = (Poly(part, self.index) for part in ratio.as_numer_denom())
        if not (top.domain.is_ZZ and bottom.domain.is_ZZ):
            return None
        return list(map(int, top.all_coeffs())), list(map(int, bottom.all_coeffs()))

    def extrapolated(self, start: int) -> Any:
        """Sidi's W-algorithm, for tails that are m·t_m times a power series in m^(-1/root)."""
        digits = self.walker.digits
        for root in (1, 2, 3, 4):
            fine = _Terms(self.term, self.index, self.point, self.walker.finer(digits * (3 + 3 * root)))
            order = digits * (root + 1) // 2 + 10
            terms: list[Any] = []
            previous = None
            for skip in (order, 2 * order, 8 * order, 32 * order)[: 4 if root == 1 else 3]:
                terms += [fine.at(start + m) for m in range(len(terms), skip + 3 * order)]
                value = _w_limit(terms, range(skip, skip + 3 * order, 3), root, fine.walker.mp)
                if previous is not None and abs(value - previous) <= abs(value) * fine.walker.mp.mpf(10) ** (
                    5 - digits
                ):
                    return self.walker.mp.convert(value)
                previous = value
        raise Undecided("the series converges too slowly to be evaluated at this point")


def _w_limit(terms: list[Any], counts: range, root: int, mp: Any) -> Any:
    nodes = [mp.root(m, -root) for m in counts]
    lower = [1 / (m * terms[m]) for m in counts]
    upper = [mp.fsum(terms[:m]) * weight for m, weight in zip(counts, lower, strict=True)]
    for level in range(1, len(counts)):
        for j in range(len(counts) - level):
            gap = nodes[j + level] - nodes[j]
            upper[j], lower[j] = (upper[j + 1] - upper[j]) / gap, (lower[j + 1] - lower[j]) / gap
    return upper[0] / lower[0]


def _relative_terms(above: list[int], below: list[int], start: int) -> Iterator[decimal.Decimal]:
    current = decimal.Decimal(1)
    for i in count(start):
        yield current
        p = q = 0
        for c in above:
            p = p * i + c
        for c in below:
            q = q * i + c
        if not (p and q):
            raise ZeroDivisionError
        current = current * p / q


def _rational_ratio(term: Expr, index: Symbol) -> Expr | None:
    """term(index + 1)/term(index), for a product of powers, factorials and polynomials."""
    ratio = S.One
    for factor in Mul.make_args(term.as_independent(index, as_Add=False)[1]):
        base, power = factor.as_base_exp()
        if not base.has(index):
            ratio *= base ** (power.xreplace({index: index + 1}) - power).expand()
        elif power.has(index):
            return None
        elif base.is_polynomial(index):
            ratio *= (base.xreplace({index: index + 1}) / base) ** power
        elif type(base) in _FACTORIALS:
            for argument, sign in _FACTORIALS[type(base)](*base.args):
                step = argument.diff(index)
                if step not in (-1, 0, 1):
                    return None
                ratio *= {1: argument + 1, 0: S.One, -1: 1 / argument}[step] ** (sign * power)
        else:
            return None
    return ratio


_FACTORIALS: dict[type, Callable[..., list[tuple[Expr, int]]]] = {
    factorial: lambda x: [(x, 1)],
    rf: lambda x, length: [(x + length - 1, 1), (x - 1, -1)],
    binomial: lambda top, below: [(top, 1), (below, -1), (top - below, -1)],
}
