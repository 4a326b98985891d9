"""Sums of residues over the roots of a polynomial, which have values although the roots are never found."""

from collections.abc import Sequence
from typing import Any

import mpmath
from mpmath.libmp import prec_to_dps
from sympy import Basic, Expr, Float, Mul, Poly, Product, Rational, S, Symbol, exp, sympify

from symbd.errors import Undecided

_DOUBLINGS = 8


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
