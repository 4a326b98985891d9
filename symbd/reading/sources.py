"""Finding the definition of a Python function."""

import ast
import copy
import dis
import linecache
import warnings
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.Lambda

# Python emits these differently for a whole file, a notebook cell and a lone definition.
_UNSTABLE_INSTRUCTIONS = frozenset(["NOP", "EXTENDED_ARG", "PUSH_NULL"])


def find_definition(function: FunctionType) -> Definition | None:
    """The definition that compiles to the function's own code.

    Comparing code tells apart the lambdas on one line, and notices a file that was edited after it was run.
    """
    code = function.__code__
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            module = ast.parse("".join(linecache.getlines(code.co_filename, function.__globals__)))
        except (SyntaxError, ValueError):
            return None
        for node in ast.walk(module):
            if isinstance(node, Definition) and _first_line(node) == code.co_firstlineno:
                compiled = _compile(node, code.co_freevars)
                if compiled is not None and _fingerprint(compiled) == _fingerprint(code):
                    return node
    return None


def _first_line(node: Definition) -> int:
    return min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])


def _compile(node: Definition, free_names: tuple[str, ...]) -> CodeType | None:
    module = ast.parse(f"def enclosing({', '.join(free_names)}): pass")
    enclosing = module.body[0]
    assert isinstance(enclosing, ast.FunctionDef)
    bare = copy.copy(node)
    if isinstance(bare, ast.FunctionDef):
        # Under its own name, a recursive call would compile as a closure.
        bare.name = "defined"
    enclosing.body = [bare if isinstance(bare, ast.FunctionDef) else ast.Expr(bare)]
    try:
        code = compile(ast.fix_missing_locations(module), "<definition>", "exec", dont_inherit=True)
    except SyntaxError:
        return None
    return _inner_code(_inner_code(code))


def _inner_code(code: CodeType) -> CodeType:
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)][-1]


def _fingerprint(code: CodeType) -> list[object]:
    marks: list[object] = [code.co_varnames, code.co_argcount]
    for instruction in dis.get_instructions(code):
        if instruction.opname not in _UNSTABLE_INSTRUCTIONS:
            is_jump = instruction.opcode in dis.hasjrel or instruction.opcode in dis.hasjabs
            operand = None if is_jump else instruction.argval
            name = instruction.opname.replace("LOAD_METHOD", "LOAD_ATTR")
            marks.append((name, _fingerprint(operand) if isinstance(operand, CodeType) else operand))
    return marks
