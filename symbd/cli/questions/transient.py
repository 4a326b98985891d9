"""The law at time t."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.errors import InputError

ORDER = 20


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--transient", action="store_true", help="the law at time t, from the forward equations")
    group.add_argument(
        "--start",
        metavar="STATE",
        help="where the chain starts (default: the lowest state): a state, a letter, "
        "or a distribution such as '0: p, 1: 1 - p'",
    )


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    if arguments.transient:
        if not hasattr(chain, "transient"):
            raise InputError("--transient is a question about a birth-death chain or a finite chain")
        yield chain.transient(arguments.start)
