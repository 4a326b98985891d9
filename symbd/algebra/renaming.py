"""Swapping symbols for others without letting the new ones' assumptions change a formula."""

from collections.abc import Mapping

from sympy import Basic, Derivative, Function, Max, Min, Piecewise, hyper
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational


def renamed(expr: Basic, names: Mapping[Basic, Basic]) -> Basic:
    """With a positive n, `xreplace` would turn the branch for n = 0 into False. This keeps it."""
    if not expr.args or expr in names:
        return names.get(expr, expr)
    if isinstance(expr, Derivative):
        return expr.xreplace(names)
    args = [renamed(arg, names) for arg in expr.args]
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    if isinstance(expr, Relational | Piecewise | Min | Max | Function) and not isinstance(
        expr, AppliedUndef | hyper
    ):
        return expr.func(*args, evaluate=False)
    return expr.func(*args)
