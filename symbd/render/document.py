"""Whole derivations and single formulas, in each output format."""

from collections.abc import Sequence
from itertools import groupby
from typing import Literal

from sympy import Basic, Symbol, sympify

from symbd.errors import InputError
from symbd.render.boxes import Box
from symbd.render.breaking import Row
from symbd.render.lettering import Lettering
from symbd.render.markup import write_json, write_latex, write_markdown
from symbd.render.notation import Notation
from symbd.render.notation import notation as find_notation
from symbd.render.passages import passages
from symbd.render.printer import TextbookPrinter
from symbd.render.terminal import row_lines, write_text
from symbd.render.webpage import write_html
from symbd.steps import Derivation

Format = Literal["text", "latex", "markdown", "json", "html"]
_WRITERS = {
    "text": write_text,
    "latex": write_latex,
    "markdown": write_markdown,
    "json": write_json,
    "html": write_html,
}
FORMATS = tuple(_WRITERS)


def render(derivation: Derivation, notation: Notation | str = "pi", format: Format = "text") -> str:
    """The body of a document: headings, sentences and displayed rows."""
    return render_together([derivation], notation, format)


def render_together(derivations: Sequence[Derivation], notation: Notation | str, format: Format) -> str:
    """One body for several derivations. Those with the same state share their letters and one ρ."""
    if format not in _WRITERS:
        raise InputError(f"Unknown format {format!r}. The formats are {', '.join(FORMATS)}.")
    chosen = find_notation(notation)
    written = []
    for state, group in groupby(derivations, key=lambda derivation: derivation.state):
        steps = tuple(step for derivation in group for step in derivation.steps)
        written += passages(Derivation(steps, state), chosen)
    return _WRITERS[format](written)


def formula_box(expr: Basic | int, notation: Notation | str = "pi") -> Box:
    formula = sympify(expr, strict=True)
    states = [symbol for symbol in formula.atoms(Symbol) if symbol.name == "n" and not symbol.is_Dummy]
    lettering = Lettering([formula], find_notation(notation), states[0] if len(states) == 1 else None)
    return TextbookPrinter(lettering).box(formula)


def formula_latex(expr: Basic | int, notation: Notation | str = "pi") -> str:
    r"""One formula as LaTeX. The symbol named `n` is the state.

    >>> from symbd.symbols import lam, mu
    >>> print(formula_latex(1 - lam / mu))
    1 - \frac{\lambda}{\mu}
    """
    return formula_box(expr, notation).latex


def formula_text(expr: Basic | int, notation: Notation | str = "pi") -> str:
    """One formula as Unicode text, on one line unless it has cases.

    >>> from symbd.symbols import lam, mu, n
    >>> print(formula_text((1 - lam / mu) * (lam / mu) ** n))
    (λ/μ)^n (1 − λ/μ)
    """
    return "\n".join(row_lines(Row(formula_box(expr, notation))))
