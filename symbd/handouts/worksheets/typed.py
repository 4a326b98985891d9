"""A formula in the lecturer's text, set as it was typed: nothing is reordered, cancelled or renamed.

Its LaTeX is built from the parser's tokens, so none of the lecturer's own characters reach TeX.
"""

from typing import Any

from lark import Tree
from sympy import Expr
from sympy.core.symbol import Str

from symbd.errors import InputError
from symbd.reading.grammar import Node, items, kind, span, syntax_tree
from symbd.render.names import is_letter, symbol_box

_RELATIONS = {"!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}
_SIGNS = {
    "TIMES": {"*": r"\cdot", "/": "/"},
    "SIGN": {"+": "+", "-": "-"},
    "RELATION": {"=": "=", "<": "<", ">": ">", **_RELATIONS},
    "POSTFIX": {"!": "!", "!!": "!!", "+": "^{+}"},
    "SEPARATOR": {",": ",", ";": ";"},
    "INFINITY": {"oo": r"\infty"},
    "DOTS": {"...": r"\dots"},
    "IN": {"in": r"\in"},
    "INFIX": {"mod": r"\bmod", "min": r"\wedge", "max": r"\vee"},
    "BIG": {"Sum": r"\sum", "Product": r"\prod"},
}
_BRACKETS = {
    "(": ("(", ")"),
    "[": ("[", "]"),
    "{": (r"\{", r"\}"),
    "abs": ("|", "|"),
    "floor": (r"\lfloor ", r"\rfloor "),
    "ceiling": (r"\lceil ", r"\rceil "),
}
_WORDS = ("AND", "OR", "NOT", "IF", "THEN", "ELSE")
_OPERATORS = ("min", "max", "exp", "log", "ln", "sin", "cos", "tan")


class Typed(Expr):
    """The arguments are the LaTeX and the text."""

    is_commutative = True

    def _latex(self, printer: Any) -> str:
        return self.args[0].name

    def _sympystr(self, printer: Any) -> str:
        return self.args[1].name


def typed(text: str) -> Typed:
    return Typed(Str(_Setter(text).set(syntax_tree(text))), Str(text))


class _Setter:
    def __init__(self, text: str) -> None:
        self._text = text

    def set(self, node: Node) -> str:
        if not isinstance(node, Tree):
            return self._token(node)
        rule, parts = kind(node), node.children
        if rule == "group":
            return self._group(node)
        if rule in ("two_place", "over"):
            operator = parts[rule == "over"]
            first, second = (self._bare(part) for part in parts if part is not operator)
            if operator == "root":
                return rf"\sqrt[{{{first}}}]{{{second}}}"
            return rf"\{'frac' if operator == 'frac' else 'binom'}{{{first}}}{{{second}}}"
        if rule in ("call", "prefix") and parts[0] == "sqrt":
            return rf"\sqrt{{{self._bare(parts[1])}}}"
        return self._row(parts)

    def _row(self, parts: list[Node]) -> str:
        latex, scripts, rest = "", set(), iter(parts)
        for part in rest:
            if kind(part) in ("UNDER", "POWER"):
                sign = "_" if kind(part) == "UNDER" else "^"
                # TeX refuses a second subscript or power on one base.
                is_second = sign in scripts or self._ends_in_script(parts[0], sign)
                latex = f"{{{latex}}}" if is_second else latex
                latex += f"{sign}{{{self._bare(next(rest))}}}"
                scripts.add(sign)
            else:
                latex += " " * bool(latex) + self.set(part)
        return latex

    def _ends_in_script(self, base: Node, sign: str) -> bool:
        if kind(base) == "subscript":
            return sign == "_" or self._ends_in_script(base.children[0], sign)
        return kind(base) == "postfix" and base.children[-1] == "+"

    def _bare(self, node: Node) -> str:
        """A script or an argument, without the brackets that only held it together."""
        is_held = kind(node) == "group" and node.children[0] in ("(", "{")
        return self._row(node.children[1:-1]) if is_held else self.set(node)

    def _group(self, node: Node) -> str:
        opening, inner = node.children[0], self._row(node.children[1:-1])
        if opening not in _BRACKETS:
            raise self._unknown(opening)
        if opening == "{" and self._text[opening.start_pos] == "{" and len(items(node)) < 2:
            return f"{{{inner}}}"
        return inner.join(_BRACKETS[opening])

    def _token(self, token: Node) -> str:
        rule = kind(token)
        if rule == "NUMBER":
            return str(token)
        if rule == "NAME" and is_letter(token):
            return symbol_box(str(token)).latex
        if rule in ("NAME", "LABEL", "FUNCTION", "PREFIX") and token.isascii() and token.isalnum():
            if token.lower() in _OPERATORS and rule in ("FUNCTION", "PREFIX"):
                return "\\" + token.lower()
            return symbol_box(str(token)).latex if is_letter(token) else rf"\mathrm{{{token}}}"
        if rule in _WORDS:
            written = self._text[slice(*span(token))]
            return rf"\text{{ {written if written.isascii() and written.isalpha() else token} }}"
        if token in _SIGNS.get(rule, ()):
            return _SIGNS[rule][token]
        raise self._unknown(token)

    def _unknown(self, token: Node) -> InputError:
        return InputError(f"{self._text[slice(*span(token))]} cannot be set inside a sentence")
