"""Counts of events, waits for a long stay, and independent copies."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.cli.questions.passage import between_commas, method
from symbd.errors import InputError

ORDER = 60


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument(
        "--events", metavar="RATE", help="count events with this rate in state n, or a list such as '[α_0, α_1]'"
    )
    group.add_argument("--stay", metavar="STATE", help="the mean wait until a stay in this state has lasted --duration")
    group.add_argument("--duration", metavar="TIME", help="the length of that stay (default t)")
    group.add_argument(
        "--copies", metavar="STATE", help="count copies of the chain that leave this state and stop there"
    )
    group.add_argument("--copy-rate", metavar="RATE", help="the rate at which copies start (default: a new letter)")


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    if arguments.duration is not None and arguments.stay is None:
        raise InputError("--duration goes with --stay")
    if arguments.copy_rate is not None and arguments.copies is None:
        raise InputError("--copy-rate goes with --copies")
    is_asked = any(option is not None for option in (arguments.events, arguments.stay, arguments.copies))
    if is_asked and hasattr(chain, "chain"):
        chain = chain.chain()
    if arguments.events is not None:
        text = arguments.events.strip()
        entries = between_commas([text[1:-1]]) if text[:1] + text[-1:] == "[]" else []
        yield method(chain, "events", "--events")(entries if len(entries) > 1 else text, arguments.start)
    if arguments.stay is not None:
        yield method(chain, "stay", "--stay")(arguments.stay, arguments.duration, arguments.start)
    if arguments.copies is not None:
        yield method(chain, "copies", "--copies")(arguments.copy_rate, arguments.copies)
