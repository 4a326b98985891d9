"""Sums, products and tables that stay exact, and that plain `.subs` and `.evalf` handle correctly.

SymPy's own `Sum.evalf` stops at the first tiny term and gives values to divergent series.
"""

from functools import partial, reduce
from typing import Any

import sympy
from mpmath.libmp import prec_to_dps
from sympy import Add, Basic, Expr, Function, Integer, Mul, Product, S, Sum, Tuple, re, sympify
from sympy.core.function import AppliedUndef

from symbd.algebra.numeric import approximate

_MOST_SYMBOLIC_TERMS = 6
_MOST_NUMERIC_TERMS = 1000


def _whole(value: Expr) -> Expr:
    return Integer(int(value)) if value.is_Float and value == int(value) * 1.0 else value


def _build(cls: type, combine: type, term: Expr, limits: Any) -> Expr:
    term = sympify(term, strict=True)
    index, first, last = (_whole(sympify(part, strict=True)) for part in limits)
    count = last - first + 1
    if count.is_Integer:
        numeric = term.free_symbols <= {index} and first.is_Integer and not term.has(Sum, Product)
        if count <= (_MOST_NUMERIC_TERMS if numeric else _MOST_SYMBOLIC_TERMS):
            return combine(*(term.xreplace({index: first + i}) for i in range(count)))
    built = Expr.__new__(cls, term, Tuple(index, first, last))
    built.is_commutative = True
    return built


def _evaluated(expr: Expr, bits: int) -> Expr | None:
    if expr.free_symbols or expr.has(AppliedUndef):
        return None
    return approximate(expr, {}, prec_to_dps(bits) + 3)


class Series(Sum):
    """A sum over one index, written out once it is short and its limits are numbers."""

    def __new__(cls, term: Expr, *limits: Any, **_: Any) -> Expr:
        return reduce(partial(_build, cls, Add), limits, term)

    def _eval_evalf(self, prec: int) -> Expr | None:
        return _evaluated(self, prec)


class RunningProduct(Product):
    """A product over one index, written out once it is short and its limits are numbers."""

    def __new__(cls, term: Expr, *limits: Any, **_: Any) -> Expr:
        return reduce(partial(_build, cls, Mul), limits, term)

    def _sympystr(self, printer: Any) -> str:
        return f"Product({', '.join(map(printer._print, self.args))})"

    def _eval_evalf(self, prec: int) -> Expr | None:
        return _evaluated(self, prec)


class Listed(Function):
    """`Listed(i, *values)` is values[i]. A Piecewise of thousands of branches would be far too slow."""

    @classmethod
    def eval(cls, index: Expr, *values: Expr) -> Expr | None:
        index = _whole(index)
        return values[int(index)] if index.is_Integer and 0 <= index < len(values) else None

    def _eval_evalf(self, prec: int) -> None:
        return None


class lowergamma(sympy.lowergamma):
    """γ(a, x), never expanded. For a whole a SymPy's expansion cancels so badly that `.evalf` loses every digit."""

    @classmethod
    def eval(cls, a: Expr, x: Expr) -> None:
        return None

    def _eval_evalf(self, prec: int) -> Expr | None:
        return approximate(self, {}, prec_to_dps(prec) + 3) if self.is_number else None


class RealPart(re):
    """The real part of a value that is real, but whose evaluation passes through complex numbers."""

    @classmethod
    def eval(cls, value: Expr) -> Expr | None:
        return value if value.is_Number else None

    def _eval_evalf(self, prec: int) -> Expr | None:
        value = self.args[0]._eval_evalf(prec) if not self.free_symbols else None
        return None if value is None else value.as_real_imag()[0]


def value_at(expr: Basic, symbol: Basic, value: Expr | int) -> Expr:
    """`expr` with `symbol` replaced, in a time that does not grow with the length of a table."""
    point = {symbol: S(value)}
    if isinstance(expr, Listed) and (index := expr.args[0].xreplace(point)).is_Integer:
        return expr.args[int(index) + 1]
    return expr.xreplace(point)
