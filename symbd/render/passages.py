"""A derivation with its words chosen and its formulas typeset, ready for any format."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sympy import Basic, true

from symbd.render import boxes
from symbd.render.boxes import RELATIONS, Box
from symbd.render.breaking import Row
from symbd.render.lettering import Lettering
from symbd.render.names import symbol_box
from symbd.render.notation import Notation
from symbd.render.printer import TextbookPrinter
from symbd.render.wording import Slot, worded
from symbd.steps import Derivation, Line, Source, Step

_WIDEST_INLINE = 24  # em


@dataclass(frozen=True)
class Display:
    rows: tuple[Row, ...]
    boxed: bool = False


Sentence = tuple[str | Box, ...]


@dataclass(frozen=True)
class Passage:
    """One step: its sentence, which displayed values may interrupt, and its rows."""

    step: Step
    sentence: tuple[str | Box | Display, ...]
    rows: tuple[Row, ...]

    def blocks(self) -> Iterator[Sentence | Display]:
        """Runs of words and displays, in reading order."""
        run: list[str | Box] = []
        ending = [Display(self.rows, self.step.role == "result")] if self.rows else []
        for part in [*self.sentence, *ending, None]:
            if isinstance(part, str | Box):
                run.append(part)
                continue
            if any(isinstance(item, Box) or item.strip() for item in run):
                yield tuple(run)
            run = []
            if part:
                yield part


def _rho_passage() -> Passage:
    lam, mu, rho = map(symbol_box, ("lambda", "mu", "rho"))
    row = Row(rho, ((RELATIONS["="], boxes.fraction(lam, mu)),))
    return Passage(Step("rho", role="model"), ("Write ", row.whole(), "."), ())


def _row(line: Line, printer: TextbookPrinter) -> Row:
    first, *others = map(printer.box, line.sides)
    rest: list[tuple[boxes.Joint, Box]] = []
    for relation, side in zip(line.relations, others, strict=True):
        # Sides that differ in SymPy may look alike, above all once ρ is written.
        if relation != "=" or side.latex != (rest[-1][1] if rest else first).latex:
            rest.append((RELATIONS[relation], side))
    if line.where is true:
        return Row(first, tuple(rest))
    where = printer.box(line.where)
    return Row(
        first, tuple(rest), boxes.joined([boxes.words("for "), replace(where, latex=" " + where.latex)])
    )


def _sentence(
    parts: Sequence[str | Slot], printer: TextbookPrinter, heading: bool
) -> list[str | Box | Display]:
    sentence: list[str | Box | Display] = []
    for part in parts:
        if isinstance(part, Slot):
            if isinstance(part.value, Source):
                meant = printer.box(part.value.formula)
                box = Box(part.value.latex, meant.text, meant.width, meant.tall)
            else:
                box = printer.box(part.value)
            too_large = box.width > _WIDEST_INLINE or r"\begin" in box.latex
            sentence.append(Display((Row(box),)) if (part.display or too_large) and not heading else box)
        elif sentence and isinstance(sentence[-1], Display):
            # Punctuation after a display would otherwise begin the next line.
            sentence.append(re.sub(r"^[.,;:]?\s*", "", part))
        else:
            sentence.append(part)
    return sentence


def _formulas(step: Step, parts: Sequence[str | Slot]) -> Iterator[Basic]:
    for part in parts:
        if isinstance(part, Slot):
            yield part.value.formula if isinstance(part.value, Source) else part.value
    for line in step.lines:
        yield from (*line.sides, line.where)


def passages(derivation: Derivation, notation: Notation) -> list[Passage]:
    wordings = [(step, list(worded(step.kind, step.values))) for step in derivation.steps]
    formulas = [formula for step, parts in wordings for formula in _formulas(step, parts)]
    lines = [line for step in derivation.steps for line in step.lines]
    printer = TextbookPrinter(Lettering(formulas, notation, derivation.state, lines))
    written: list[Passage] = []
    for step, parts in wordings:
        defined = printer.wrote_rho
        sentence = _sentence(parts, printer, heading=step.role in ("heading", "subheading"))
        rows = tuple(_row(line, printer) for line in step.lines)
        if printer.wrote_rho and not defined:
            written.append(_rho_passage())
        written.append(Passage(step, tuple(sentence), rows))
    return written
