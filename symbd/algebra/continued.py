"""A continued fraction that stays exact, and that plain `.subs` and `.evalf` handle correctly."""

from typing import Any

from mpmath.libmp import prec_to_dps
from sympy import Basic, Expr, Float, S, Tuple, sympify

from symbd.algebra.numeric import Walker
from symbd.errors import Undecided

_MOST_SYMBOLIC_LEVELS = 4
_MOST_NUMERIC_LEVELS = 1000
_DEEPEST = 2**17


class ContinuedFraction(Expr):
    """`ContinuedFraction(b, a, (k, first, last), tail)` is b(first) - a(first)/(b(first + 1) - … a(last)/tail).

    It is `tail` if there are no levels. If `last` is ∞, it is the limit of the fractions that are cut off.
    """

    is_commutative = True

    def __new__(cls, *parts: Any) -> Expr:
        b, a, limits, tail = (sympify(part, strict=True) for part in parts)
        k, first, last = limits
        count = last - first + 1
        is_numeric = first.is_Integer and tail.is_Rational and (a + b).free_symbols <= {k}
        if not count.is_Integer or count > (_MOST_NUMERIC_LEVELS if is_numeric else _MOST_SYMBOLIC_LEVELS):
            return Expr.__new__(cls, b, a, Tuple(*limits), tail)
        for level in range(count):
            tail = b.xreplace({k: last - level}) - a.xreplace({k: last - level}) / tail
        return tail

    @property
    def free_symbols(self) -> set[Basic]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[2][0]}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols:
            return None
        b, a, (k, first, last), tail = self.args
        digits = prec_to_dps(prec) + 3
        walker = Walker(2 * digits + 20)

        def at(expr: Expr, level: int = 0) -> Any:
            return walker.real(walker.value(expr, {k: level}))

        def down_from(deepest: int, value: Any) -> Any:
            for level in range(deepest, int(first) - 1, -1):
                value = at(b, level) - at(a, level) / value
            return value

        if last is not S.Infinity:
            return Float(down_from(int(last), at(tail)), digits)
        depth, previous = 32, walker.mp.inf
        while depth <= _DEEPEST:
            value = down_from(int(first) + depth, walker.mp.inf)
            if abs(value - previous) <= abs(value) * walker.mp.mpf(10) ** -digits:
                return Float(value, digits)
            depth, previous = 2 * depth, value
        raise Undecided("the continued fraction converges too slowly to be evaluated at this point")

    def _latex(self, printer: Any) -> str:
        b, a, (k, first, last), tail = self.args
        levels = [printer._print(part.xreplace({k: first + i})) for i in range(2) for part in (b, a)]
        end = (
            ""
            if last is S.Infinity
            else rf" - \cfrac{{{printer._print(a.xreplace({k: last}))}}}{{{printer._print(tail)}}}"
        )
        return r"\left({} - \cfrac{{{}}}{{{} - \cfrac{{{}}}{{\ddots{}}}}}\right)".format(*levels, end)
