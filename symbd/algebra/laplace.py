"""Exact inversion of rational Laplace transforms, with roots kept implicit where radicals would not help."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import mpmath
from mpmath.libmp import prec_to_dps
from sympy import (
    Add,
    Basic,
    Dummy,
    Expr,
    Float,
    Mul,
    Poly,
    Product,
    Rational,
    S,
    Symbol,
    cos,
    exp,
    expand,
    factor,
    factorial,
    resultant,
    sin,
    sqrt,
    sympify,
)

from symbd.algebra.facts import NEGATIVE, POSITIVE, Facts
from symbd.errors import Undecided

_HIGHEST_FACTORED_DEGREE = 20
_MOST_BRANCHING_ROOTS = 3
_DOUBLINGS = 8
_ROOT = Dummy("s")


def inverse_laplace(
    numerator: Expr, denominator: Expr, s: Symbol, t: Symbol, facts: Facts, *, simple: bool = False
) -> Expr:
    """The function of t whose transform is the proper fraction `numerator`/`denominator`.

    Linear and quadratic factors give exponentials, powers of t, sines and cosines; the rest stay as `Residues`.
    Where a few roots may coincide or turn complex, `facts` raises `Split`, so call this under `by_cases`.
    `simple` promises that the roots are real and different for all parameter values, which saves those cases.

    >>> from sympy import symbols
    >>> s, t = symbols("s t")
    >>> inverse_laplace(S.One, s * (s + 1) ** 2, s, t, Facts())
    -t*exp(-t) + 1 - exp(-t)
    >>> inverse_laplace(s, s**2 + 2 * s + 5, s, t, Facts())
    (-sin(2*t)/2 + cos(2*t))*exp(-t)
    """
    top = Poly(facts.reduce(numerator).xreplace({s: _ROOT}), _ROOT)
    if top.is_zero:
        return S.Zero
    lead, found = _factors(facts.reduce(denominator).xreplace({s: _ROOT}))
    if top.degree() >= sum(part.degree() * power for part, power in found):
        raise ValueError("the transform must be a proper fraction")
    powers = {}
    for part, power in found:
        while power and top.prem(part).is_zero:
            top, power = top.quo(part), power - 1
        if power:
            powers[part] = power
    tangled = set() if simple else _tangled(list(powers), facts)
    terms = []
    for part, power in powers.items():
        others = {other: times for other, times in powers.items() if other != part}
        if part in tangled:
            continue
        if part.degree() == 1:
            terms += _linear_terms(top, lead, others, -part.TC(), power, t)
        elif part.degree() == 2 and power == 1:
            terms.append(_quadratic_terms(top, lead, others, part, t, facts, simple))
        else:
            distinct = simple or (power == 1 and part.domain.is_QQ and part.is_sqf)
            rest = top.as_expr() / lead / _product(others)
            terms.append((RootTerms if distinct else Residues)(rest, part.as_expr() ** power, _ROOT, t))
    if tangled:
        rest = top.as_expr() / lead / _product({p: e for p, e in powers.items() if p not in tangled})
        terms.append(Residues(rest, _product({part: powers[part] for part in tangled}), _ROOT, t))
    return Add(*terms)


def _product(powers: dict[Poly, int]) -> Expr:
    return Mul(*(part.as_expr() ** power for part, power in powers.items()))


@lru_cache(maxsize=64)
def _factors(denominator: Expr) -> tuple[Expr, tuple[tuple[Poly, int], ...]]:
    """The leading coefficient, and monic factors with their powers."""
    lead = S.One
    powers: dict[Expr, int] = {}
    for written in Mul.make_args(denominator):
        if Poly(written.as_base_exp()[0], _ROOT).degree() <= _HIGHEST_FACTORED_DEGREE:
            parts = Mul.make_args(factor(written))
        else:
            base, power = written.as_base_exp()
            (zeros,), rest = Poly(base, _ROOT).terms_gcd()
            parts = (_ROOT ** (zeros * power), rest.as_expr() ** power)
        for part in parts:
            if not part.has(_ROOT):
                lead *= part
                continue
            base, power = part.as_base_exp()
            first = Poly(base, _ROOT).LC()
            monic = expand(base / first)
            lead, powers[monic] = lead * first**power, powers.get(monic, 0) + int(power)
    return lead, tuple((Poly(base, _ROOT, field=True), power) for base, power in powers.items())


def _tangled(parts: Sequence[Poly], facts: Facts) -> set[Poly]:
    """The factors that may share a root with another. Their residues are only safe when taken together."""
    doubts = []
    for a, b in combinations(parts, 2):
        low, high = sorted((a, b), key=Poly.degree)
        if low.degree() == 1:
            gap = expand(high.as_expr().xreplace({_ROOT: -low.TC()}))
        elif a.free_symbols | b.free_symbols == {_ROOT} or high.degree() == 2:
            gap = resultant(a.as_expr(), b.as_expr(), _ROOT)
        else:
            gap = S.Zero
        if not facts.proves(gap, NEGATIVE | POSITIVE):
            doubts.append((a, b, gap))
    involved = {part for a, b, _ in doubts for part in (a, b)}
    if len(involved) <= _MOST_BRANCHING_ROOTS and all(part.degree() == 1 for part in involved):
        # Where an equality can be solved, the next run meets a repeated root instead.
        return {part for a, b, gap in doubts if facts.is_zero(gap) for part in (a, b)}
    return involved


def _linear_terms(top: Poly, lead: Expr, others: dict[Poly, int], root: Expr, power: int, t: Expr) -> list[Expr]:
    """The residue at a root, from the Taylor series of the rest of the transform about it."""

    def about_root(polynomial: Poly) -> list[Expr]:
        shifted = Poly(polynomial.as_expr().xreplace({_ROOT: _ROOT + root if power > 1 else root}), _ROOT)
        return [factor(shifted.nth(i)) for i in range(min(power, polynomial.degree() + 1))]

    series = (about_root(top) + [S.Zero] * power)[:power]
    for other, times in others.items():
        divisor = about_root(other)
        for _ in range(times):
            for i in range(power):
                known = Add(*(c * series[i - j] for j, c in enumerate(divisor[: i + 1]) if j))
                series[i] = (series[i] - known) / divisor[0]
    return [
        (factor(c / lead) if power > 1 else c / lead) * t**j / factorial(j) * exp(factor(root) * t)
        for j, c in enumerate(reversed(series))
    ]


def _quadratic_terms(
    top: Poly, lead: Expr, others: dict[Poly, int], part: Poly, t: Expr, facts: Facts, simple: bool
) -> Expr:
    """With roots centre ± x, the rest of the transform is even + odd·x at both of them."""
    centre = -part.nth(1) / 2
    square = expand(centre**2 - part.TC())

    def halves(polynomial: Poly) -> tuple[Expr, Expr]:
        even = odd = S.Zero
        for c in polynomial.all_coeffs():
            even, odd = expand(even * centre + odd * square + c), expand(even + odd * centre)
        return even, odd

    (even, odd), below = halves(top), lead
    for other, times in others.items():
        u, v = halves(other)
        for _ in range(times):
            even, odd = expand(even * u - odd * v * square), expand(odd * u - even * v)
        below *= factor(u**2 - v**2 * square) ** times
    even, odd = factor(even) / below, factor(odd) / below
    sign = 1 if simple else facts.sign(square)
    if sign == 0:
        return (odd + even * t) * exp(centre * t)
    x = sqrt(factor(sign * square))
    if sign < 0:
        return (odd * cos(x * t) + even / x * sin(x * t)) * exp(centre * t)
    return Add(*((odd / 2 + side * even / (2 * x)) * exp((centre + side * x) * t) for side in (1, -1)))


class Residues(Expr):
    """`Residues(f, p, s, t)`: the sum of the residues of f·e^{st}/p at the roots s of the polynomial p.

    f is rational in s and has no pole there. The roots may be complex or repeated, and are never computed.
    """

    is_commutative = True

    def __new__(cls, rest: Expr, polynomial: Expr, s: Symbol, t: Expr) -> Expr:
        rest, polynomial, t = (sympify(part, strict=True) for part in (rest, polynomial, t))
        if rest == 0:
            return S.Zero
        built = Expr.__new__(cls, rest, polynomial, s, t)
        if t.is_zero and not built.free_symbols:
            top, bottom, modulus = built._polynomials()
            if all(part.domain.is_QQ for part in (top, bottom, modulus)):
                return (top * bottom.invert(modulus)).rem(modulus).nth(modulus.degree() - 1) / modulus.LC()
        return built

    @property
    def free_symbols(self) -> set[Basic]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[2]}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_is_extended_real(self) -> bool:
        return True

    def _eval_derivative(self, symbol: Symbol) -> Expr | None:
        rest, polynomial, s, t = self.args
        return self.func(rest.diff(symbol) + rest * s * t.diff(symbol), polynomial, s, t) + Residues(
            -rest * polynomial.diff(symbol), polynomial**2, s, t
        )

    def _polynomials(self) -> list[Poly]:
        rest, polynomial, s, _ = self.args
        exact = {number: Rational(number) for number in self.atoms(Float)}
        rest, polynomial = (_written_out(part.xreplace(exact)) for part in (rest, polynomial))
        return [_as_polynomial(part, s) for part in (*rest.as_numer_denom(), polynomial)]

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols or self.atoms(Basic) & {S.NaN, S.Infinity, S.ComplexInfinity}:
            return None
        polynomials, digits = self._polynomials(), prec_to_dps(prec) + 2
        if not all(c.evalf().is_Number for part in polynomials for c in part.coeffs()):
            return None
        mp, previous = mpmath.MPContext(), None
        for doubling in range(_DOUBLINGS):
            mp.dps = digits + (10 + polynomials[2].degree()) * 2**doubling
            *lists, (time,) = (
                [mp.make_mpf(c.evalf(mp.dps)._as_mpf_val(mp.prec)) for c in reversed(coefficients)]
                for coefficients in (*(part.all_coeffs() for part in polynomials), self.args[3:])
            )
            value = _residue_sum(mp, lists, time)
            if value and previous is not None and abs(value - previous) <= abs(value) * mp.mpf(10) ** -digits:
                return Float(mpmath.make_mpf(value._mpf_), precision=prec)
            previous = value
        if abs(value) < mp.mpf(10) ** -(mp.dps // 2):
            return S.Zero
        raise Undecided(f"the sum over the roots could not be evaluated to {digits} digits")

    def _term(self) -> Expr:
        rest, polynomial, s, t = self.args
        return rest * exp(s * t) / polynomial

    def _is_whole(self) -> bool:
        """Whether the term has no other poles, so that the roots need not be named."""
        return not self.args[0].as_numer_denom()[1].has(self.args[2])

    def _latex(self, printer: Any) -> str:
        roots = "" if self._is_whole() else f"_{{{self._roots(printer)}}}"
        return rf"\sum{roots} \operatorname{{Res}} \left[{printer._print(self._term())}\right]"

    def _sympystr(self, printer: Any) -> str:
        roots = "" if self._is_whole() else f"; {self._roots(printer)}"
        return f"Σ Res[{printer._print(self._term())}{roots}]"

    def _roots(self, printer: Any) -> str:
        return f"{printer._print(self.args[1])} = 0"


class RootTerms(Residues):
    """`Residues` at roots that are known to be simple, so that it reads as a plain sum over them."""

    def _term(self) -> Expr:
        rest, polynomial, s, t = self.args
        return rest * exp(s * t) / polynomial.diff(s)

    def _latex(self, printer: Any) -> str:
        return rf"\sum_{{{self._roots(printer)}}} \left[{printer._print(self._term())}\right]"

    def _sympystr(self, printer: Any) -> str:
        return f"Σ[{printer._print(self._term())}; {self._roots(printer)}]"


def _written_out(expr: Expr) -> Expr:
    def multiplied(product: Product) -> Expr:
        index, first, last = product.limits[0]
        return Mul(*(product.function.xreplace({index: first + i}) for i in range(last - first + 1)))

    return expr.replace(lambda part: isinstance(part, Product), multiplied).doit()


def _as_polynomial(expr: Expr, s: Symbol) -> Poly:
    """Factor by factor, which is far quicker than expanding a long product."""
    polynomial = Poly(1, s, field=True)
    for part in Mul.make_args(expr):
        base, power = part.as_base_exp() if part.has(s) else (part, 1)
        polynomial *= Poly(base, s, field=True) ** int(power)
    return polynomial


def _residue_sum(mp: Any, polynomials: Sequence[list[Any]], t: Any) -> Any:
    """The leading coefficient of top·e^{st}/bottom modulo the last polynomial. Lists start with the constant."""
    top, bottom, (*lower, lead) = polynomials
    lower, degree = [c / lead for c in lower], len(lower)
    if not degree:
        return mp.zero

    def reduced(values: list[Any]) -> list[Any]:
        values = values + [mp.zero] * (degree - len(values))
        while len(values) > degree:
            last = values.pop()
            values[-degree:] = [value - last * c for value, c in zip(values[-degree:], lower, strict=True)]
        return values

    def times(a: list[Any], b: list[Any]) -> list[Any]:
        spans = (range(max(0, k - degree + 1), min(k, degree - 1) + 1) for k in range(2 * degree - 1))
        return reduced([mp.fdot((a[i], b[k - i]) for i in span) for k, span in enumerate(spans)])

    if len(bottom) == 1:
        weight = [c / bottom[0] for c in reduced(top)]
    else:
        columns = mp.matrix([reduced([mp.zero] * i + bottom) for i in range(degree)]).T
        weight = list(mp.lu_solve(columns, mp.matrix(reduced(top))))
    reach = 2 * abs(t) * max(mp.root(abs(c), degree - i) for i, c in enumerate(lower))
    halvings = max(int(mp.log(reach, 2)) + 4, 0) if reach else 0
    term = power = reduced([mp.one])
    size, k = mp.one, 0
    while size > mp.eps:
        k += 1
        term = reduced([mp.zero, *(c * t / (k << halvings) for c in term)])
        power = [a + b for a, b in zip(power, term, strict=True)]
        size /= 8 * max(k - degree, 1) if k > degree else 1
    for _ in range(halvings):
        power = times(power, power)
    return times(weight, power)[-1] / lead
