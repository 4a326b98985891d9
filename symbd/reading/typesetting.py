"""A Python function's definition as LaTeX, by latexify-py."""

import ast
import copy
import re

from symbd.reading.sources import Definition
from symbd.symbols import GREEK, canonical_name


def typeset(definition: Definition) -> str | None:
    """The definition as written, or None if latexify-py is absent or cannot typeset it."""
    definition = copy.deepcopy(definition)
    for node in ast.walk(definition):
        if isinstance(node, ast.Name):
            node.id = canonical_name(node.id)
        elif isinstance(node, ast.arg):
            node.arg = canonical_name(node.arg)
    try:
        from latexify import codegen, transformers

        if isinstance(definition, ast.Lambda):
            latex = codegen.ExpressionCodegen(use_math_symbols=True).visit(definition.body)
        else:
            definition.name = canonical_name(definition.name)
            definition.body = _with_else(definition.body)
            tree = transformers.AugAssignReplacer().visit(definition)
            latex = codegen.FunctionCodegen(use_math_symbols=True).visit(tree)
    except Exception:  # The caller's own printer is always a correct substitute.
        return None
    latex = re.sub(r"\\mathrm\{([a-zA-Z]+)\\_([a-zA-Z\d]+)\}", _subscripted, latex)
    return latex if latex.isascii() else None


def _with_else(statements: list[ast.stmt]) -> list[ast.stmt]:
    """Early returns as if/else, which is the only form of cases that latexify-py knows."""
    for position, statement in enumerate(statements):
        if isinstance(statement, ast.If) and isinstance(statement.body[-1], ast.Return):
            otherwise = _with_else([*statement.orelse, *statements[position + 1 :]])
            return [*statements[:position], ast.If(statement.test, statement.body, otherwise)]
    return statements


def _subscripted(name: re.Match[str]) -> str:
    stem, subscript = name.groups()
    if len(stem) > 1 and stem not in GREEK.values():
        return name[0]
    subscript = subscript if len(subscript) == 1 or subscript.isdigit() else rf"\mathrm{{{subscript}}}"
    return "\\" * (len(stem) > 1) + f"{stem}_{{{subscript}}}"
