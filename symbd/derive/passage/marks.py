"""The named quantities of a passage. The subscript is the state that it starts from."""

from typing import NamedTuple

from symbd.derive.passage.arena import DOWN, UP
from symbd.formula import Mark


class Chance(Mark):
    letter = "h"


class Mean(Mark):
    letter = "m"


class Variance(Mark):
    letter = "v"


class Jumps(Mark):
    letter = "J"


class Laplace(Mark):
    letter = "F"


class ConditionalMean(Mark):
    letter = "c"


class Scale(Mark):
    """The sum of the odds below a state."""

    letter = "S"


class Occupation(Mark):
    """The mean time that a passage from one state spends in another."""

    letter, subscripts = "G", 2


def new_mark(name: str, letter: str, subscripts: int = 1) -> type[Mark]:
    return type(name, (Mark,), {"letter": letter, "subscripts": subscripts, "__module__": __name__})


class StepMarks(NamedTuple):
    """For the step from a state to the next: its mean time, second moment, mean number of jumps and transform."""

    time: type[Mark]
    square: type[Mark]
    jumps: type[Mark]
    laplace: type[Mark]


_STEP_LETTERS = ("tau", "sigma", "kappa", "varphi")
STEPS = {
    DOWN: StepMarks(*(new_mark(f"Down_{name}", f"\\{name}") for name in _STEP_LETTERS)),
    UP: StepMarks(*(new_mark(f"Up_{name}", rf"\hat{{\{name}}}") for name in _STEP_LETTERS)),
}
# The larger and the smaller root of a difference equation, and a second pair for a passage that needs two.
ROOTS = tuple(new_mark(f"Root_{name}", f"\\{name}", 0) for name in ("alpha", "beta"))
OTHER_ROOTS = tuple(new_mark(f"OtherRoot_{name}", rf"\hat{{\{name}}}", 0) for name in ("alpha", "beta"))

MARKS: dict[str, type[Mark]] = {
    "probability": Chance,
    "mean": Mean,
    "variance": Variance,
    "jumps": Jumps,
    "laplace": Laplace,
    "conditional_mean": ConditionalMean,
}

# A return needs letters of its own: it is found from passages for which h = 1 and m = 0 in that very state.
RETURN_MARKS = {quantity: new_mark(f"Return{mark.__name__}", f"{mark.letter}^+") for quantity, mark in MARKS.items()}
