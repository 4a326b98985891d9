"""Derivations as HTML."""

from collections.abc import Sequence

from symbd.render.passages import Passage


def write_html(passages: Sequence[Passage]) -> str:
    raise NotImplementedError
