"""Handouts in the format that a file's suffix names."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from symbd.errors import InputError
from symbd.handouts.files import write_atomically
from symbd.handouts.pdf import compile_pdf
from symbd.render.document import Format, render_together
from symbd.render.escaping import latex_text, markdown_text, printable
from symbd.render.notation import Notation
from symbd.steps import Derivation


@dataclass(frozen=True)
class _FileType:
    template: str
    format: Format
    escape: Callable[[str], str]
    finish: Callable[[str], bytes] = str.encode


_FILE_TYPES = {
    ".html": _FileType("handout.html.jinja", "html", lambda text: html.escape(printable(text))),
    ".tex": _FileType("handout.tex.jinja", "latex", latex_text),
    ".pdf": _FileType("handout.tex.jinja", "latex", latex_text, compile_pdf),
    ".md": _FileType("handout.md.jinja", "markdown", markdown_text),
}


def _filled(template: str, **values: str) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    # Values arrive escaped for their format, which Jinja could do for HTML only.
    environment = Environment(
        loader=PackageLoader("symbd.handouts"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(values)


def write_document(
    derivations: Sequence[Derivation],
    path: str | PathLike[str],
    *,
    title: str,
    notation: Notation | str = "pi",
) -> None:
    """Write the derivations as one .html, .tex, .pdf or .md file. The title is plain text."""
    target = Path(path)
    file_type = _FILE_TYPES.get(target.suffix.lower())
    if file_type is None or "\0" in str(target):
        raise InputError(
            f"Cannot write {str(target)!r}: a handout's name ends in one of {', '.join(_FILE_TYPES)}."
        )
    body = render_together(derivations, notation, file_type.format)
    source = _filled(file_type.template, title=file_type.escape(title.strip()), body=body)
    write_atomically(target, file_type.finish(source))
