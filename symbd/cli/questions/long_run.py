"""The stationary law and the classification."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.errors import InputError

ORDER = 10


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--stationary", action="store_true", help="the stationary law")
    group.add_argument("--classify", action="store_true", help="recurrence, transience and explosion")


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    if arguments.stationary:
        yield chain.stationary()
    if arguments.classify:
        if not hasattr(chain, "classify"):
            raise InputError("--classify is a question about a birth-death chain")
        yield chain.classify()
