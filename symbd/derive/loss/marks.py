"""The named quantities in derivations about loss systems."""

from symbd.formula import Mark, Prob, Weight

_ALL = 1000


class JointProb(Prob):
    """The stationary probability of one count for each class."""

    subscripts = _ALL


class JointWeight(Weight):
    subscripts = _ALL


class Load(Mark):
    letter = "a"


class Total(Mark):
    """The sum of the weights."""

    letter = "G"
    subscripts = 0


class Refusal(Mark):
    """The blocking probability of a class."""

    letter = "B"


class LevelWeight(Mark):
    """The weight of the states that use a given amount of each link."""

    letter = "g"
    subscripts = 0


class LevelProb(Mark):
    letter = "U"
    subscripts = 0
