"""The named quantities in derivations about finite chains."""

from sympy import Dummy

from symbd.formula import Mark, Prob

INDEX_I, INDEX_J = Dummy("i"), Dummy("j")


class RateMatrix(Mark):
    letter = "Q"
    subscripts = 0


class ReversedMatrix(Mark):
    letter = "Q^*"
    subscripts = 0


class JumpMatrix(Mark):
    letter = r"\hat{P}"
    subscripts = 0


class Rate(Mark):
    letter = "q"
    subscripts = 2


class ReversedRate(Mark):
    letter = "q^*"
    subscripts = 2


class Outflow(Mark):
    """The total rate out of a state."""

    letter = r"\nu"


class Jump(Mark):
    """The probability that a jump from one state lands in another."""

    letter = "p"
    subscripts = 2


class JumpLikeProb(Prob):
    """The same, for notes that write it with the letter of the stationary probabilities."""

    subscripts = 2


class Visits(Mark):
    """The stationary probability of a state in the jump chain."""

    letter = r"\psi"


class VisitsAsPi(Visits):
    letter = r"\pi"


class JumpRate(Mark):
    """The sum over the states of the rate out times the weight, which normalises the law of the jump chain."""

    letter = "C"
    subscripts = 0


def jump_marks(route: str) -> tuple[type[Mark], type[Mark]]:
    """The marks for the jump chain's transition probabilities and for its stationary law."""
    return (JumpLikeProb, VisitsAsPi) if route == "p" else (Jump, Visits)


class Ending(Mark):
    """The probability, from a state, of ending in the closed class with a given number."""

    letter = "h"


class Share(Mark):
    """The probability that a stationary law gives to a closed class."""

    letter = "c"


class SecondMoment(Mark):
    """The mean square of the duration of a passage."""

    letter = "M"


class MeanOnSuccess(Mark):
    """The mean duration of a passage, with one that fails counted as 0."""

    letter = "g"
