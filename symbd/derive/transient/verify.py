"""A closed form is put back into the forward equations and the initial condition before it is returned."""

from typing import Any

from sympy import Add, Expr, Rational, S, Tuple
from sympy.core.function import AppliedUndef

from symbd.algebra.facts import Facts
from symbd.algebra.numeric import Walker, substitute
from symbd.algebra.witness import witness
from symbd.derive.transient.solution import Law, Solution
from symbd.errors import Undecided
from symbd.symbols import t

_FARTHEST_START = 300
_STEP = Rational(1, 10**12)


def check_law(solution: Solution, law: Law, facts: Facts) -> None:
    """At one admissible point, on the states around the start, and against the rates as they were given."""
    window, n, rates = solution.window, solution.n, solution.window.rates
    formula = law.formula(n, rates.lowest)
    if rates.is_abstract or not solution.masses or solution.is_implicit or formula.has(AppliedUndef):
        return
    symbols = {*rates.parameters.values(), *Tuple(*(part for mass in solution.masses for part in mass)).free_symbols}
    point = next((p for seed in range(5) if (p := witness(facts, symbols, seed)) is not None and _differ(law, p)), None)
    if point is None:
        return
    low, high, start = (value.xreplace(point) for value in (window.low, window.high, solution.start))
    if not start.is_Integer or abs(start - low) > _FARTHEST_START and window.has("births") and window.has("deaths"):
        return
    walker = Walker(50)
    numbers = walker.point(point)

    def number(expr: Expr, state: Expr, time: Expr = S.Zero) -> Any:
        return walker.real(walker.value(expr, numbers | walker.point({n: state, t: time})))

    def rate(formula: Expr, state: Expr, end: Expr) -> Any:
        return 0 if state == end or not low <= state <= high else number(formula, state)

    states = [state for state in (start + i for i in range(-2, 3)) if low <= state <= high]
    flow = max(rate(rates.birth, k, high) + rate(rates.death, k, low) for k in states)
    time = Rational(7, 10) / Rational(str(walker.mp.nstr(flow, 2)) if flow else 1)
    now = {k: number(formula, k, time) if low <= k <= high else 0 for k in (start + i for i in range(-3, 4))}
    for k in states:
        later, earlier = (number(formula, k, time * (1 + side * _STEP)) for side in (1, -1))
        inflow = rate(rates.birth, k - 1, high) * now[k - 1] + rate(rates.death, k + 1, low) * now[k + 1]
        change = inflow - (rate(rates.birth, k, high) + rate(rates.death, k, low)) * now[k]
        first = Add(*(mass for state, mass in solution.masses if state.xreplace(point) == k))
        at_zero = substitute(formula, {**point, n: k, t: S.Zero})
        errors = ((later - earlier) / number(2 * _STEP, k) - change * number(time, k), number(at_zero - first, k))
        if not all(abs(error) < 1e-12 for error in errors):
            raise Undecided(f"the formula that was found fails the forward equation of state {k}, so it is withheld")


def _differ(law: Law, point: dict) -> bool:
    return law.differ.xreplace(point) != S.false
