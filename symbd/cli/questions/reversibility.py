"""The jump chain and the reversed chain."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.cli.questions.passage import method

ORDER = 50


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--jump-chain", action="store_true", help="the embedded jump chain and its stationary law")
    group.add_argument("--reversal", action="store_true", help="the reversed chain, and whether it is the chain itself")


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    if arguments.jump_chain:
        yield method(chain, "jump_chain", "--jump-chain")()
    if arguments.reversal:
        yield method(chain, "reversal", "--reversal")()
