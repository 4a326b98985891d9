"""The value of a formula at a point, to a stated number of digits.

Rational parts, conditions and limits of sums are worked exactly, and the rest in mpmath, at a precision that
rises until two runs agree. Only the branch of a Piecewise that applies is ever evaluated.
"""

import operator
import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from math import ceil, floor, prod
from typing import Any

import mpmath
import sympy
from sympy import Basic, Expr, Float, Product, Rational, S, Sum, Symbol

from symbd.algebra.held import Held
from symbd.algebra.long_sums import sum_of
from symbd.errors import Undecided

Point = Mapping[Symbol, Any]
EXACT = (int, Fraction)
_MOST_EXACT_BITS = 4000
_DOUBLINGS = 7
_FUNCTIONS = {
    "RisingFactorial": "rf",
    "FallingFactorial": "ff",
    "Abs": "fabs",
    "RealPart": "re",
    "polygamma": "psi",
    "uppergamma": "gammainc",
}
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_local = threading.local()


def approximate(expr: Expr, point: Point, digits: int = 15) -> Expr:
    """`expr` at `point` as a SymPy Float, or as an infinity.

    >>> from sympy import exp, symbols
    >>> x = symbols("x")
    >>> approximate(exp(x) - 1 - x, {x: Rational(1, 10**40)}, 5)
    5.0000e-81
    """
    previous = None
    for doubling in range(_DOUBLINGS):
        walker = Walker(digits + 10 * 2**doubling)
        try:
            value = walker.value(expr, walker.point(point))
        except ZeroDivisionError:
            continue
        if isinstance(value, EXACT):
            return Float(Rational(value.numerator, value.denominator), digits)
        mp = walker.mp
        if mp.isinf(value):
            return S.Infinity if value > 0 else S.NegativeInfinity
        # A zero may be cancellation that more digits will resolve.
        if previous is not None and value and abs(value - previous) <= abs(value) * mp.mpf(10) ** -(digits + 1):
            if abs(mp.im(value)) > abs(value) * mp.mpf(10) ** -digits:
                raise Undecided("the formula has no real value at this point")
            return Float(mpmath.make_mpf(mp.re(value)._mpf_), digits)
        previous = value
    if previous is not None and abs(previous) < walker.mp.mpf(10) ** -(walker.digits - digits):
        return Float(0, digits)
    raise Undecided(f"the formula could not be evaluated to {digits} digits at this point")


def is_true(condition: Basic, point: Point) -> bool:
    walker = Walker(60)
    return bool(walker.value(condition, walker.point(point)))


def substitute(expr: Basic, point: Mapping[Symbol, Expr]) -> Basic:
    """`expr` at `point`, exactly, with no work spent on branches that do not apply."""
    if isinstance(expr, sympy.Piecewise):
        numbers = {symbol: value for symbol, value in point.items() if not S(value).free_symbols}
        for value, condition in expr.args:
            if not condition.free_symbols <= numbers.keys():
                break
            if is_true(condition, numbers):
                return substitute(value, point)
    elif expr.has(sympy.Piecewise) and not isinstance(expr, Sum | Product):
        return expr.func(*(substitute(arg, point) for arg in expr.args))
    return expr.xreplace(point)


