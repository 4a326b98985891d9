"""Births and deaths together: the telling of each closed form."""

from collections.abc import Iterator
from dataclasses import replace

from sympy import Derivative, Dummy, Expr, S, Sum, cos, exp, sqrt

from symbd.algebra.cases import Case
from symbd.algebra.tidy import tidy
from symbd.derive.model_steps import states_between
from symbd.derive.transient.affine import Affine
from symbd.derive.transient.constant import Bessel, Sines, TwoState
from symbd.derive.transient.law_steps import law_lines
from symbd.derive.transient.marks import Alpha, Beta, Mode, Pgf, ProbAt, Speed, Walk, labelled, rate_of_change
from symbd.derive.transient.solution import Law, decay
from symbd.formula import Factors, Frac, Minus, Prob, Round, Square, Terms, times
from symbd.steps import Step, equal
from symbd.symbols import t


def two_state_steps(solution: TwoState, cases: list[Case[Law]]) -> Iterator[Step]:
    low, high = solution.window.states
    free, busy, down, total = ProbAt(low, t), ProbAt(high, t), solution.down, solution.up + solution.down
    sums = (equal(rate_of_change(Round(Terms(free, busy))), 0), equal(Terms(free, busy), 1), equal(busy, 1 - free))
    yield Step("transient.two.sum", sums)
    single = equal(Terms(rate_of_change(free), times(total, free)), down)
    factored = equal(rate_of_change(Round(Factors(exp(total * t), free))), times(down, exp(total * t)))
    yield Step("transient.two.single", (single, factored), {"factor": exp(total * t)})

    def parts(state: Expr) -> Expr:
        settled = solution.equilibrium(state)
        deviation = labelled(Round(Terms(ProbAt(state, 0), Minus(settled))), "deviation")
        return Terms(labelled(settled, "equilibrium"), Factors(deviation, labelled(decay(total), "decay")))

    yield Step("transient.two.parts", tuple(equal(ProbAt(k, t), parts(k)) for k in (low, high)), role="result")
    yield Step("transient.two.start", law_lines(cases[0].value.rows, solution.n), role="result")


def affine_steps(solution: Affine, cases: list[Case[Law]], z: Expr) -> Iterator[Step]:
    n, window, shape, form = solution.n, solution.window, solution.shape, solution.form
    j, pgf = Dummy("j", integer=True), Pgf(z, t)
    definition = equal(pgf, Sum(ProbAt(j, t) * z**j, (j, window.low, window.high)))
    yield Step("transient.affine.pgf", (definition,))
    speed = shape.splitting * z - shape.dying
    source = shape.arrivals - window.low * speed / z
    is_falling = speed.could_extract_minus_sign() and not speed.is_Add or form == "finite"
    along = times(-speed if is_falling else speed, Derivative(pgf, z))
    along = Minus(along) if is_falling else along
    right = Square(Terms(times(source, pgf), along)) if source != 0 else along
    equation = equal(Derivative(pgf, t), Factors(Round(Terms(z, -1)), right))
    yield Step("transient.affine.equation", (equation, equal(Pgf(z, 0), z**solution.start)), {"power": z**n})
    marks = (Alpha(t), Beta(t))
    general = solution.generating(z, *marks, solution.facts)
    rows = solution.rows(*marks, solution.facts)
    used = [mark for mark in marks if general.has(mark)]
    slope = times(Round(1 - z), speed) if not is_falling else times(Round(Terms(z, -1)), -speed)
    yield Step("transient.affine.solved", (equal(pgf, general),), {"z": z, "slope": slope})
    for case in cases:
        values = dict(zip(marks, solution.functions(case.facts), strict=True))
        kind = "transient.affine.where" + "-if" * (len(cases) > 1)
        lines = tuple(equal(mark, values[mark]) for mark in used)
        yield Step(kind, lines, {"condition": case.condition}, given=case.condition)
    yield Step("transient.affine.confirmed")
    yield Step("transient.affine.law", law_lines(rows, n), {"power": z**n}, "result")
    if len(used) > 1 or form == "immigration":
        kind = f"transient.affine.{form}" + "-empty" * (len(used) == 1)
        yield Step(kind, values={"alpha": marks[0], "beta": marks[1]})


def sines_steps(solution: Sines, cases: list[Case[Law]]) -> Iterator[Step]:
    n, k, window, load = solution.n, solution.start, solution.window, solution.load
    j, everywhere = Dummy("j", integer=True, positive=True), states_between(solution.n, window.low, window.high)
    yield Step("transient.sines.settled", (equal(Prob(n), solution.equilibrium(solution.facts), where=everywhere),))
    modes = states_between(j, S.One, solution.size)
    speed = Terms(
        solution.up + solution.down, Minus(times(2 * sqrt(solution.up * solution.down), cos(solution.angle(j))))
    )
    lines = (equal(Speed(j), speed, where=modes), equal(Mode(j, n), solution.wave(j, n), where=modes))
    ansatz = times(load ** ((n - window.low) / 2), Mode(j, n), exp(-Speed(j) * t))
    yield Step("transient.sines.modes", lines, {"ansatz": ansatz})
    series = Sum(Factors(Frac(Factors(Mode(j, k), Mode(j, n)), Speed(j)), exp(-Speed(j) * t)), (j, 1, solution.size))
    scale = tidy(2 * solution.down / (solution.size + 1), solution.facts)
    law = Terms(Prob(n), times(scale, load ** ((n - k) / 2), series))
    yield Step("transient.sines.law", (equal(ProbAt(n, t), law, where=everywhere),), role="result")


def bessel_steps(solution: Bessel, cases: list[Case[Law]]) -> Iterator[Step]:
    n, low, j = solution.n, solution.window.low, Dummy("j", integer=True)
    k, m, everywhere = solution.start - low, n - low, states_between(n, low, S.Infinity)
    yield Step("transient.bessel.walk", (equal(Walk(j, t), solution.walk(j)),), {"j": j})
    i = Dummy("i", integer=True)
    images = Terms(
        Sum(Walk(i, t), (i, m - k, S.Infinity)), times(solution.load**m, Sum(Walk(-i, t), (i, m + k + 1, S.Infinity)))
    )
    tail = equal(Sum(ProbAt(i, t), (i, n, S.Infinity)), images, where=everywhere)
    yield Step("transient.bessel.images", (tail,))
    (row,) = cases[0].value.rows
    shown = Factors(decay(solution.up + solution.down), Square(Terms(*solution.terms())))
    yield Step("transient.bessel.law", law_lines([replace(row, shown=shown)], n), role="result")
