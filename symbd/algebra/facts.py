"""What is known about the parameters, and the signs that follow from it.

A question that the facts leave open raises `Split`. `cases.by_cases` then asks again under each answer, so
the rest of the algebra is written as though every sign were known.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product

from sympy import Add, Eq, Expr, Ge, Gt, Le, Lt, Mod, Mul, Ne, S, Symbol, exp, expand_mul, factor, log
from sympy.core.relational import Relational

from symbd.algebra.linear import Row, feasible, row

Signs = frozenset[int]
NEGATIVE, ZERO, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
ANY = NEGATIVE | ZERO | POSITIVE
RELATIONS: dict[Signs, type[Relational]] = {
    NEGATIVE: Lt,
    NEGATIVE | ZERO: Le,
    ZERO: Eq,
    NEGATIVE | POSITIVE: Ne,
    ZERO | POSITIVE: Ge,
    POSITIVE: Gt,
}
SIGNS_OF = {relation: signs for signs, relation in RELATIONS.items()}


def mirrored(signs: Signs) -> Signs:
    return frozenset(-sign for sign in signs)


@dataclass(frozen=True)
class Guard:
    """The statement that `expr` has one of `signs`."""

    expr: Expr
    signs: Signs

    def relation(self) -> Relational:
        """The statement as one would write it: λ < sμ, with no minus sign on either side."""
        expr, signs = _without_needless_numbers(expand_mul(self.expr)), self.signs
        constant = expr.as_coeff_Add()[0]
        if expr.is_integer and (constant, signs) in _WITHOUT_THE_ONE:
            expr, signs = expr - constant, _WITHOUT_THE_ONE[constant, signs]
        right = -Add(*(term for term in Add.make_args(expr) if term.could_extract_minus_sign()))
        left = expr + right
        if left.is_number or (_has_lambda(right) and not _has_lambda(left)):
            left, right, signs = right, left, mirrored(signs)
        return RELATIONS[signs](left, right, evaluate=False)


def _without_needless_numbers(expr: Expr) -> Expr:
    """λ/6 - 1 as λ - 6, and λ/2 - μ as λ - 2μ."""
    number, rest = expr.as_coeff_Add()[1].as_coeff_Mul()
    is_one_rate = not rest.is_Add and not rest.is_integer and number.is_Rational and number != 0
    return expand_mul(expr / abs(number)) if is_one_rate else expr.primitive()[1]


def _has_lambda(side: Expr) -> bool:
    return any(symbol.name == "lambda" for symbol in side.free_symbols)


_WITHOUT_THE_ONE = {
    (S.One, POSITIVE): POSITIVE | ZERO,
    (S.One, NEGATIVE | ZERO): NEGATIVE,
    (S.NegativeOne, NEGATIVE): NEGATIVE | ZERO,
    (S.NegativeOne, POSITIVE | ZERO): POSITIVE,
}


class Split(Exception):
    """The work must be done once for each of these guards."""

    def __init__(self, guards: Iterable[Guard]) -> None:
        self.guards = tuple(guards)


class Assume(Exception):
    """The work must be done again under these facts, which the derivation will state."""

    def __init__(self, facts: "Facts") -> None:
        self.facts = facts


@dataclass(frozen=True)
class Facts:
    """Guards that hold, beyond the symbols' own assumptions. `assumed` are those that symbd chose itself."""

    guards: tuple[Guard, ...] = ()
    assumed: tuple[Guard, ...] = ()
    integers: tuple[Expr, ...] = ()
    _known: dict[Expr, Signs] = field(default_factory=dict, init=False, compare=False, repr=False)

    def given(self, guard: Guard) -> "Facts":
        return replace(self, guards=(*self.guards, guard))

    def within(self, guard: Guard) -> "Facts | None":
        """The facts of one case, which know that 0 < M < 2 is M = 1. None if the case is then seen to be empty."""
        facts = self.given(guard)
        if guard.expr.is_integer and (1 in guard.signs) != (-1 in guard.signs):
            side = 1 if 1 in guard.signs else -1
            nearest = guard.expr - (0 if 0 in guard.signs else side)
            if side not in self.signs(nearest):
                facts = facts.given(Guard(nearest, ZERO))
        settled = ((facts.reduce(known.expr), known.signs) for known in facts.guards)
        return None if any(e.is_Rational and not facts.proves(e, signs) for e, signs in settled) else facts

    def assuming(self, guard: Guard) -> "Facts":
        return replace(self, guards=(*self.guards, guard), assumed=(*self.assumed, guard))

    def comparisons(self) -> list[Relational]:
        """The guards as they stand, to be tried at a point."""
        return [RELATIONS[guard.signs](guard.expr, 0, evaluate=False) for guard in self.guards]

    def excludes(self, guards: Iterable[Guard]) -> bool:
        """Whether these guards are proved not to hold together."""
        facts = self
        for guard in guards:
            if not facts.signs(guard.expr) & guard.signs:
                return True
            if not facts.proves(guard.expr, guard.signs):
                facts = facts.given(Guard(facts.essential(guard.expr), guard.signs))
        return False

    def signs(self, expr: Expr) -> Signs:
        """The signs that `expr` may have."""
        if expr.is_Rational:
            return frozenset({(expr.p > 0) - (expr.p < 0)})
        if expr not in self._known:
            self._known[expr] = self._signs(self.reduce(expr))
        return self._known[expr]

    def proves(self, expr: Expr, signs: Signs) -> bool:
        return self.signs(expr) <= signs

    def holds(self, expr: Expr, signs: Signs) -> bool:
        """Whether `expr` has one of `signs`; splits if that depends on the parameters."""
        possible = self.signs(expr)
        if possible <= signs or not possible & signs:
            return possible <= signs
        raise self._split(expr, [signs, ANY - signs])

    def sign(self, expr: Expr) -> int:
        possible = self.signs(expr)
        if len(possible) > 1:
            raise self._split(expr, [NEGATIVE, ZERO, POSITIVE])
        return min(possible, default=0)

    def is_zero(self, expr: Expr) -> bool:
        return self.holds(expr, ZERO)

    def assume(self, expr: Expr, signs: Signs) -> None:
        if not self.proves(expr, signs):
            essential = self.essential(expr)
            if Guard(essential, signs) not in self.guards:
                raise Assume(self.assuming(Guard(essential, signs)))

    def is_integer(self, expr: Expr) -> bool:
        return any(expand_mul(expr - known).is_integer for known in (S.Zero, *self.integers))

    def assume_integer(self, expr: Expr) -> None:
        if not self.is_integer(expr):
            raise Assume(replace(self, integers=(*self.integers, expr)))

    def at_most(self, left: Expr, right: Expr) -> bool:
        """Whether left ≤ right, where either answer will do if they are equal."""
        if right is S.Infinity or left is S.Infinity:
            return right is S.Infinity
        if self.proves(left - right, NEGATIVE | ZERO):
            return True
        return not self.proves(left - right, POSITIVE | ZERO) and self.holds(left - right, NEGATIVE | ZERO)

    def least(self, values: Iterable[Expr]) -> Expr:
        least = S.Infinity
        for value in values:
            least = value if least is S.Infinity or not self.at_most(least, value) else least
        return least

    def residue(self, expr: Expr, period: int) -> int:
        """Asked of each symbol by itself, so that no case has both M and M + 1 even."""
        if period == 1:
            return 0
        expr = self.reduce(expr)
        terms = expand_mul(expr).as_coefficients_dict()
        if not expr.is_Atom and all(c.is_Integer and x.is_Atom and x.is_integer for x, c in terms.items()):
            return sum(int(c) * self.residue(x, period) for x, c in terms.items() if c % period) % period
        remainder = Mod(expr, period)
        return next((r for r in range(period - 1) if self.is_zero(remainder - r)), period - 1)

    def reduce(self, expr: Expr) -> Expr:
        """`expr` without the symbols that the equalities fix."""
        return expr.xreplace(self.solved) if self.solved else expr

    def essential(self, expr: Expr) -> Expr:
        """An expression with the sign of `expr`, and none of the factors whose sign is fixed."""
        kept = []
        for base, power in _sign_factors(self.reduce(expr)):
            signs = self._factor_signs(base)
            fixed = signs in (POSITIVE, NEGATIVE)
            kept.append(S(min(signs)) ** power if fixed else base**power)
        return expand_mul(Mul(*kept))

    @cached_property
    def solved(self) -> dict[Symbol, Expr]:
        solved: dict[Symbol, Expr] = {}
        for expr, signs in self._combined.items():
            solution = _solution(expand_mul(expr.xreplace(solved))) if signs == ZERO else {}
            solved = {symbol: value.xreplace(solution) for symbol, value in solved.items()} | solution
        return solved

    @cached_property
    def _combined(self) -> dict[Expr, Signs]:
        combined: dict[Expr, Signs] = {}
        for guard in self.guards:
            expr, signs = expand_mul(guard.expr), guard.signs
            if -expr in combined:
                expr, signs = -expr, mirrored(signs)
            combined[expr] = combined.get(expr, ANY) & signs
        return combined

    @cached_property
    def _reduced(self) -> dict[Expr, Signs]:
        """The guards, and what they and the solved symbols' own signs say of the symbols that remain."""
        reduced = dict(self._combined)
        carried = [(value, POSITIVE) for symbol, value in self.solved.items() if symbol.is_positive]
        carried += [(self.reduce(e), signs) for e, signs in self._combined.items() if self.reduce(e) != e]
        for expr, signs in carried:
            essential = Facts().essential(expr)
            reduced[essential] = reduced.get(essential, ANY) & signs
        return reduced

    @cached_property
    def _rows(self) -> list[Row]:
        return [r for expr, signs in self._reduced.items() for r in _as_rows(expr, signs)]

    def _signs(self, expr: Expr) -> Signs:
        if expr.is_Rational:
            return self.signs(expr)
        if _evident(expr) in (POSITIVE, NEGATIVE):
            return _evident(expr)
        factors = _sign_factors(expr)
        signs = POSITIVE
        for base, power in factors:
            signs = frozenset(a * b**power for a, b in product(signs, self._factor_signs(base)))
        if len(signs) > 1 and len(factors) > 1 and self.guards:
            signs &= self._factor_signs(self.essential(expr))
        return signs

    def _factor_signs(self, expr: Expr) -> Signs:
        signs = _evident(expr) & self._reduced.get(expr, ANY) & mirrored(self._reduced.get(-expr, ANY))
        if len(signs) <= 1:
            return signs
        return frozenset(s for s in signs if feasible([*self._rows, *_as_rows(expr, frozenset({s}))]))

    def _split(self, expr: Expr, groups: list[Signs]) -> Split:
        essential = self.essential(expr)
        open_factors = [base for base, _ in _sign_factors(essential) if len(self._factor_signs(base)) > 1]
        if open_factors and essential not in (open_factors[0], -open_factors[0]):
            essential, groups = open_factors[0], [NEGATIVE, ZERO, POSITIVE]
        possible = self._factor_signs(essential)
        return Split(Guard(essential, group & possible) for group in groups if group & possible)