class Walker:
    """One evaluation at one working precision."""

    def __init__(self, digits: int, most_terms: int = 200_000) -> None:
        self.digits, self.most_terms = digits, most_terms
        contexts = _local.__dict__.setdefault("contexts", {})
        if digits not in contexts:
            if len(contexts) > 20:
                contexts.clear()
            contexts[digits] = mpmath.MPContext()
            contexts[digits].dps = digits
        self.mp = contexts[digits]
        self._products: dict[Any, list[Any]] = {}

    def finer(self, digits: int) -> "Walker":
        return Walker(digits, self.most_terms)

    def indices(self, first: int, last: int) -> range:
        if last - first > self.most_terms:
            raise Undecided(f"the formula needs more than {self.most_terms} terms at this point")
        return range(first, last + 1)

    def point(self, point: Point) -> dict[Symbol, Any]:
        return {symbol: self.value(S(value), {}) for symbol, value in point.items()}

    def real(self, value: Any) -> Any:
        if isinstance(value, Fraction):
            return self.mp.mpf(value.numerator) / value.denominator
        return self.mp.convert(value)

    def value(self, expr: Basic, point: Point) -> Any:
        if expr.is_Symbol:
            return point[expr]
        if expr.is_Rational:
            return expr.p if expr.q == 1 else Fraction(expr.p, expr.q)
        if isinstance(expr, Held):
            return expr.value
        if expr.is_Add:
            return self._combine(sum, expr, point)
        if expr.is_Mul:
            return self._combine(prod, expr, point)
        if expr.is_Pow:
            return self._power(self.value(expr.base, point), self.value(expr.exp, point))
        if expr.is_Relational or expr.is_Boolean:
            return self._truth(expr, point)
        if isinstance(expr, sympy.Piecewise):
            for value, condition in expr.args:
                if self._truth(condition, point):
                    return self.value(value, point)
            raise Undecided("no branch of the formula covers this point")
        if isinstance(expr, Sum):
            return sum_of(expr, point, self)
        if isinstance(expr, Product):
            return self._product(expr, point)
        if expr.is_Atom or isinstance(expr, sympy.CRootOf):
            return self._by_sympy(expr, {})
        return self._function(expr, point)

    def _combine(self, operation: Callable[..., Any], expr: Basic, point: Point) -> Any:
        values = [self.value(arg, point) for arg in expr.args]
        exact = operation(value for value in values if isinstance(value, EXACT))
        inexact = [value for value in values if not isinstance(value, EXACT)]
        if not inexact or (operation is prod and exact == 0):
            return plain(exact)
        return operation(inexact, start=self.real(exact))

    def _power(self, base: Any, exponent: Any) -> Any:
        if isinstance(base, EXACT) and isinstance(exponent, int):
            size = max(base.numerator.bit_length(), base.denominator.bit_length()) - 1
            if size * abs(exponent) <= _MOST_EXACT_BITS:
                return plain(Fraction(base) ** exponent)
        return self.real(base) ** (exponent if isinstance(exponent, int) else self.real(exponent))

    def _truth(self, condition: Basic, point: Point) -> bool:
        if condition.is_Relational:
            left, right = (self.value(side, point) for side in condition.args)
            if not (isinstance(left, EXACT) and isinstance(right, EXACT)):
                left, right = self.real(left), self.real(right)
                if self.mp.almosteq(left, right, self.mp.mpf(10) ** (5 - self.digits), 0):
                    left = right
            return _COMPARISONS[condition.rel_op](left, right)
        if isinstance(condition, sympy.And | sympy.Or):
            gather = all if isinstance(condition, sympy.And) else any
            return gather(self._truth(arg, point) for arg in condition.args)
        if isinstance(condition, sympy.Not):
            return not self._truth(condition.args[0], point)
        return bool(condition) if condition.is_Atom else self._truth(condition.to_nnf(), point)

    def _product(self, expr: Product, point: Point) -> Any:
        index, first, last = expr.limits[0]
        start, stop = self.value(first, point), self.value(last, point)
        others = frozenset((symbol, point[symbol]) for symbol in expr.function.free_symbols - {index})
        partial = self._products.setdefault((expr.function, start, others), [self.mp.one])
        for i in self.indices(start + len(partial) - 1, stop):
            partial.append(partial[-1] * self.real(self.value(expr.function, {**point, index: i})))
        return partial[max(stop - start + 1, 0)]

    def _function(self, expr: Basic, point: Point) -> Any:
        name = type(expr).__name__
        if name == "Listed":
            return self.value(expr.args[self.value(expr.args[0], point) + 1], point)
        if name == "hyper":
            upper, lower = ([self.real(self.value(a, point)) for a in group] for group in expr.args[:2])
            argument = self.real(self.value(expr.argument, point))
            return self.mp.hyper(upper, lower, argument, maxterms=10**7)
        if not expr.is_Function and name not in ("Min", "Max"):
            return self._by_sympy(expr, point)
        values = [self.value(arg, point) for arg in expr.args]
        if name in _EXACT_FUNCTIONS and all(isinstance(value, EXACT) for value in values):
            return plain(_EXACT_FUNCTIONS[name](*values))
        reals = [self.real(value) for value in values]
        if name in ("floor", "ceiling"):
            return int(self.mp.floor(reals[0]) if name == "floor" else self.mp.ceil(reals[0]))
        if name in ("Min", "Max"):
            return _EXACT_FUNCTIONS[name](*reals)
        if name == "factorial" and isinstance(values[0], int) and values[0] < 0:
            return self.mp.inf
        if name == "lowergamma":
            return self._lower_gamma(*reals)
        if isinstance(expr, sympy.core.function.AppliedUndef):
            raise Undecided(f"{expr.func} is an abstract function, so it has no numerical value")
        function = getattr(self.mp, _FUNCTIONS.get(name, name), None)
        return function(*reals) if function else self._by_sympy(expr, point)

    def _lower_gamma(self, a: Any, x: Any) -> Any:
        # mpmath's gammainc gives up when a and x are both large; this series has positive terms only.
        return x**a * self.mp.exp(-x) / a * self.mp.hyp1f1(1, a + 1, x, maxterms=10**7)

    def _by_sympy(self, expr: Basic, point: Point) -> Any:
        known = {
            symbol: Rational(value.numerator, value.denominator) if isinstance(value, EXACT) else S(value)
            for symbol, value in point.items()
        }
        parts = expr.xreplace(known).evalf(self.digits).as_real_imag()
        if not all(part.is_Number and part is not S.NaN for part in parts):
            raise Undecided(f"{expr} has no numerical value at this point")
        real, imaginary = (self.mp.make_mpf(part._as_mpf_val(self.mp.prec)) for part in parts)
        return self.mp.mpc(real, imaginary) if imaginary else real


def plain(value: Any) -> Any:
    """A whole Fraction as an int."""
    return value.numerator if isinstance(value, Fraction) and value.denominator == 1 else value


_EXACT_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "floor": floor,
    "ceiling": ceil,
    "Mod": operator.mod,
    "Abs": abs,
    "Unassuming": plain,
    "Min": min,
    "Max": max,
}
