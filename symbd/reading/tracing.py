"""The formula of a function that has no source, found by calling it with a symbolic state.

The function runs once for each path through it. Every comparison that it branches on is first
answered with true, and in a later run with false.
"""

import builtins
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any

from sympy import Expr, false, true
from sympy.logic.boolalg import Boolean

from symbd.errors import InputError
from symbd.reading import limits, operations
from symbd.reading.errors import LimitExceeded
from symbd.reading.python_values import as_condition, as_value, library_meaning

# These would tell the stand-in for the state from a number, and so take a path that no state takes.
_INTROSPECTION = frozenset(["isinstance", "type", "hasattr", "getattr", "id", "str", "repr", "format"])
_LONGEST_TYPED_FLOAT = 15


class _Abort(BaseException):
    """Ends a run, past any `except Exception` in the traced function."""


class _Path:
    def __init__(self, answers: Sequence[bool]) -> None:
        self.answers = list(answers)
        self.conditions: list[Boolean] = []

    def decide(self, condition: Boolean) -> bool:
        if condition is true or condition is false:
            return bool(condition)
        if condition not in self.conditions:
            if len(self.conditions) >= limits.MAX_TRACED_PATHS:
                raise _Abort("it has too many branches, or a loop that depends on the state")
            self.conditions.append(condition)
            self.answers += [True] * (len(self.conditions) - len(self.answers))
        return self.answers[self.conditions.index(condition)]


def _operator(operation: Callable[[Expr, Expr], Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "_Traced", other: Any) -> "_Traced":
        operands = [as_value(self.value), as_value(_plain(other))]
        return _Traced(operation(*(operands[::-1] if reflected else operands)), self.path)

    return method


def _both_ways(operation: Callable[[Expr, Expr], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _operator(operation), _operator(operation, reflected=True)


class _Traced:
    """A symbolic value, whose truth is decided by the path."""

    def __init__(self, value: Any, path: _Path) -> None:
        self.value, self.path = value, path

    __add__, __radd__ = _both_ways(operations.add)
    __sub__, __rsub__ = _both_ways(operations.subtract)
    __mul__, __rmul__ = _both_ways(operations.multiply)
    __truediv__, __rtruediv__ = _both_ways(operations.divide)
    __floordiv__, __rfloordiv__ = _both_ways(operations.floor_divide)
    __mod__, __rmod__ = _both_ways(partial(operations.call, "mod"))
    __pow__, __rpow__ = _both_ways(operations.power)
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = (
        _operator(partial(operations.compare, relation)) for relation in ("<", "<=", ">", ">=", "=", "!=")
    )

    def __neg__(self) -> "_Traced":
        return _Traced(-as_value(self.value), self.path)

    def __bool__(self) -> bool:
        return self.path.decide(as_condition(self.value))

    def __hash__(self) -> int:
        raise _Abort("it looks the state up in a dict or set")

    def __index__(self) -> int:
        raise _Abort("it needs the state as a plain number")


class _Module:
    def __init__(self, module: ModuleType, path: _Path) -> None:
        self._module, self._path = module, path

    def __getattr__(self, name: str) -> Any:
        if name == "random" or self._module.__name__ == "random":
            raise _Abort("it draws random numbers")
        return _stand_in(getattr(self._module, name), self._path)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return tuple(map(_plain, value))
    if isinstance(value, float) and len(repr(value).strip("-0.")) > _LONGEST_TYPED_FLOAT:
        # Python has already turned 1/3 into a float.
        fraction = Fraction(value).limit_denominator(10**6)
        return fraction if float(fraction) == value else value
    return value.value if isinstance(value, _Traced) else value


def _stand_in(value: Any, path: _Path) -> Any:
    """What the traced function sees in place of a value from outside it."""
    if callable(value) and (meaning := library_meaning(value)):
        return lambda *arguments: _Traced(meaning(*map(_plain, arguments)), path)
    if isinstance(value, Expr | float):
        return _Traced(as_value(value), path)
    if isinstance(value, ModuleType):
        return _Module(value, path)
    if isinstance(value, FunctionType):
        return lambda *arguments, **keywords: _rebound(value, path)(*arguments, **keywords)
    return value


def _rebound(function: FunctionType, path: _Path) -> FunctionType:
    """A copy of the function that sees stand-ins for its globals, closure and defaults."""
    code = function.__code__
    if used := _INTROSPECTION.intersection(code.co_names):
        raise _Abort(f"it uses {min(used)}")
    outer = vars(builtins) | function.__globals__
    names = outer | {name: _stand_in(outer[name], path) for name in code.co_names if name in outer}
    closure = tuple(CellType(_stand_in(cell.cell_contents, path)) for cell in function.__closure__ or ())
    defaults = tuple(_stand_in(value, path) for value in function.__defaults__ or ())
    copy = FunctionType(code, names, function.__name__, defaults, closure)
    copy.__kwdefaults__ = {name: _stand_in(value, path) for name, value in (function.__kwdefaults__ or {}).items()}
    return copy


def trace(function: Callable[..., Any], arguments: Sequence[Expr], keywords: Mapping[str, Expr]) -> Expr:
    runs = 0

    def run(answers: Sequence[bool]) -> tuple[Expr, _Path]:
        nonlocal runs
        runs += 1
        if runs > limits.MAX_TRACED_PATHS:
            raise LimitExceeded(f"it has more than {limits.MAX_TRACED_PATHS} paths")
        path = _Path(answers)
        named = {name: _Traced(value, path) for name, value in keywords.items()}
        result = _stand_in(function, path)(*(_Traced(value, path) for value in arguments), **named)
        return as_value(_plain(result)), path

    def explore(answers: Sequence[bool]) -> Expr:
        formula, path = run(answers)
        for fork in reversed(range(len(answers), len(path.conditions))):
            other = explore([*path.answers[:fork], False])
            formula = operations.piecewise([(formula, path.conditions[fork]), (other, true)])
        return formula

    try:
        return explore([])
    except (Exception, _Abort) as error:
        name = getattr(function, "__name__", "the function")
        raise InputError(
            f"the source of {name} is not available, and it cannot be called with a symbolic state: {error}. "
            "Define it in a file or a notebook, or give the rate as text"
        ) from error
