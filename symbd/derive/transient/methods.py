"""The choice of a method, from the shape of the rates on the states that the chain can reach."""

from sympy import Dummy, Expr, S

from symbd.algebra.cases import by_cases
from symbd.algebra.facts import Facts, Split
from symbd.algebra.guards import POSITIVE, ZERO, Guard
from symbd.derive.layout import Layout
from symbd.derive.rates import Rates
from symbd.derive.transient.affine import Affine, affine_shape
from symbd.derive.transient.constant import Bessel, Sines, TwoState
from symbd.derive.transient.exponentials import Exponentials
from symbd.derive.transient.mixture import Mixture, Spread
from symbd.derive.transient.one_way import AffineOneWay
from symbd.derive.transient.solution import Solution, Still, Unsolved
from symbd.derive.transient.start import Start
from symbd.derive.transient.tridiagonal import Tridiagonal, is_small
from symbd.derive.transient.window import Window, reached, whole


def solve(rates: Rates, layout: Layout, start: Start, facts: Facts) -> Solution:
    if start.formula is not None:
        index = Dummy("k", integer=True)
        kernels = by_cases(lambda known: from_state(rates, layout, index, known), anywhere(layout, index, facts))
        return Spread(whole(rates, layout), layout, facts, start.formula, index, kernels)
    if start.point is not None:
        return from_state(rates, layout, start.point, facts)
    window = reached(rates, layout, [state for state, _ in start.masses], facts)
    if window.count == 2 and window.has("births") and window.has("deaths"):
        return _settled(TwoState(window, start.masses, facts))
    parts = [from_state(rates, layout, state, facts) for state, _ in start.masses]
    if any(isinstance(part, Tridiagonal) for part in parts) and is_small(window):
        return Tridiagonal(window, start.masses, facts)
    return Mixture(window, start.masses, facts, parts)


def anywhere(layout: Layout, state: Expr, facts: Facts) -> Facts:
    """The facts, and that `state` is one of the chain's states."""
    facts = facts.given(Guard(state - layout.lowest, POSITIVE | ZERO))
    return facts if layout.top is S.Infinity else facts.given(Guard(layout.top - state, POSITIVE | ZERO))


def from_state(rates: Rates, layout: Layout, start: Expr, facts: Facts) -> Solution:
    try:
        window = reached(rates, layout, [start], facts)
    except Split:
        # A formula for the whole chain saves a case for each place where a symbolic start may lie.
        if found := _closed(whole(rates, layout), start, facts):
            return found
        raise
    masses = ((start, S.One),)
    if not (window.has("births") or window.has("deaths")):
        return Still(window, masses, facts)
    if found := _closed(window, start, facts):
        return found
    if not (window.has("births") and window.has("deaths")):
        return Exponentials(window, masses, facts)
    return (Unsolved if window.high is S.Infinity else Tridiagonal)(window, masses, facts)


def _closed(window: Window, start: Expr, facts: Facts) -> Solution | None:
    masses = ((start, S.One),)
    if window.has("births") != window.has("deaths"):
        line = window.line(window.birth if window.has("births") else window.death)
        if line is None:
            return None
        facts.sign(line[0])
        return AffineOneWay(window, masses, facts)
    if not window.has("births"):
        return None
    if window.count == 2:
        return _settled(TwoState(window, masses, facts))
    if shape := affine_shape(window, facts):
        facts.sign(shape.splitting)
        return Affine(window, masses, facts)
    if any(rate is None or rate.has(window.n) for rate in (window.birth, window.death)):
        return None
    return (Bessel if window.high is S.Infinity else Sines)(window, masses, facts)


def _settled(solution: TwoState) -> TwoState:
    """Look the two rates up now, while a question about them can still split the case."""
    _ = solution.up, solution.down
    return solution
