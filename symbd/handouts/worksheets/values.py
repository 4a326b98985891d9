"""The values that a worksheet gives its parameters: one each, or some to choose from."""

from collections.abc import Sequence
from typing import Any

from sympy import Expr

from symbd.errors import InputError
from symbd.handouts.worksheets.sections import FORMULA, Section, of_kind
from symbd.handouts.worksheets.sheet import Choices
from symbd.reading.values import exact
from symbd.symbols import canonical_name

_MOST_CHOICES = 10_000


def choices_in(section: Section) -> Choices:
    found: dict[str, Sequence[Expr]] = {}
    for key, given in section.get("values", dict, default={}).items():
        with section.at(f"values.{key}"):
            name = canonical_name(key)
            if name in found:
                raise InputError(f"{name} is given twice")
            if type(given) is dict:
                found[name] = _steps(Section(given, "the range"))
            else:
                # 0.5 and "1/2" are one choice.
                found[name] = list(dict.fromkeys(map(_number, given if type(given) is list else [given])))
            if not found[name]:
                raise InputError("there is nothing to choose from")
    return found


def _number(given: Any) -> Expr:
    value = exact(of_kind(given, *FORMULA), "a value")
    if not (value.is_number and value.is_real):
        raise InputError(f'a value is a finite number, such as 2, 0.5 or "1/3", not {given}')
    return value


def _steps(span: Section) -> list[Expr]:
    span.allow(("from", "to", "step"))
    if missing := [key for key in ("from", "to") if key not in span.entries]:
        raise InputError(f"a range needs {missing[0]}, as in {{ from = 1, to = 5 }}")
    first, last, step = (_number(span.entries.get(key, 1)) for key in ("from", "to", "step"))
    if step <= 0 or last < first:
        raise InputError("a range goes upwards, in steps above 0")
    if "step" not in span.entries and not (last - first).is_Integer:
        raise InputError("this range needs a step")
    count = int((last - first) / step) + 1
    if count > _MOST_CHOICES:
        raise InputError(f"a range has at most {_MOST_CHOICES:,} values")
    return [first + place * step for place in range(count)]
