"""The lecturer's own text: paragraphs of words, with formulas between dollar signs."""

import re
from functools import reduce

from sympy import Basic, Function, Symbol
from sympy.core.function import AppliedUndef

from symbd.algebra.renaming import renamed
from symbd.errors import InputError
from symbd.formula import Mark
from symbd.handouts.worksheets.sheet import Prose
from symbd.reading.text import parse, read_equation
from symbd.steps import Phrase, Value
from symbd.symbols import canonical_name, lam, mu

# As in Pandoc, "$5 and $6" is no formula.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)([^$]*[^\s\\$])\$(?!\d)")
_CALLED = re.compile(r"(?<![^\W\d_])([^\W\d_]|\\[A-Za-z]+)\(")
_NEVER_CALLED = {"lambda", "mu", "rho", "n", "left", "frac", "exp", "log", "ln", "min", "max", "sqrt"}
_EQUALS = re.compile(r"(?<![<>!=])=(?!=)")
_CONTROL = re.compile("[\x08\x0c]|\t(?=heta|ext|imes|au)|\r(?=ho|ight)")


def prose(text: str, rho: bool) -> Prose:
    """One phrase for each paragraph. With `rho`, ρ stands for λ/μ."""
    if _CONTROL.search(text):
        raise InputError("a backslash was read as an escape: put LaTeX between single quotation marks")
    paragraphs = (" ".join(filter(None, re.split(r"[ \t\n]+", part))) for part in re.split(r"\n\s*\n", text))
    return tuple(_paragraph(paragraph, rho) for paragraph in paragraphs if paragraph)


def in_sequence(*parts: Value) -> Phrase:
    def halves(some: tuple[Value, ...]) -> Value:
        middle = len(some) // 2
        return in_sequence(*some) if middle else some[0] if some else ""

    middle = len(parts) // 2
    return Phrase("worksheet.both", {"first": halves(parts[:middle]), "second": halves(parts[middle:])})


def _paragraph(text: str, rho: bool) -> Phrase:
    parts: list[Value] = []
    for place, piece in enumerate(_FORMULA.split(text)):
        if place % 2 == 0:
            parts.append(piece.replace("\\$", "$"))
            continue
        try:
            first, *others = (_with_rho(side) if rho else side for side in _sides(piece))
        except InputError as error:
            raise InputError(f"the formula ${piece}$ cannot be read: {error}") from None
        parts += [first, *(item for side in others for item in (" = ", side))]
    return in_sequence(*parts)


def _sides(formula: str) -> tuple[Basic, ...]:
    heads = {canonical_name(name) for name in _CALLED.findall(formula)} - _NEVER_CALLED
    heads = {head for head in heads if len(head) == 1 or head in ("pi", "theta", "nu", "alpha")}
    sides = (read_equation if _EQUALS.search(formula) else _one_side)(formula, symbols=Symbol, heads=heads)
    return tuple(_in_brackets(side, heads) for side in sides)


def _one_side(formula: str, **options: object) -> tuple[Basic, ...]:
    return (parse(formula, **options),)  # type: ignore[arg-type]


def _in_brackets(side: Basic, heads: set[str]) -> Basic:
    """N(t) as it was typed, where the printer would set a sequence's argument as a subscript."""

    def bracketed(found: Basic, head: str) -> Basic:
        letter = head if len(head) == 1 else "\\" + head
        mark = type(Function)("Written", (Mark,), {"letter": letter, "subscripts": 0})
        return renamed(found, {call: mark(*call.args) for call in found.atoms(AppliedUndef) if call.name == head})

    return reduce(bracketed, sorted(heads), side)


def _with_rho(side: Basic) -> Basic:
    return renamed(side, {symbol: lam / mu for symbol in side.free_symbols if symbol.name == "rho"})
