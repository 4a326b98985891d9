"""What Python's numbers and library functions mean in SymPy."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

import sympy
from sympy import Expr, Float, Rational, S, false, true
from sympy.logic.boolalg import Boolean

from symbd.errors import InputError
from symbd.reading import operations
from symbd.reading.operations import call, compare

_CONSTANTS = {math.e: S.Exp1, math.pi: S.Pi, math.inf: S.Infinity, -math.inf: S.NegativeInfinity}
_LIBRARIES = frozenset(["builtins", "math", "numpy", "sympy", "mpmath", "scipy", "fractions"])


def is_condition(value: object) -> bool:
    # A Symbol is a Boolean too.
    return isinstance(value, bool | Boolean) and not isinstance(value, Expr)


def as_value(value: Any) -> Expr:
    """A number or an expression, with floats as exact decimals and truth as 1 or 0."""
    if isinstance(value, Expr):
        return value.xreplace({x: operations.number(str(x)) for x in value.atoms(Float)})
    if is_condition(value):
        return operations.indicator(as_condition(value))
    if isinstance(value, numbers.Rational):
        return Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float) and value in _CONSTANTS:
        return _CONSTANTS[value]
    if isinstance(value, numbers.Real | Decimal) and math.isfinite(value):
        return operations.number(str(value))
    raise InputError(f"{value!r:.40} is not a number or a SymPy expression")


def as_condition(value: Any) -> Boolean:
    if value is None or isinstance(value, bool):
        return true if value else false
    return value if is_condition(value) else compare("!=", as_value(value), S.Zero)


def _numeric(name: str, *arguments: Any) -> Expr:
    if name in ("min", "max") and len(arguments) == 1 and isinstance(arguments[0], tuple | list):
        arguments = tuple(arguments[0])
    return call(name, *map(as_value, arguments))


def _truncate(argument: Any) -> Expr:
    value = as_value(argument)
    if value.is_integer:
        return value
    cases = [(call("floor", value), compare(">=", value, S.Zero)), (call("ceiling", value), true)]
    return operations.piecewise(cases)


def _ratio(numerator: Any, denominator: Any = 1) -> Expr:
    return operations.divide(as_value(numerator), as_value(denominator))


def _piecewise(*cases: tuple[Any, Any]) -> Expr:
    return operations.piecewise([(as_value(value), as_condition(condition)) for value, condition in cases])


def _relation(relation: str, left: Any, right: Any) -> Boolean:
    return compare(relation, as_value(left), as_value(right))


_MEANINGS: dict[str, Callable[..., Any]] = {
    **{name: partial(_numeric, name) for name in operations.FUNCTIONS},
    **{synonym: partial(_numeric, name) for synonym, name in operations.SYNONYMS.items()},
    **dict.fromkeys(["float", "float64", "Integer", "sympify"], as_value),
    **dict.fromkeys(["int", "trunc"], _truncate),
    **dict.fromkeys(["Rational", "Fraction"], _ratio),
    "gamma": partial(_numeric, "Gamma"),
    "power": partial(_numeric, "pow"),
    "perm": partial(_numeric, "ff"),
    "remainder": partial(_numeric, "mod"),
    "log1p": lambda x: call("log", 1 + as_value(x)),
    "expm1": lambda x: call("exp", as_value(x)) - 1,
    "clip": lambda x, low, high: _numeric("min", _numeric("max", x, low), high),
    "where": lambda condition, value, other: _piecewise((value, condition), (other, True)),
    "bool": as_condition,
    "Piecewise": _piecewise,
    "Equality": partial(_relation, "="),
    "Unequality": partial(_relation, "!="),
    "And": lambda *conditions: sympy.And(*map(as_condition, conditions)),
    "Or": lambda *conditions: sympy.Or(*map(as_condition, conditions)),
    "Not": lambda condition: operations.negation(as_condition(condition)),
}
# The same name means something else in these libraries.
_FALSE_FRIENDS = frozenset([("math", "remainder"), ("numpy", "min"), ("numpy", "max"), ("scipy", "root")])


def library_meaning(function: Any) -> Callable[..., Any] | None:
    """The symbolic counterpart of a function such as `min` or `math.exp`, if it has one."""
    if function is S:
        return as_value
    if isinstance(function, sympy.core.function.UndefinedFunction | sympy.Lambda):
        return lambda *arguments: function(*map(as_value, arguments))
    module = getattr(function, "__module__", None) or type(function).__module__
    library, name = str(module).split(".")[0], getattr(function, "__name__", "")
    if library not in _LIBRARIES or (library, name) in _FALSE_FRIENDS or "random" in module:
        return None
    return _MEANINGS.get(name)
