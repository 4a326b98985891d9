"""The named quantities of a time-dependent derivation."""

from symbd.formula import Mark, Prob


class Transition(Prob):
    """π_{k,n}(t), the probability of state n for a start in state k."""

    subscripts = 2


class Generator(Mark):
    letter = r"\mathbf{Q}"
    subscripts = 0


class Pgf(Mark):
    letter = "G"
    subscripts = 0


class Mean(Mark):
    letter = "m"
    subscripts = 0


class Variance(Mark):
    letter = "v"
    subscripts = 0


class Alpha(Mark):
    """The first of the two functions of time in which the law of an affine chain is written."""

    letter = r"\alpha"
    subscripts = 0


class Beta(Mark):
    letter = r"\beta"
    subscripts = 0


class Speed(Mark):
    """The rate at which one mode decays."""

    letter = r"\gamma"


class Mode(Mark):
    """The entry of one eigenvector at one state."""

    letter = "u"


class Walk(Mark):
    """The law of a walk that has no lowest state."""

    letter = "W"


class Numerator(Mark):
    letter = "C"


class Determinant(Mark):
    letter = "D"
    subscripts = 0


class Subdeterminant(Mark):
    """The minor of sI - Q on a run of states."""

    letter = r"\Delta"
    subscripts = 2


class RootFactor(Mark):
    """A factor of the determinant whose roots stay implicit."""

    letter = "R"


class Exploded(Mark):
    """The probability of an explosion by a time."""

    letter = "H"
    subscripts = 0
