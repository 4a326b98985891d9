"""Exact expressions for what has no closed form. Plain `.subs` and `.evalf` work on all of them."""

from typing import Any

import mpmath
from mpmath.libmp import prec_to_dps
from sympy import Basic, Expr, Float, Integer, Poly, S, Tuple, sympify

from symbd.algebra.exact import Series, value_at
from symbd.algebra.numeric import approximate
from symbd.errors import Undecided

_MOST_TERMS = 2048


class VanishingSeries(Series):
    """A series whose terms all become 0 at t = 0."""

    def __new__(cls, term: Expr, limits: Any) -> Expr:
        return S.Zero if sympify(term, strict=True).is_zero else super().__new__(cls, term, limits)


class _Binding(Expr):
    """An expression whose first argument is a bound index."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[Basic]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[0]}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols


class Minor(_Binding):
    """`Minor(j, first, last, out, loop, s)`: the determinant of sI - Q on the states first, …, last.

    `out` is the total rate out of state j, and `loop` is λ_{j-1}μ_j. `.doit()` writes the polynomial out.
    """

    def __new__(cls, *args: Basic) -> Expr:
        index, first, last, *others = (sympify(arg, strict=True) for arg in args)
        first, last = (Integer(int(end)) if end.is_Float and end % 1 == 0 else end for end in (first, last))
        return S.One if last - first == -1 else Expr.__new__(cls, index, first, last, *others)

    def doit(self, **hints: Any) -> Expr:
        index, first, last, out, loop, s = self.args
        if not (last - first).is_Integer:
            return self
        before, current = Poly(0, s), Poly(1, s)
        for i in range(last - first + 1):
            step = Poly(s + value_at(out, index, first + i), s) * current
            before, current = current, step - before * Poly(value_at(loop, index, first + i), s) if i else step
        return current.as_expr()

    def _latex(self, printer: Any) -> str:
        first, last, s = (printer._print(self.args[i]) for i in (1, 2, 5))
        return rf"\Delta_{{{first}, {last}}}({s})"

    def _sympystr(self, printer: Any) -> str:
        return "Δ[{}, {}]({})".format(*(printer._print(self.args[i]) for i in (1, 2, 5)))


class _LongSum(_Binding):
    """An infinite sum whose terms are too involved for a ratio test. Its arguments start index, first, term."""

    def _tail(self, last: Expr, digits: int) -> Expr:
        raise NotImplementedError

    def _part(self, term: Expr, first: Expr, last: Expr) -> Expr:
        return Expr.__new__(Series, term, Tuple(self.args[0], first, last))

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols:
            return None
        first, digits, count = self.args[1], prec_to_dps(prec) + 2, 16
        while count <= _MOST_TERMS:
            total = approximate(self._part(self.args[2], first, first + count), {}, digits)
            tail = self._tail(first + count, digits + _magnitude(1 / total if total else total))
            if tail <= abs(total) * Float(10) ** -digits:
                return Float(total, precision=prec)
            count = count * 3 // 2
        raise Undecided(f"the series diverges at this point, or needs more than {_MOST_TERMS} terms")

    def _latex(self, printer: Any) -> str:
        return printer._print(self._part(self.args[2], self.args[1], S.Infinity))

    _sympystr = _latex


class Average(_LongSum):
    """`Average(j, first, term, mass, size)`: Σ term, where |term| ≤ size·mass and the masses add up to 1.

    The mass that is still missing says when to stop.
    """

    def _tail(self, last: Expr, digits: int) -> Expr:
        index, first, _, mass, size = self.args
        reach = approximate(abs(value_at(size, index, last)), {}, 5)
        missing = abs(1 - approximate(self._part(mass, first, last), {}, digits + _magnitude(reach) + 10))
        return missing * reach * 10**4


class Alternating(_LongSum):
    """`Alternating(j, first, term)`: Σ term, where the terms alternate and, once they are small, keep falling."""

    def _tail(self, last: Expr, digits: int) -> Expr:
        before, final = (abs(approximate(self.args[2], {self.args[0]: last - i}, 5)) for i in (1, 0))
        return final if final <= before else S.Infinity


def _magnitude(number: Expr) -> int:
    """About how many digits stand before the decimal point."""
    return max(0, mpmath.mag(number) // 3) if number else 0
