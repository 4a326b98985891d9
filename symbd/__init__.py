"""Derive birth-death chains symbolically, and write the steps as lecture notes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbd.errors import DoesNotExist, InputError, SymbdError, Undecided
    from symbd.symbols import lam, mu, n, t, z

# Names load on first use, so that `symbd --help` does not pay for SymPy.
_HOMES = {
    "DoesNotExist": "errors",
    "InputError": "errors",
    "SymbdError": "errors",
    "Undecided": "errors",
    "lam": "symbols",
    "mu": "symbols",
    "n": "symbols",
    "t": "symbols",
    "z": "symbols",
}

__all__ = [
    "DoesNotExist",
    "InputError",
    "SymbdError",
    "Undecided",
    "lam",
    "mu",
    "n",
    "t",
    "z",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symbd' has no attribute {name!r}")
    return getattr(import_module(f"symbd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
