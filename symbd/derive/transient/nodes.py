"""Exact expressions for what has no closed form. Plain `.subs` and `.evalf` work on all of them."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from mpmath.libmp import prec_to_dps
from sympy import Basic, Expr, Float, Integer, Poly, S, Tuple, sympify

from symbd.algebra.arithmetics import decimals
from symbd.algebra.exact import Series, value_at
from symbd.algebra.numeric import approximate
from symbd.algebra.uniformisation import evolved
from symbd.errors import Undecided

_MOST_WRITTEN_OUT = 6
_MOST_TERMS = 600
_MARGIN = 10**4
_MOST_OPERATIONS = 2_000_000


class VanishingSeries(Series):
    """A series whose terms all become 0 at t = 0."""

    def __new__(cls, term: Expr, limits: Any) -> Expr:
        return S.Zero if sympify(term, strict=True).is_zero else super().__new__(cls, term, limits)


class KeptSeries(Series):
    """A sum that is written out only if it is very short, because exact sines of many angles are slow to form."""

    def __new__(cls, term: Expr, limits: Any) -> Expr:
        index, first, last = (sympify(part, strict=True) for part in limits)
        if not (last - first).is_number or last - first < _MOST_WRITTEN_OUT:
            return super().__new__(cls, term, limits)
        built = Expr.__new__(cls, term, Tuple(index, first, Integer(last)))
        built.is_commutative = True
        return built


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
    """An infinite sum whose terms are too involved for a ratio test. Its arguments start with index and first."""

    @property
    def term(self) -> Expr:
        return self.args[2]

    @abstractmethod
    def _total(self, digits: int) -> Expr | None: ...

    def _values(self, formula: Expr, digits: int) -> Iterator[Expr]:
        index, first = self.args[:2]
        return (approximate(formula, {index: first + i}, digits) for i in range(_MOST_TERMS))

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols:
            return None
        total = self._total(prec_to_dps(prec) + 2)
        if total is None:
            raise Undecided(f"the series diverges at this point, or needs more than {_MOST_TERMS} terms")
        return Float(total, precision=prec)

    def _latex(self, printer: Any) -> str:
        return printer._print(Expr.__new__(Series, self.term, Tuple(*self.args[:2], S.Infinity)))

    _sympystr = _latex


class Average(_LongSum):
    """`Average(j, first, value, mass, size)`: Σ value·mass, where the masses add up to 1.

    `size` bounds the values near j, so the mass that is still missing says when to stop.
    """

    @property
    def term(self) -> Expr:
        return self.args[2] * self.args[3]

    def _masses(self, digits: int) -> Iterator[Expr]:
        return self._values(self.args[3], digits)

    def _total(self, digits: int, spare: int = 20) -> Expr | None:
        value, size = self.args[2], self.args[4]
        total, missing, noise = S.Zero, S.One, Float(10) ** (5 - digits - spare)
        columns = (self._values(value, digits + 3), self._masses(digits + spare), self._values(size, 3))
        for amount, weight, reach in zip(*columns, strict=True):
            total, missing = total + amount * weight, missing - weight
            # A size of 0 at one index says nothing about the next.
            bound = (abs(missing) + noise) * (abs(reach) or 1) * _MARGIN
            if total and bound <= abs(total) * Float(10) ** -digits:
                return total
            if total and abs(missing) < noise:
                return self._total(digits, 2 * spare) if spare < _MOST_TERMS else None
        return total if not total and abs(missing) < noise else None


class BirthAverage(Average):
    """An `Average` over the law of a pure birth chain, whose rate and time are two more arguments.

    They give all the masses at once by uniformisation, where the formula would cancel heavily for each.
    """

    def _masses(self, digits: int) -> Iterator[Expr]:
        index, first, *_, rate, time = self.args
        done = 0
        while done < _MOST_TERMS:
            count = min(max(2 * done, 40), _MOST_TERMS)
            with decimals(digits) as numbers:
                rates, span = [numbers.of(value_at(rate, index, first + i)) for i in range(count)], numbers.of(time)
                if max(rates) * span * count > _MOST_OPERATIONS:
                    raise Undecided("the birth rates grow too fast for this series to be added up")
                rows = {i: {i + 1: rates[i]} if i < count else {} for i in range(count + 1)}
                law = evolved(rows, {0: numbers.of(S.One)}, span)
                masses = [numbers.expression(law[i]) if i in law else S.Zero for i in range(done, count)]
            yield from masses
            done = count


class Alternating(_LongSum):
    """`Alternating(j, first, term)`: Σ term, where the terms alternate and, once they are small, keep falling."""

    def _total(self, digits: int, spare: int = 5) -> Expr | None:
        total = largest = previous = S.Zero
        for term in self._values(self.term, digits + spare):
            total, largest = total + term, max(largest, abs(term))
            if abs(term) < previous and abs(term) <= abs(total) * Float(10) ** -digits:
                is_sound = largest <= abs(total) * Float(10) ** (spare - 2)
                return total if is_sound else self._total(digits, 4 * spare)
            previous = abs(term)
        return None