def _as_rows(expr: Expr, signs: Signs) -> list[Row]:
    strict = 0 not in signs
    return [row(sign * expr, strict) for sign in (1, -1) if -sign not in signs]


def _evident(expr: Expr) -> Signs:
    """The signs that SymPy's assumptions allow, taken term by term because that is quick."""
    if expr.is_number and expr.is_zero is None and expr.equals(0):
        return ZERO
    terms = (expr,) if expr.is_number else Add.make_args(expr)
    if all(term.is_nonnegative for term in terms):
        return POSITIVE if any(term.is_positive for term in terms) else ZERO if expr.is_zero else POSITIVE | ZERO
    if all(term.is_nonpositive for term in terms):
        return NEGATIVE if any(term.is_negative for term in terms) else NEGATIVE | ZERO
    return ANY


@lru_cache(maxsize=4096)
def _sign_factors(expr: Expr) -> tuple[tuple[Expr, int], ...]:
    """Bases and powers, 1 or 2, whose product has the sign of `expr`."""
    if expr.is_number:
        return ((expr, 1),)
    if expr.is_Mul:
        return tuple(pair for arg in expr.args for pair in _sign_factors(arg))
    if expr.is_Pow and expr.exp.is_Integer:
        return tuple((base, 2 - power * int(expr.exp) % 2) for base, power in _sign_factors(expr.base))
    if isinstance(expr, log):
        return _sign_factors(expr.args[0] - 1)
    if not expr.is_Add or _is_linear(expr):
        return ((expr, 1),)
    constant, rest = expr.as_coeff_Add()
    power = rest / -constant if constant else None
    if isinstance(power, exp):
        return _sign_factors(-constant * power.exp)
    if power is not None and power.is_Pow and not power.exp.is_Integer and power.base.is_positive:
        return _sign_factors(-constant * power.exp * (power.base - 1))
    factored = factored_form(expr)
    if factored.is_Add:
        return ((expand_mul(factored), 1),)
    return _sign_factors(factored) if factored != expr else ((expr, 1),)


def _is_linear(expr: Expr) -> bool:
    return all(term.as_coeff_Mul()[1].is_Atom for term in expr.args)


@lru_cache(maxsize=4096)
def factored_form(expr: Expr) -> Expr:
    return factor(expr)


def _solution(expr: Expr) -> dict[Symbol, Expr]:
    """`expr` = 0 solved for a symbol in which it is linear: a real one with a simple value for choice."""
    solutions = []
    for symbol in expr.free_symbols:
        rest, part = expr.as_independent(symbol, as_Add=True)
        slope = expand_mul(part / symbol)
        if slope.has(symbol) or _evident(slope) not in (POSITIVE, NEGATIVE):
            continue
        value = -rest / slope
        if value.is_integer or not symbol.is_integer:
            rank = (bool(symbol.is_integer), not value.is_positive, not slope.is_number, symbol.name)
            solutions.append((rank, symbol, value))
    return {symbol: value for _, symbol, value in sorted(solutions, key=lambda found: found[0])[:1]}
