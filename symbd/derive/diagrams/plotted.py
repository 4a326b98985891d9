"""The plot that goes with a result, once its parameters have values."""

from collections.abc import Mapping

from sympy import Eq, Expr, Float, Symbol

from symbd.derive.diagrams.heights import stationary_heights
from symbd.derive.result import Result
from symbd.derive.stationary import Stationary
from symbd.errors import InputError
from symbd.formula import Prob
from symbd.render.figures.data import FigureStep, Plot
from symbd.steps import Phrase, Value


def plot_step(result: Result, values: Mapping[str, Expr]) -> FigureStep | None:
    """The plot at these values, by canonical name; None if this kind of result has no plot."""
    if isinstance(result, Stationary):
        rates = result._rates.subs(values) if values else result._rates
        _require_numbers(rates.parameters, rates.is_abstract)
        states, heights = stationary_heights(rates)
        n = rates.outward(rates.state)
        plot = Plot("bars", tuple(states), (tuple(heights),), n, Prob(n))
        return FigureStep("figure.stationary", values={"values": _stated(values)}, role="result", figure=plot)
    return None


def _require_numbers(left: Mapping[str, Symbol], abstract: bool = False) -> None:
    if abstract:
        raise InputError("a plot needs formulas for the rates, which are abstract")
    if left:
        raise InputError(f"a plot needs a value for {' and '.join(left)} as well")


def _stated(values: Mapping[str, Expr]) -> Value:
    equations = tuple(Eq(Symbol(name), _as_decimal(value), evaluate=False) for name, value in values.items())
    return Phrase("figure.values", {"all": equations}) if equations else ""


def _as_decimal(value: Expr) -> Expr:
    """0.3 for 3/10, which is how it will have been typed."""
    is_short = value.is_Rational and not value.is_Integer and 10**6 % value.q == 0 and abs(value) < 10**6
    return Float(value, 15) if is_short else value
