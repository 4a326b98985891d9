"""Boxes for expressions that write their own LaTeX, so that they too can be measured and broken."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sympy import Basic, S

from symbd.render import boxes
from symbd.render.boxes import GLUE, Box, Joint, Level
from symbd.render.measuring import latex_width

_BREAK = Joint(" ", "", 0.17, "")
_FALLING_DOTS = Box(r"\ddots", "⋯", 1.3)


def measured(box: Box, inner: Sequence[Box]) -> Box:
    """`box` with its width, and with its parts if it sets the widest of the `inner` boxes on its own baseline."""
    present = sorted((part for part in inner if part.latex in box.latex), key=lambda part: -part.width)
    if not present:
        return box
    if present[0].latex == box.latex:
        return present[0]
    whole = replace(box, width=_width(box.latex, present), tall=box.tall or any(part.tall for part in present))
    if box.latex.startswith(rf"\underbrace{{{present[0].latex}}}"):
        # A brace cannot be broken, so a sum too long for the line goes without it.
        return replace(
            whole,
            width=max(present[0].width, whole.width - present[0].width),
            parts=((GLUE, boxes.held(present[0], Level.OPEN)),),
        )
    for body in present:
        for latex, part in ((rf"\left[{body.latex}\right]", boxes.fenced(body, "[")), (body.latex, body)):
            before, found, after = box.latex.rpartition(latex)
            if found and before.endswith(" ") and _is_closed(before):
                first, last = (Box(side.strip(), "", _width(side, present), whole.tall) for side in (before, after))
                return replace(whole, parts=((GLUE, first), (_BREAK, part), (Joint(" ", "", 0), last)))
    return whole


def _is_closed(latex: str) -> bool:
    return latex.count("{") == latex.count("}") and latex.count(r"\left") == latex.count(r"\right")


def _width(latex: str, inner: Sequence[Box]) -> float:
    width = 0.0
    for part in inner:
        if len(part.latex) > 1 and part.latex in latex:
            is_script = f"_{{{part.latex}" in latex and latex.count(part.latex) == 1
            width += part.width * (0.78 if is_script else 1)
            latex = latex.replace(part.latex, "", 1)
    return width + latex_width(latex)


def continued_fraction(fraction: Basic, typeset: Callable[[Basic], Box]) -> Box:
    """`ContinuedFraction(b, a, (k, first, last), tail)`: its first two levels, dots, and its last."""
    b, a, (k, first, last), tail = fraction.args

    def level(start: Box, top: Basic, below: Box) -> Box:
        quotient = boxes.fraction(typeset(top), below)
        tall = replace(quotient, latex=r"\cfrac" + quotient.latex.removeprefix(r"\frac"))
        return boxes.total([start, boxes.negative(tall)])

    box = _FALLING_DOTS if last is S.Infinity else level(_FALLING_DOTS, a.xreplace({k: last}), typeset(tail))
    for place in (first + 1, first):
        box = level(typeset(b.xreplace({k: place})), a.xreplace({k: place}), box)
    return box
