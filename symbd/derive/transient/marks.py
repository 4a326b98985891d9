"""The named quantities of a time-dependent derivation, and the few layouts that only it needs."""

from collections.abc import Callable
from typing import Any

from sympy import Basic, Derivative, Dummy, Expr, Integral
from sympy.core.symbol import Str

from symbd.formula import Elided, Factors, Mark, Prob, meaning
from symbd.render.wording import sentences
from symbd.symbols import t


class ProbAt(Prob):
    """π_n(t), with the arguments (state, time)."""


class Transition(Prob):
    """π_{k,n}(t), the probability of state n for a start in state k."""

    subscripts = 2


class ProbRow(Prob):
    """The row of all the probabilities at a time."""

    subscripts = 0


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


class Transform(Mark):
    """The Laplace transform of π_n(t)."""

    letter = "F"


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


class _Drawn(Expr):
    """Its arguments put into a template. It has no value, so a true row holds it only inside `Elided`."""

    is_commutative = True
    # The printer then sets it without brackets, as it does f(x).
    is_Function = True
    latex: str
    text: str

    def _latex(self, printer: Any) -> str:
        return self.latex % tuple(_shown(arg, printer.doprint) for arg in self.args)

    def _sympystr(self, printer: Any) -> str:
        return self.text.format(*(_shown(arg, printer._print) for arg in self.args))


def _shown(arg: Basic, write: Callable[[Basic], str]) -> str:
    return arg.name if isinstance(arg, Str) else write(arg)


class _Labelled(_Drawn):
    latex, text = r"\underbrace{%s}_{\text{%s}}", "{}"


class _Equated(_Drawn):
    latex, text = r"\underbrace{%s}_{%s}", "{}"


class _Primed(_Drawn):
    latex, text = "%s'", "{}′"


class _TimeIntegral(_Drawn):
    latex, text = r"\int_0^%s %s \, d%s", "∫_0^{} {} d{}"


class _Beside(_Drawn):
    latex, text = r"%s \cdot %s", "{} · {}"


class Bold(_Drawn):
    text = "{}"

    def _latex(self, printer: Any) -> str:
        letter, bracket, rest = printer._print(self.args[0]).partition("(")
        return rf"\boldsymbol{{{letter}}}{bracket}{rest}"


class Down(_Drawn):
    latex, text = r"\vdots", "⋮"


class Diagonal(_Drawn):
    latex, text = r"\ddots", "⋱"


class OverRoots(_Drawn):
    latex, text = r"\sum_{%s = 0} %s", "Σ_({} = 0) {}"


class Residue(_Drawn):
    latex, text = r"\operatorname{Res} \left[%s\right]", "Res[{}]"


class OverPoles(_Drawn):
    latex, text = r"\sum \operatorname{Res} \left[%s\right]", "Σ Res[{}]"


EARLIER = Dummy("u", positive=True)


def labelled(shown: Expr, label: str) -> Expr:
    """`shown` with a brace under it. `label` names its words in the wording table."""
    return Elided(shown, _Labelled(shown, Str(sentences()[f"transient.label.{label}"])))


def equated(shown: Expr, value: Expr) -> Expr:
    """`shown` with its value under a brace."""
    return Elided(shown, _Equated(shown, value))


def integral(body: Expr) -> Expr:
    """The integral of `body` over `EARLIER` from 0 to t, with that variable shown as t′."""
    primed = _Primed(t)
    return Elided(Integral(meaning(body), (EARLIER, 0, t)), _TimeIntegral(t, body.xreplace({EARLIER: primed}), primed))


def rate_of_change(shown: Expr) -> Expr:
    """d/dt in front, where a bare mark would get a prime."""
    return Derivative(Factors(shown) if isinstance(shown, Mark) else shown, t)


def row_times_generator() -> Expr:
    return _Beside(Bold(ProbRow(t)), Generator())
