"""The grammar of formulas, and the syntax trees that it gives."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from symbd.reading import limits
from symbd.reading.errors import LimitExceeded, TextError
from symbd.reading.tokens import tokenise

Node = Any  # a Tree or a Token

# A big operator takes the longest product that follows it, because LALR prefers to shift.
_GRAMMAR = """
entries: entry (SEPARATOR+ entry)* SEPARATOR*
?entry: choice
      | either IF either                    -> guarded
      | either ELSE                         -> fallback
      | IF either                           -> guard
      | ELSE choice?                        -> otherwise
?choice: either
      | either IF either ELSE choice
      | IF either THEN either ELSE choice   -> if_then
      | sum OVER sum                        -> over

?either: both (OR both)*
?both: denial (AND denial)*
?denial: comparison | NOT denial
?comparison: infix (RELATION infix)*
      | infix PARITY                        -> parity
      | infix IN group                      -> member
      | infix CONGRUENT sum MODULO atom     -> congruence

?infix: sum (INFIX sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: run | SIGN signed
?run: factor+
?factor: power
      | PREFIX factor                       -> prefix
      | BIG UNDER group (POWER atom)? product -> big
      | BIG POWER atom UNDER group product    -> big
?power: postfix (POWER exponent)?
?exponent: power | SIGN exponent            -> signed
?postfix: atom
      | postfix POSTFIX
      | postfix UNDER atom                  -> subscript
?atom: NUMBER | NAME | LABEL | INFINITY | TRUTH | DOTS | group
      | FUNCTION group                      -> call
      | HEAD group                          -> head
      | TWO_PLACE atom atom                 -> two_place
group: OPEN entries? CLOSE

%declare NUMBER NAME LABEL INFINITY TRUTH DOTS FUNCTION HEAD PREFIX TWO_PLACE BIG OPEN CLOSE SEPARATOR
%declare SIGN TIMES POWER POSTFIX UNDER INFIX OVER RELATION PARITY IN CONGRUENT MODULO AND OR NOT IF THEN ELSE
"""


class _ReadyTokens(Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="entries", parser="lalr", lexer=_ReadyTokens)


def syntax_tree(text: str, heads: Collection[str] = ()) -> Tree:
    """The `entries` tree of `text`, with every token kept."""
    tokens = tokenise(text, heads)
    if not tokens:
        raise TextError("there is no formula", text, 0)
    try:
        tree = _parser().parse(tokens)
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise TextError("the formula stops short", text, len(text.rstrip())) from None
        start, end = span(error.token)
        raise TextError(f"unexpected {text[start:end]!r}", text, start) from None
    for big in list(tree.find_data("big")):
        _tidy_big_operator(big)
    level = [tree]
    for _ in range(limits.MAX_TREE_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise LimitExceeded(f"operations may be nested at most {limits.MAX_TREE_DEPTH} deep")
    return tree


def _tidy_big_operator(big: Node) -> None:
    """Put the lower bound first, and leave a final π_0 outside a product, where textbooks mean it to be."""
    parts = big.children
    if kind(parts[1]) == "POWER":
        parts[1:5] = parts[3:5] + parts[1:3]
    if parts[0] != "Product" or kind(parts[-1]) != "run":
        return
    *factors, last = parts[-1].children
    is_probability = kind(last) in ("subscript", "head") and last.children[0] in ("pi", "P", "p")
    if is_probability and unbracketed(last.children[-1]) == "0":
        parts[-1] = Tree("run", factors) if len(factors) > 1 else factors[0]
        big.data, big.children = "run", [Tree("big", parts), last]


def kind(node: Node) -> str:
    """The rule of a tree, in lower case, or the type of a token, in capitals."""
    return str(node.data if isinstance(node, Tree) else node.type)


def span(node: Node) -> tuple[int, int]:
    first = last = node
    while isinstance(first, Tree):
        first = first.children[0]
    while isinstance(last, Tree):
        last = last.children[-1]
    return first.start_pos, last.end_pos


def items(node: Node) -> list[Node]:
    """What the separators of an `entries` or a `group` separate."""
    if kind(node) == "group":
        return items(node.children[1]) if len(node.children) == 3 else []
    return [child for child in node.children if kind(child) != "SEPARATOR"]


def unbracketed(node: Node) -> Node:
    """The node without the plain brackets around it."""
    while kind(node) == "group" and node.children[0] in ("(", "{") and len(items(node)) == 1:
        node = items(node)[0]
    return node


def mentions(node: Node, name: str) -> bool:
    leaves = node.scan_values(lambda _: True) if isinstance(node, Tree) else [node]
    return any(leaf.type == "NAME" and leaf == name for leaf in leaves)
