"""The communicating classes of a finite chain, which come before any law that depends on them."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.errors import InputError

ORDER = 5


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--classes", action="store_true", help="the communicating classes of a finite chain")


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    if arguments.classes:
        finite = chain.chain() if hasattr(chain, "chain") else chain
        if not hasattr(finite, "classes"):
            raise InputError("--classes is a question about a finite chain, given by --rate or --generator")
        yield finite.classes()
