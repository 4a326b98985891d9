"""Numerical values of sums that are long or infinite."""

import decimal
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sympy import Expr, Mul, Poly, Product, Rational, Sum, Symbol, hypersimp

from symbd.errors import Undecided

if TYPE_CHECKING:
    from symbd.algebra.numeric import Walker

_SHORT = 300
_MOST_TERMS = 200_000
_FAR = [4**power for power in range(1, 16)]


def sum_of(expr: Sum, point: Mapping[Symbol, Any], walker: "Walker") -> Any:
    *inner, (index, first, last) = expr.limits
    term = Sum(expr.function, *inner) if inner else expr.function
    start, stop = walker.value(first, point), walker.value(last, point)
    mp = walker.mp

    def term_at(i: int) -> Any:
        return walker.real(walker.value(term, {**point, index: i}))

    if isinstance(stop, int):
        quick = _by_ratio(term, index, start, stop, point, walker) if stop - start > _SHORT else None
        return quick if quick is not None else mp.fsum(term_at(i) for i in range(start, stop + 1))

    def ratio_at(i: int) -> Any:
        before, after = (walker.real(walker.value(part, {**point, index: i})) for part in neighbours)
        return abs(after / before) if before else mp.zero

    neighbours = _neighbours(term, index)
    far = start + _FAR[-1]
    # Raabe's quantity: finite where the terms fall like a power, and huge where they fall faster.
    steepness = _FAR[-1] * (1 - ratio_at(far))
    if steepness <= 1:
        raise Undecided("the series diverges at this point, or converges too slowly to be evaluated")
    if steepness < walker.digits * 5:
        return _extrapolated(term, index, start, point, walker)
    return _direct(term_at, ratio_at, start, walker)


def _neighbours(term: Expr, index: Symbol) -> tuple[Expr, Expr]:
    """Two expressions in the ratio of consecutive terms, with running products cancelled."""
    before, after = [], []
    for factor in Mul.make_args(term):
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


def _direct(term_at: Callable[[int], Any], ratio_at: Callable[[int], Any], start: int, walker: "Walker") -> Any:
    """Add terms until a geometric bound on the tail, from ratios near and far, is negligible."""
    total = walker.mp.zero
    next_check = start
    for i in range(start, start + _MOST_TERMS):
        term = term_at(i)
        total += term
        if i >= next_check and total and abs(term) <= walker.mp.eps * abs(total):
            largest = max(ratio_at(i + distance) for distance in (0, 1, *_FAR))
            if largest < 1 and abs(term) <= walker.mp.eps * abs(total) * max(1 - largest, 1e-8):
                return total
            next_check = i + (i - start) // 4 + 1
    raise Undecided(f"the series needs more than {_MOST_TERMS} terms at this point")


def _extrapolated(term: Expr, index: Symbol, start: int, point: Mapping[Symbol, Any], walker: "Walker") -> Any:
    """Sidi's W-algorithm, for tails that are m·t_m times a power series in m^(-1/root)."""
    for root in (1, 2, 3, 4):
        fine = walker.finer(walker.digits * (3 + 3 * root))
        mp, order = fine.mp, walker.digits * (root + 1) // 2 + 10
        terms: list[Any] = []
        previous = None
        for skip in (order, 2 * order, 8 * order, 32 * order)[: 4 if root == 1 else 3]:
            terms += [
                fine.real(fine.value(term, {**point, index: start + m})) for m in range(len(terms), skip + 3 * order)
            ]
            counts = range(skip, skip + 3 * order, 3)
            nodes = [mp.root(m, -root) for m in counts]
            lower = [1 / (m * terms[m]) for m in counts]
            upper = [mp.fsum(terms[:m]) * weight for m, weight in zip(counts, lower, strict=True)]
            for level in range(1, order):
                for j in range(order - level):
                    gap = nodes[j + level] - nodes[j]
                    upper[j], lower[j] = (upper[j + 1] - upper[j]) / gap, (lower[j + 1] - lower[j]) / gap
            value = upper[0] / lower[0]
            if previous is not None and abs(value - previous) <= abs(value) * mp.mpf(10) ** (5 - walker.digits):
                return walker.mp.convert(value)
            previous = value
    raise Undecided("the series converges too slowly to be evaluated at this point")


def _by_ratio(term: Expr, index: Symbol, start: int, stop: int, point: Mapping[Symbol, Any], walker: "Walker") -> Any:
    """A finite sum whose term ratio is rational, in decimal floating point, which runs at C speed."""
    ratio = None if term.has(Sum, Product) else hypersimp(term, index)
    values = {symbol: point[symbol] for symbol in term.free_symbols - {index}}
    if ratio is None or not all(isinstance(value, int | Fraction) for value in values.values()):
        return None
    ratio = ratio.xreplace({symbol: Rational(v.numerator, v.denominator) for symbol, v in values.items()})
    top, bottom = (Poly(part, index) for part in ratio.as_numer_denom())
    if not (top.domain.is_ZZ and bottom.domain.is_ZZ):
        return None
    above, below = ([int(c) for c in part.all_coeffs()] for part in (top, bottom))
    head = walker.real(walker.value(term, {**point, index: start}))
    start += 1
    lead = walker.real(walker.value(term, {**point, index: start}))
    context = decimal.Context(walker.digits + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
    with decimal.localcontext(context):
        total = current = decimal.Decimal(1)
        for i in range(start, stop):
            p = q = 0
            for c in above:
                p = p * i + c
            for c in below:
                q = q * i + c
            if not (p and q and lead):
                return None
            current = current * p / q
            total += current
    return head + lead * walker.mp.mpf(str(total))
