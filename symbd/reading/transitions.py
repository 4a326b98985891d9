"""A generator or a transition written as text, cut into its parts. The rates in it stay text."""

import re

from symbd.errors import InputError

_ENVIRONMENT = re.compile(r"\\begin\{([pb]?matrix)\}(.*)\\end\{\1\}", re.DOTALL)
_ARROW = re.compile(r"(<->|↔|⇄|⇌|->|→)")


def split_outside_brackets(text: str, separators: str = ",") -> list[str]:
    """
    >>> split_outside_brackets("min(a, b), (1, 2)")
    ['min(a, b)', '(1, 2)']
    """
    parts, depth, start = [], 0, 0
    for place, char in enumerate(text):
        depth += (char in "([{") - (char in ")]}")
        if char in separators and depth == 0 and text[place - 1 : place] != "\\":
            parts.append(text[start:place].strip())
            start = place + 1
    return [*parts, text[start:].strip()]


def without_brackets(text: str, brackets: tuple[str, ...] = ("[]",)) -> str:
    """The inside of the text, if one pair of brackets encloses all of it."""
    text = text.strip()
    if text[:1] + text[-1:] not in brackets:
        return text
    depth = 0
    for char in text[:-1]:
        depth += (char in "([{") - (char in ")]}")
        if depth == 0:
            return text
    return text[1:-1].strip()


def matrix_cells(text: str) -> list[list[str]]:
    r"""The rows of a matrix in nested brackets, with semicolons or line ends between them, or in LaTeX.

    >>> matrix_cells("[[-a, a], [b, -b]]") == matrix_cells("-a, a; b, -b")
    True
    >>> matrix_cells(r"\begin{pmatrix} -a & a \\ b & -b \end{pmatrix}")
    [['-a', 'a'], ['b', '-b']]
    """
    text = re.sub(r"^\s*(Q|\\mathbf\{Q\})\s*=", "", text.strip().strip("$")).strip()
    if found := _ENVIRONMENT.fullmatch(text):
        return [[cell.strip() for cell in row.split("&")] for row in found[2].split(r"\\") if row.strip()]
    inside = without_brackets(text)
    rows = [row for row in split_outside_brackets(inside, ",;\n") if row]
    if not all(without_brackets(row) != row for row in rows):
        rows = [row for row in split_outside_brackets(inside, ";\n") if row]
    cells = [split_outside_brackets(without_brackets(row)) for row in rows]
    if len(cells) > 1 and all(len(row) == 1 for row in cells):
        return [row[0].split() for row in cells]
    return cells


def arrows(text: str) -> list[tuple[str, str, str]]:
    """The transitions in `from -> to: rate`, or in `a <-> b: forth, back`.

    >>> arrows("idle <-> busy: λ, μ")
    [('idle', 'busy', 'λ'), ('busy', 'idle', 'μ')]
    """
    ends, _, rates = (part.strip() for part in text.rpartition(":"))
    parts = [part.strip() for part in _ARROW.split(ends)]
    if len(parts) != 3 or not all(parts) or not rates:
        raise InputError(f"a transition is written as 'A -> B: rate' or 'A <-> B: rate, rate back', not {text!r}")
    source, arrow, target = parts
    if arrow in ("->", "→"):
        return [(source, target, rates)]
    both = split_outside_brackets(rates)
    if len(both) != 2:
        raise InputError(f"{text!r} goes both ways, so it needs two rates with a comma between them")
    return [(source, target, both[0]), (target, source, both[1])]
