"""The named quantities of a passage. The subscript is the state that it starts from."""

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


class StepTime(Mark):
    """The mean time from a state to the next one down. Each of these marks has a twin for the next one up."""

    letter = r"\tau"


class StepSquare(Mark):
    letter = r"\sigma"


class StepJumps(Mark):
    letter = r"\kappa"


class StepLaplace(Mark):
    letter = r"\varphi"


class RiseTime(Mark):
    letter = r"\hat{\tau}"


class RiseSquare(Mark):
    letter = r"\hat{\sigma}"


class RiseJumps(Mark):
    letter = r"\hat{\kappa}"


class RiseLaplace(Mark):
    letter = r"\hat{\varphi}"


MARKS: dict[str, type[Mark]] = {
    "probability": Chance,
    "mean": Mean,
    "variance": Variance,
    "jumps": Jumps,
    "laplace": Laplace,
    "conditional_mean": ConditionalMean,
}

# A return needs letters of its own: it is found from passages for which h = 1 and m = 0 in that very state.
RETURN_MARKS: dict[str, type[Mark]] = {
    quantity: type(f"Return{mark.__name__}", (Mark,), {"letter": f"{mark.letter}^+", "__module__": __name__})
    for quantity, mark in MARKS.items()
}
