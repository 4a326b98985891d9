"""Births and deaths at rates that are affine in the state, solved through the generating function."""

from dataclasses import dataclass
from functools import cached_property

from sympy import Dummy, Expr, Max, Min, Mul, S, binomial, cancel, exp, expand_mul, factor, factorial

from symbd.algebra.exact import Series
from symbd.algebra.facts import Facts
from symbd.derive.transient.solution import Law, Row, Solution
from symbd.derive.transient.window import Window
from symbd.symbols import t


@dataclass(frozen=True)
class Shape:
    """With m states below it, a state has the birth rate arrivals + splitting·m and the death rate dying·m."""

    arrivals: Expr
    splitting: Expr
    dying: Expr


def affine_shape(window: Window, facts: Facts) -> Shape | None:
    """The shape of the rates, if they are affine and fall to 0 at the ends of the window by themselves."""
    birth, death = window.line(window.birth), window.line(window.death)
    if not birth or not death or death[1] != 0 or death[0] == 0:
        return None
    if window.high is not S.Infinity and expand_mul(birth[1] + birth[0] * (window.high - window.low)) != 0:
        return None
    return Shape(birth[1], S.Zero if facts.is_zero(birth[0]) else birth[0], death[0])


class Affine(Solution):
    """Individuals act independently, so the law is a convolution of two classical ones.

    It is written with two functions of time. Without splitting they are the probability that an individual
    survives and the mean number of newcomers; in a finite population, the probabilities that a place is taken
    if it was, and if it was not, at time 0; with splitting, the probability that a family has died out and the
    ratio of the geometric law of its size.
    """

    @cached_property
    def shape(self) -> Shape:
        found = affine_shape(self.window, self.facts)
        assert found is not None
        return found

    @cached_property
    def form(self) -> str:
        return ("finite", "immigration", "branching")[self.facts.sign(self.shape.splitting) + 1]

    def functions(self, facts: Facts) -> tuple[Expr, Expr]:
        arrivals, up, down = (facts.reduce(x) for x in (self.shape.arrivals, self.shape.splitting, self.shape.dying))
        if self.form == "immigration":
            return exp(-down * t), Mul(arrivals / down, 1 - exp(-down * t))
        if self.form == "finite":
            total = down - up
            return (-up + down * exp(-total * t)) / total, Mul(-up / total, 1 - exp(-total * t))
        if facts.is_zero(up - down):
            return down * t / (1 + down * t), down * t / (1 + down * t)
        growth = exp(factor(up - down) * t)
        ratio = (growth - 1) / (up * growth - down)
        return down * ratio, up * ratio

    def law(self, facts: Facts) -> Law:
        return Law(self.rows(*self.functions(facts), facts), self.form)

    def pgf(self, z: Expr, facts: Facts) -> Expr:
        return self.generating(z, *self.functions(facts), facts)

    def generating(self, z: Expr, a: Expr, b: Expr, facts: Facts) -> Expr:
        low, k = self.window.low, self.start - self.window.low
        if self.form == "immigration":
            return z**low * (1 - a + a * z) ** k * exp(b * (z - 1))
        if self.form == "finite":
            return z**low * (1 - a + a * z) ** k * (1 - b + b * z) ** (self.window.high - self.start)
        family = (a + (1 - a - b) * z) / (1 - b * z)
        return z**low * family**k * ((1 - b) / (1 - b * z)) ** self.families(facts)

    def families(self, facts: Facts) -> Expr:
        """Immigration acts as this many families that never die out."""
        return cancel(facts.reduce(self.shape.arrivals / self.shape.splitting))

    def rows(self, a: Expr, b: Expr, facts: Facts) -> tuple[Row, ...]:
        low, high = self.window.low, self.window.high
        k, m, j = self.start - low, self.n - low, Dummy("j", integer=True)
        first, last, rows = S.Zero, Min(k, m, evaluate=False), []
        if self.form == "immigration":
            outside, term = exp(-b), _binomial_law(k, a, j) * b ** (m - j) / factorial(m - j)
        elif self.form == "finite":
            free = high - self.start
            outside, term = S.One, _binomial_law(k, a, j) * _binomial_law(free, b, m - j)
            first, last = (m, m) if free == 0 else (Max(0, m - free, evaluate=False), last)
        elif (r := self.families(facts)) != 0:
            outside = (1 - b) ** r
            term = _binomial_law(k, 1 - a, j) * binomial(m + r - 1, m - j) * (1 - b) ** j * b ** (m - j)
        else:
            rows, low = [Row(low, low, a**k)], low + 1
            outside, first, last = S.One, S.One, S.One if k == 1 else last
            term = _binomial_law(k, 1 - a, j) * binomial(m - 1, j - 1) * (1 - b) ** j * b ** (m - j)
        if k == 0:
            first, last = (S.Zero, S.Zero) if not rows else (first, S.Zero)
        return (*rows, Row(low, high, outside * Series(term, (j, first, last))))


def _binomial_law(trials: Expr, chance: Expr, successes: Expr) -> Expr:
    return binomial(trials, successes) * chance**successes * (1 - chance) ** (trials - successes)
