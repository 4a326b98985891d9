"""Checks that every displayed row of a derivation is true, with marks such as π_n supplied by brute force."""

import operator
from itertools import pairwise

import sympy
from brute import close, mp, number
from scipy.integrate import quad

from symbd.algebra.continued import ContinuedFraction
from symbd.formula import Birth, Death, Hit, Mark, Odds, Prob, Weight, meaning

FAR = 4000
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Unchecked(Exception):
    """A series that diverges, or that converges too slowly to be added up here, or a mark with no known value."""


def plug(expr, values):
    """Substitute by name, as a user would, with nothing but SymPy's own `subs`."""
    while isinstance(expr, sympy.Piecewise) and all(s.name in values for s in expr.args[0].cond.free_symbols):
        # SymPy substitutes in every branch, which is slow where there are many.
        branch, when = expr.args[0]
        expr = branch if plug(when, values) else sympy.Piecewise(*expr.args[1:], evaluate=False)
    return expr.subs({s: sympy.sympify(values[s.name]) for s in expr.free_symbols if s.name in values})


def value(expr, point, marks):
    """`point` holds SymPy numbers by symbol, and `marks` holds Python functions by mark class."""
    if isinstance(expr, ContinuedFraction):
        return _continued(expr, point, marks)
    if not expr.has(Mark, ContinuedFraction, sympy.Sum, sympy.Product, sympy.Piecewise):
        plain = expr.xreplace(point)
        return number(plain if plain.is_Rational else sympy.re(plain.evalf(30)))
    if isinstance(expr, Mark):
        args = [arg.xreplace(point) for arg in expr.args]
        return number(marks[type(expr)](*(int(arg) if arg.is_Integer else number(arg) for arg in args)))
    if isinstance(expr, sympy.Piecewise):
        return value(next(branch for branch, when in expr.args if when.xreplace(point)), point, marks)
    if isinstance(expr, sympy.Sum | sympy.Product):
        return _repeated(expr, point, marks)
    if isinstance(expr, sympy.Integral):
        ((x, *ends),) = expr.limits
        low, high = (float(end.xreplace(point)) for end in ends)
        return number(quad(lambda u: value(expr.function, {**point, x: sympy.Float(u)}, marks), low, high)[0])
    parts = [value(arg, point, marks) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return mp.fsum(parts) if expr.is_Add else mp.fprod(parts)
    return parts[0] ** parts[1] if expr.is_Pow else getattr(mp, type(expr).__name__)(*parts)


def _repeated(expr, point, marks):
    *inner, (index, first, last) = expr.limits
    term = expr.func(expr.function, *inner) if inner else expr.function
    first, last = int(first.xreplace(point)), last.xreplace(point)
    if last.is_finite:
        terms = [value(term, {**point, index: sympy.Integer(i)}, marks) for i in range(first, int(last) + 1)]
        return mp.fsum(terms) if isinstance(expr, sympy.Sum) else mp.fprod(terms)
    total = mp.zero
    for i in range(first, first + 150):
        total += (latest := value(term, {**point, index: sympy.Integer(i)}, marks))
        if i > first + 15 and abs(latest) < 1e-14 * abs(total):
            return total
        if i == first + 40 and abs(latest) > 1e-4 * abs(total):
            break
    raise Unchecked


def _continued(expr, point, marks):
    b, a, (index, first, last), tail = expr.args
    first, last = int(first.xreplace(point)), last.xreplace(point)

    def cut_at(deepest, total):
        for level in range(deepest, first - 1, -1):
            here = {**point, index: sympy.Integer(level)}
            total = value(b, here, marks) - (total and value(a, here, marks) / total)
        return total

    if last.is_finite:
        return cut_at(int(last), value(tail, point, marks))
    if not close(cut_at(first + 30, 0), deeper := cut_at(first + 45, 0), 1e-10):
        raise Unchecked
    return deeper


def chain_marks(brute):
    return {
        Birth: brute.birth,
        Death: brute.death,
        Weight: brute.weight,
        Prob: brute.pmf,
        Odds: brute.odds,
        Hit: brute.hit,
    }


def check_rows(derivation, values, marks, states):
    """Assert each row at each of `states` that it speaks of. Returns how many comparisons were made."""
    checked = 0
    for step in derivation.steps:
        if not step.given.has(Mark) and plug(step.given, values) == sympy.false:
            continue
        for line in step.lines:
            sides = [meaning(side) for side in line.sides]
            symbols = set().union(*(part.free_symbols for part in (*sides, line.where)))
            point = {s: sympy.sympify(values[s.name]) for s in symbols if s.name in values and not s.is_Dummy}
            free = symbols - point.keys()
            for (left, right), relation in zip(pairwise(sides), line.relations, strict=True):
                for state in range(FAR, FAR + 6) if relation == "->" else states if free else [0]:
                    here = point | dict.fromkeys(free, sympy.Integer(state))
                    if line.where.xreplace(here) == sympy.false:
                        continue
                    try:
                        a, b = value(left, here, marks), value(right, here, marks)
                    except Unchecked:
                        break
                    assert _holds(a, relation, b), f"{step.kind}: {left} {relation} {right} at {here}: {a}, {b}"
                    checked += 1
    return checked


def _holds(a, relation, b):
    if relation in _ORDER:
        return _ORDER[relation](a, b) or close(a, b)
    if relation == "->":
        return a > 5 if mp.isinf(b) else abs(a - b) < 0.15 * max(1, abs(b))
    return close(a, b, 1e-9) or abs(a - b) < 1e-25
