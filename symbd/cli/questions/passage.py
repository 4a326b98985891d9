"""First passages and returns."""

from argparse import Namespace, _ArgumentGroup
from collections.abc import Iterator
from typing import Any

from symbd.errors import InputError

ORDER = 30


def add_options(group: _ArgumentGroup) -> None:
    group.add_argument("--passage", action="store_true", help="the first passage from --start to --target")
    group.add_argument(
        "--target", metavar="STATE", action="append", help="where the passage ends; repeat it, or use commas, for a set"
    )
    group.add_argument("--avoid", metavar="STATE", action="append", help="a state at which the passage fails")


def method(chain: Any, name: str, option: str) -> Any:
    if not hasattr(chain, name):
        raise InputError(f"{option} is not a question that a {type(chain).__name__} answers")
    return getattr(chain, name)


def between_commas(given: list[str] | None) -> list[str]:
    from symbd.reading.transitions import split_outside_brackets

    return [part for text in given or () for part in split_outside_brackets(text)]


def results(arguments: Namespace, chain: Any) -> Iterator[Any]:
    if arguments.passage or arguments.target or arguments.avoid:
        passage = method(chain, "passage", "--passage")
        if not arguments.target:
            raise InputError("--passage needs --target, the state that it leads to")
        yield passage(arguments.start, between_commas(arguments.target), between_commas(arguments.avoid) or None)
