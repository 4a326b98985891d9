"""The derivation of the law at time t, told from the same cases that give its formulas."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from sympy import And, Basic, Dummy, Eq, Expr, S, Sum, true

from symbd.algebra.cases import Case, branches, by_cases
from symbd.algebra.exact import value_at
from symbd.derive.model_steps import case_heading, model_steps, states, states_between
from symbd.derive.result import in_callers_symbols
from symbd.derive.transient.affine import Affine
from symbd.derive.transient.constant import Bessel, Sines, TwoState
from symbd.derive.transient.equation_steps import forward_lines, generator_steps
from symbd.derive.transient.exponentials import Exponentials
from symbd.derive.transient.law_steps import law_lines
from symbd.derive.transient.marks import ProbAt, Transition
from symbd.derive.transient.methods import anywhere, from_state
from symbd.derive.transient.mixture import Mixture, Spread
from symbd.derive.transient.one_way import AffineOneWay
from symbd.derive.transient.one_way_steps import affine_one_way_steps, exponential_steps
from symbd.derive.transient.outcome_steps import explosion_steps, limit_steps, moment_steps
from symbd.derive.transient.problem import Problem
from symbd.derive.transient.solution import Solution, Still
from symbd.derive.transient.tridiagonal import Tridiagonal
from symbd.derive.transient.tridiagonal_steps import tridiagonal_steps
from symbd.derive.transient.two_way_steps import affine_steps, bessel_steps, sines_steps, two_state_steps
from symbd.derive.transient.work import Work
from symbd.formula import Terms, times
from symbd.steps import Phrase, Step, Value, equal
from symbd.symbols import t

_MOST_STARTS_TOLD = 3


def transient_steps(work: Work) -> Iterator[Step]:
    return (
        replace(step, values=_with_time(step.values)) if step.kind.startswith("transient") else step
        for step in _steps(work)
    )


def _with_time(values: Mapping[str, Value]) -> dict[str, Value]:
    """Any sentence or phrase of this derivation may mention t."""
    phrases = {name: replace(v, values=_with_time(v.values)) for name, v in values.items() if isinstance(v, Phrase)}
    return {**values, **phrases, "t": t}


def _steps(work: Work) -> Iterator[Step]:
    problem, cases = work.problem, work.solutions
    yield Step("transient.heading", role="heading")
    yield from model_steps(problem.rates)
    yield from _start_steps(problem)
    tops = {case.value.top for case in problem.cases}
    yield from generator_steps(problem.rates, tops.pop() if len(tops) == 1 else problem.rates.highest)
    for case in cases:
        if len(cases) > 1:
            yield case_heading(case.condition)
        yield from _given(_case_steps(work, case.value), case)


def _given(steps: Iterable[Step], case: Case) -> Iterator[Step]:
    return (replace(step, given=And(step.given, case.condition)) for step in steps)


def _start_steps(problem: Problem) -> Iterator[Step]:
    n, start = problem.n, problem.start
    if start.point is not None:
        initial = branches([(S.One, Eq(n, start.point, evaluate=False)), (S.Zero, true)])
        yield Step("transient.start", (equal(ProbAt(n, 0), initial),), {"start": start.point})
    elif start.formula is not None:
        yield Step("transient.start-law", (equal(ProbAt(n, 0), start.formula),))
    else:
        yield Step("transient.start-law", tuple(equal(ProbAt(state, 0), mass) for state, mass in start.masses))
    if problem.requirements:
        yield Step("transient.assumed", values={"all": tuple(problem.requirements)})


def _case_steps(work: Work, solution: Solution) -> Iterator[Step]:
    yield from _solving_steps(work, solution)
    if isinstance(solution, Still):
        return
    yield from moment_steps(work, solution)
    yield from explosion_steps(work, solution)
    yield from limit_steps(work, solution)
    if isinstance(solution, AffineOneWay):
        yield Step("transient.summary", law_lines(solution.laws[0].value.rows, solution.n), role="result")


def _solving_steps(work: Work, solution: Solution, layout_of: Solution | None = None) -> Iterator[Step]:
    window, layout = solution.window, work.layouts[layout_of or solution]
    if isinstance(solution, Still):
        yield Step("transient.still", (equal(ProbAt(solution.start, t), 1),), {"start": solution.start}, "result")
        return
    if isinstance(solution, Mixture | Spread):
        yield from _averaging_steps(work, solution)
        return
    if (window.low, window.high) != (layout.lowest, layout.top):
        yield Step("transient.window", values={"states": states(window.low, window.high)})
    if isinstance(solution, AffineOneWay):
        yield from affine_one_way_steps(solution, work.laws(solution))
        return
    if isinstance(solution, Exponentials):
        yield from exponential_steps(solution, work.laws(solution))
        return
    yield Step("transient.equations", forward_lines(window, solution.facts))
    if isinstance(solution, TwoState):
        yield from two_state_steps(solution, work.laws(solution))
    elif isinstance(solution, Affine):
        yield from affine_steps(solution, work.laws(solution), work.problem.z)
    elif isinstance(solution, Sines):
        yield from sines_steps(solution, work.laws(solution))
    elif isinstance(solution, Bessel):
        yield from bessel_steps(solution, work.laws(solution))
    elif isinstance(solution, Tridiagonal):
        yield from tridiagonal_steps(solution, work.laws(solution))
    else:
        yield Step("transient.unsolved-abstract" if window.rates.is_abstract else "transient.unsolved")


def _averaging_steps(work: Work, solution: Mixture | Spread) -> Iterator[Step]:
    n, window, layout = solution.n, solution.window, work.layouts[solution]
    if isinstance(solution, Spread):
        k, kernels = solution.index, solution.kernels
        average = Sum(times(value_at(solution.formula, n, k), Transition(k, n, t)), (k, window.low, window.high))
    else:
        k = Dummy("k", integer=True)
        kernels = by_cases(
            lambda facts: from_state(window.rates, layout, k, facts), anywhere(layout, k, solution.facts)
        )
        is_closed = len(kernels) == 1 and isinstance(kernels[0].value, AffineOneWay | Affine | Sines | Bessel)
        if not is_closed and len(solution.parts) <= _MOST_STARTS_TOLD and not solution.is_implicit:
            kernels = [Case((), part.facts, part) for part in solution.parts]
        average = Terms(*(times(mass, Transition(state, n, t)) for state, mass in solution.masses))
    yield Step("transient.linear", values={"transition": Transition(k, n, t), "start": k, "n": n})
    for kernel in kernels:
        if len(kernels) > 1:
            condition = kernel.condition if kernel.guards else Eq(k, kernel.value.start, evaluate=False)
            yield Step("transient.subcase", values={"condition": condition})
        steps = _from(kernel.value.start, _solving_steps(work, kernel.value, solution))
        yield from _given(steps, kernel)
    everywhere = states_between(n, window.low, window.high)
    yield Step("transient.average", (equal(ProbAt(n, t), average, where=everywhere),), role="result")
    if not solution.is_implicit:
        for case in work.laws(solution):
            if case.value.form in ("table", "poisson"):
                kind = "transient.average.law" + "-if" * bool(case.guards)
                lines = law_lines(case.value.rows, n)
                yield Step(kind, lines, {"condition": case.condition}, "result", And(case.condition, case.value.differ))


def _from(start: Expr, steps: Iterable[Step]) -> Iterator[Step]:
    """The steps with their probabilities marked as those for one start, and with no result of their own."""

    def marked(formula: Basic) -> Basic:
        return formula.xreplace({mark: Transition(start, *mark.args) for mark in formula.atoms(ProbAt)})

    for step in in_callers_symbols(steps, marked):
        yield replace(step, role="work") if step.role == "result" else step
