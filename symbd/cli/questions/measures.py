"""The measures of a queue."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.cli.questions.passage import method

ORDER = 40


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--measures", action="store_true", help="queue lengths, waits, blocking and throughput")
    group.add_argument("--servers", metavar="COUNT", help="the number of servers, unless the model knows it")
    group.add_argument("--offered", metavar="RATE", help="the rate of arrivals in state n, with those that do not join")
    group.add_argument("--abandon", metavar="RATE", help="the part of the death rate that is not service")


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    given = {name: value for name in ("servers", "offered", "abandon") if (value := getattr(arguments, name))}
    if arguments.measures or given:
        yield method(chain, "measures", "--measures")(**given)
