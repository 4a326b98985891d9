"""The width of LaTeX that the printer did not build, and so has no box for."""

import re

_ROW_END = re.compile(r"\\\\(?:\[[^]]*\])?")
_UNSEEN = re.compile(
    r"\\(?:begin\{array\}\{\w*\}|(?:begin|end)\{\w+\}|math[a-z]+|text[a-z]*|left|right|displaystyle|frac|underbrace|operatorname|boldsymbol)"
)
_SIGN = re.compile(r"[-+=<>&]|\\(?:[lg]eq?|neq?|cdot|land|lor|quad|to|gets|bmod)\b")
_WORD = re.compile(r"\\(?:min|max|exp|log|sum|prod)(?![a-z])")


def latex_width(latex: str) -> float:
    """A generous estimate in em: fractions count as if written on one line, and tables by their longest cells."""
    before, table, rest = latex.partition(r"\begin")
    if not table:
        return _line_width(latex)
    columns: dict[int, float] = {}
    for row in _ROW_END.split(table + rest):
        for place, cell in enumerate(row.split("&")):
            columns[place] = max(columns.get(place, 0), _line_width(cell) + 1)
    return _line_width(before) + sum(columns.values())


def _line_width(latex: str) -> float:
    latex, signs = _SIGN.subn("", _UNSEEN.sub("", latex))
    letters = re.sub(r"[\s{}^_]", "", re.sub(r"\\[A-Za-z]+|\\.", "x", _WORD.sub("xxx", latex)))
    return 1.3 * signs + sum(0.85 if letter.isupper() or letter in "mw" else 0.54 for letter in letters)
