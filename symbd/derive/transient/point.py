"""The probability of a given state at a given time: from the formula if there is one, or else as a number."""

from contextlib import suppress

from sympy import Add, Expr, S

from symbd.algebra.cases import formula_of, refine
from symbd.algebra.exact import value_at
from symbd.algebra.facts import Facts
from symbd.algebra.numeric import substitute
from symbd.derive.result import evaluated
from symbd.derive.transient import numerics
from symbd.derive.transient.mixture import Mixture, Spread
from symbd.derive.transient.solution import Law, Row, Solution
from symbd.derive.transient.work import Work
from symbd.errors import InputError, Undecided
from symbd.symbols import canonical_name, t

_DIGITS = 15


def probability_at(work: Work, state: Expr | None, time: Expr | None, digits: int | None) -> Expr:
    """`state` and `time` are in the caller's symbols, and so is the answer."""
    problem, n = work.problem, work.problem.n
    evaluated(S.One, {}, digits)
    if time is not None and (time.is_extended_negative or (time.is_number and not time.is_extended_real)):
        raise InputError(f"the time must be 0 or more, not {time}")
    if state is not None:
        if state is S.NaN or (state.is_number and not state.is_Integer):
            raise InputError(f"the state must be an integer, not {state}")
        own = {s: problem.parameters.get(canonical_name(s.name), s) for s in state.free_symbols}
        state = state.xreplace(own)
        if (state - problem.rates.lowest).is_negative:
            raise InputError(f"{state} is not a state of this chain, whose lowest state is {problem.rates.lowest}")
    is_point = state is not None and time is not None and state.is_number and time.is_number
    is_numeric = is_point and time not in (0, S.Infinity) and not problem.parameters and not problem.rates.is_abstract
    if is_numeric and state is not None and time is not None:
        solution = work.solutions[0].value
        if digits is not None or solution.is_implicit:
            return _number(solution, state, time, digits or _DIGITS)

    def value(solution: Solution, facts: Facts) -> Expr:
        if time == 0 or time is S.Infinity:
            law = _initial(solution, facts) if time == 0 else work.limit(solution, facts)
        elif state is not None and facts.is_integer(state) and state.free_symbols <= set(problem.parameters.values()):
            return solution.probability(state, facts)
        else:
            law = solution.law(facts)
        formula = law.formula(n, problem.rates.lowest)
        return (
            formula
            if state is None
            else substitute(formula, {n: state})
            if state.is_number
            else value_at(formula, n, state)
        )

    if digits is not None and time not in (0, S.Infinity) and work.solutions[0].value.is_implicit:
        missing = [*problem.parameters, *[n.name] * (state is None), *["t"] * (time is None)]
        if missing:
            raise InputError(f"a numerical value needs {' and '.join(sorted(missing))} as well")
    found = problem.outward(formula_of(refine(work.solutions, value)))
    return evaluated(found if time is None else found.xreplace({t: time}), {}, digits)


def _initial(solution: Solution, facts: Facts) -> Law:
    if isinstance(solution, Spread):
        return Law((Row(solution.window.low, solution.window.high, solution.formula),))
    masses = solution.masses
    return Law(tuple(Row(k, k, Add(*(p for other, p in masses if facts.is_zero(other - k)))) for k, _ in masses))


def _number(solution: Solution, state: Expr, time: Expr, digits: int) -> Expr:
    parts = solution.parts if isinstance(solution, Mixture) else [solution]
    if not any(part.window.low <= state <= part.window.high for part in parts):
        return evaluated(S.Zero, {}, digits)
    if not solution.is_implicit:
        # Cancellation in a long formula can hide a small probability altogether.
        with suppress(Undecided):
            if found := evaluated(solution.probability(state, solution.facts), {t: time}, digits):
                return found
    initial = _initial(solution, solution.facts).formula(solution.n, solution.window.low)
    last = max((start for start, _ in solution.masses), default=solution.window.low)
    return numerics.probability(
        solution.window, lambda k: substitute(initial, {solution.n: S(k)}), int(last), int(state), time, digits
    )
