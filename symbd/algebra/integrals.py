"""The integral from 0 to t of a formula in t: term by term where it is made of powers and exponentials."""

from sympy import (
    Add,
    Dummy,
    Eq,
    Expr,
    Integral,
    Piecewise,
    S,
    Symbol,
    cos,
    exp,
    expand_mul,
    factorial,
    preorder_traversal,
    sin,
    true,
)

from symbd.algebra.cases import branches
from symbd.algebra.facts import Facts
from symbd.algebra.gathering import gathered
from symbd.algebra.ranges import linear_parts
from symbd.algebra.renaming import renamed
from symbd.algebra.tidy import size

Shape = tuple[int, Expr, Expr]
_CONSTANT: Shape = (0, S.Zero, S.One)
_LARGEST_EXPANDED = 1500


def integrated(expr: Expr, t: Symbol) -> Expr:
    """
    >>> t = Symbol("t", positive=True)
    >>> integrated(1 + exp(-t), t)
    t + 1 - exp(-t)
    """
    forks = [part for part in preorder_traversal(expr) if isinstance(part, Piecewise) and part.has(t)]
    conditions = [condition for _, condition in forks[0].args] if forks else []
    if forks and not any(c.has(t) or c.atoms(Dummy) for c in conditions):
        alike = [fork for fork in forks if [condition for _, condition in fork.args] == conditions]
        options = (renamed(expr, {fork: fork.args[i][0] for fork in alike}) for i in range(len(conditions)))
        return branches([(integrated(option, t), c) for option, c in zip(options, conditions, strict=True)])
    terms = _by_shape(expr, t) if size(expr, _LARGEST_EXPANDED) <= _LARGEST_EXPANDED else None
    if terms is None:
        u = Dummy("u", positive=True)
        return Integral(expr.xreplace({t: u}), (u, 0, t))
    return Add(*(_of_term(gathered(factor, Facts(), 2), *shape, t) for shape, factor in terms.items()))


def _by_shape(expr: Expr, t: Symbol) -> dict[Shape, Expr] | None:
    """The factor of t^k·exp(ct)·wave, for each k, c and wave, which is 1, a sine or a cosine."""
    if not expr.has(t):
        return {_CONSTANT: expr}
    if expr == t:
        return {(1, S.Zero, S.One): S.One}
    if isinstance(expr, exp | sin | cos):
        line = linear_parts(expr.args[0], t)
        if not line or line[1] != 0:
            return None
        return {(0, line[0], S.One) if isinstance(expr, exp) else (0, S.Zero, expr): S.One}
    is_power = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 6
    if not (expr.is_Add or expr.is_Mul or is_power):
        return None
    found: dict[Shape, Expr] = {} if expr.is_Add else {_CONSTANT: S.One}
    for part in [expr.base] * expr.exp if is_power else expr.args:
        if (shapes := _by_shape(part, t)) is None:
            return None
        pairs = list(shapes.items())
        if not expr.is_Add:
            pairs = [
                ((j + k, expand_mul(b + c), v * w), x * y) for (j, b, v), x in found.items() for (k, c, w), y in pairs
            ]
            found = {}
        for shape, factor in pairs:
            found[shape] = found.get(shape, S.Zero) + factor
    is_simple = all(wave == 1 or (power == 0 and isinstance(wave, sin | cos)) for power, _, wave in found)
    return found if is_simple else None


def _of_term(factor: Expr, power: int, rate: Expr, wave: Expr, t: Symbol) -> Expr:
    if wave != 1:
        speed = expand_mul(wave.args[0] / t)
        primitive = exp(rate * t) * (rate * wave - wave.diff(t))
        scale = gathered(factor / (rate**2 + speed**2), Facts(), 2)
        return scale * (primitive - primitive.xreplace({t: S.Zero}))
    flat = factor * t ** (power + 1) / (power + 1)
    if rate == 0 or factor == 0:
        return flat
    partial = Add(*((-rate * t) ** j / factorial(j) for j in range(power + 1)))
    scale = gathered(factor * factorial(power) / (-rate) ** (power + 1), Facts(), 2)
    value = scale * (1 - partial * exp(rate * t))
    return value if rate.is_nonzero else branches([(flat, Eq(rate, 0, evaluate=False)), (value, true)])
