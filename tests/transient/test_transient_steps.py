"""The derivations: every displayed row is true, and the classical formulas appear as they are taught."""

import operator
import re
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
import sympy
from forward import Forward
from sympy import Derivative, Integral, Piecewise, Product, Rational, Sum
from transient_cases import EXAMPLES

from symbd import BirthDeath, model
from symbd.derive.transient import marks
from symbd.formula import Birth, Death, Mark, Prob, meaning
from symbd.render.notation import NOTATIONS

CONTINUOUS = {"t": Rational(3, 5), "z": Rational(1, 3), "s": Rational(7, 2)}
DEFINED = (
    marks.Alpha,
    marks.Beta,
    marks.Speed,
    marks.Mode,
    marks.Walk,
    marks.Numerator,
    marks.Determinant,
    marks.RootFactor,
)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
STEP = Rational(1, 10**5)


class Reader:
    """Gives a value to a displayed formula. Auxiliary letters mean what their first row says."""

    def __init__(self, example):
        truth, lowest = example.truth, example.options.get("lowest", 0)
        self.definitions, self.parameters = {}, set(example.result.parameters.values())

        @cache
        def started(k):
            return Forward(example.up, example.down, {k: 1}, lowest, example.top, reach=70)

        def transform(n, s):
            return truth.entry(np.linalg.solve((s * np.eye(len(truth.q)) - truth.q).T, truth.start), n)

        def minor(first, last, s):
            run = slice(first - lowest, last - lowest + 1)
            return np.linalg.det((s * np.eye(len(truth.q)) - truth.q)[run, run])

        self.marks = {
            marks.Subdeterminant: minor,
            marks.ProbAt: truth.pmf,
            marks.Transition: lambda k, n, t: started(k).pmf(n, t),
            marks.Pgf: truth.pgf,
            marks.Mean: truth.mean,
            marks.Variance: truth.variance,
            marks.Transform: transform,
            Prob: lambda n: truth.pmf(n, 300),
            Birth: truth.birth,
            Death: truth.death,
        }

    def value(self, expr, point):
        if not expr.has(Mark, Derivative, Integral, Sum, Product, Piecewise):
            return float(expr.xreplace(point))
        if isinstance(expr, DEFINED):
            args = [arg.xreplace(point) for arg in expr.args]
            for own, right in self.definitions[type(expr)]:
                bound = {a: b for a, b in zip(own, args, strict=True) if a.is_Symbol and a not in self.parameters}
                if all(a in bound or a.xreplace(point) == b for a, b in zip(own, args, strict=True)):
                    return self.value(right, point | bound)
        if isinstance(expr, Mark):
            args = [arg.xreplace(point) for arg in expr.args]
            return self.marks[type(expr)](*(int(arg) if arg.is_Integer else float(arg) for arg in args))
        if isinstance(expr, Derivative):
            (x,) = expr.variables
            ahead, behind = (self.value(expr.expr, point | {x: point[x] + side * STEP}) for side in (1, -1))
            return (ahead - behind) / float(2 * STEP)
        if isinstance(expr, Integral):
            ((x, _, end),) = expr.limits
            half = float(end.xreplace(point)) / 2
            values = [self.value(expr.function, point | {x: sympy.Float(half * (1 + node))}) for node in NODES]
            return half * (WEIGHTS @ values)
        if isinstance(expr, Piecewise):
            return self.value(next(branch for branch, when in expr.args if when.xreplace(point)), point)
        if isinstance(expr, Sum | Product):
            index, first, last = (
                part if part is expr.limits[0][0] else part.xreplace(point) for part in expr.limits[0]
            )
            count = 30 if last is sympy.oo else last - first + 1
            terms = [self.value(expr.function, point | {index: first + i}) for i in range(count)]
            return sum(terms) if isinstance(expr, Sum) else np.prod(terms)
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
            return float(expr.xreplace(point))
        return float(expr.func(*(sympy.Float(self.value(arg, point)) for arg in expr.args)))


def points_of(example, step, line, sides):
    """Values for a row's symbols: those of the example, and some states for each free index."""
    symbols = set().union(*(part.free_symbols for part in (*sides, line.where, step.given)))
    parameters = example.result.parameters
    fixed = {symbol: sympy.S(example.values[name]) for name, symbol in parameters.items()}
    fixed |= {s: CONTINUOUS[s.name] for s in symbols - fixed.keys() if s.name in CONTINUOUS}
    free = sorted((s for s in symbols - fixed.keys()), key=str)
    states = [k for k in example.states if example.top is None or k <= example.top][: 5 if len(free) < 2 else 3]
    points = [fixed | dict(zip(free, map(sympy.S, at), strict=True)) for at in product(states, repeat=len(free))]
    return [point for point in points if sympy.false not in (step.given.xreplace(point), line.where.xreplace(point))]


def rows_checked(example):
    reader, rows = Reader(example), []
    steps = [step for step in example.result.steps if step.kind not in ("transient.forward", "transient.generator")]
    has_kernel = any(step.kind == "transient.linear" for step in steps)
    lines = [(step, line) for step in steps if step.role != "model" for line in step.lines]
    for step, line in lines:
        sides = [meaning(side) for side in line.sides]
        points = points_of(example, step, line, sides)
        if isinstance(sides[0], DEFINED):
            # Modes are numbered from 1, which the sampled states need not reach.
            applies = bool(points) or step.kind == "transient.sines.modes"
            reader.definitions.setdefault(type(sides[0]), []).extend([(sides[0].args, sides[1])] * applies)
        elif line.relations == ("->",):
            rows.append(
                (
                    step.kind,
                    [example.result.limit.subs(example.result.derivation().state, sides[0].args[0]), sides[1]],
                    points,
                )
            )
        elif not (has_kernel and sides[0].has(marks.Pgf, marks.Transform)):
            rows.append((step.kind, sides, points))
    for kind, sides, points in rows:
        for point, (left, right) in product(points, pairwise(sides)):
            a, b = reader.value(left, point), reader.value(right, point)
            assert a == pytest.approx(b, rel=1e-5, abs=1e-6), f"{kind}: {left} = {right} at {point}: {a}, {b}"
    return sum(len(points) for *_, points in rows)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_every_row_is_true(example):
    assert rows_checked(example) >= 3


@pytest.mark.parametrize("name", ["loss, three servers", "ruin", "two servers drain", "linear", "shifted"])
def test_the_generator_that_is_shown_is_the_chains(name):
    example = EXAMPLES[name]
    (matrix,) = (step.lines[0].sides[1] for step in example.result.steps if step.kind == "transient.generator")
    size = matrix.rows - matrix.has(marks.Down)
    point = {s: example.values[s.name] for s in matrix.free_symbols}
    shown = [[float(meaning(matrix[i, j]).xreplace(point)) for j in range(size)] for i in range(size)]
    assert np.allclose(shown, example.truth.q[:size, :size])


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize(
    "name", ["yule", "two states", "epidemic", "linear", "single server", "finite queue", "loss, s servers"]
)
def test_a_notation_changes_only_the_letters(name, notation):
    result = EXAMPLES[name].result
    kinds = operator.attrgetter("kind")
    assert list(map(kinds, result.derivation(notation).steps)) == list(map(kinds, result.steps))
    letter = {"gamma": "P_", "p": "p_", "theta": r"\pi_t("}.get(notation, r"\pi_")
    assert letter in result.latex(notation)


def bare(latex):
    return re.sub(r"\\left|\\right|\\qquad|\\quad|\\\\|\\,|[\s&{}]", "", latex)


@pytest.mark.parametrize(
    ("chain", "start", "formulas"),
    [
        (
            BirthDeath(state="i"),
            "k",
            [
                r"\frac{d}{dt} \boldsymbol{\pi}(t) = \boldsymbol{\pi}(t) \cdot \mathbf{Q}",
                r"-\lambda_0 & \lambda_0 & 0",
                r"\mu_1 & -(\lambda_1 + \mu_1) & \lambda_1 & 0",
                r"0 & \mu_2 & -(\lambda_2 + \mu_2) & \lambda_2",
                r"\underbrace{-(\lambda_i + \mu_i)\pi_i(t)}_{\text{flows out}}"
                r" + \underbrace{\lambda_{i-1}\pi_{i-1}(t) + \mu_{i+1}\pi_{i+1}(t)}_{\text{flows in}}",
                r"\underbrace{-\lambda_0\pi_0(t)}_{\text{flow out}} + \underbrace{\mu_1\pi_1(t)}_{\text{flow in}}",
            ],
        ),
        (
            BirthDeath(0, "i μ", state="i"),
            "n",
            [
                r"\frac{d}{dt} \pi_n(t) = -n\mu\pi_n(t)",
                r"\frac{d}{dt} \pi_i(t) = (i+1)\mu\pi_{i+1}(t) - i\mu\pi_i(t)",
                r"\pi_n(t) = e^{-n\mu t}",
                r"\frac{d}{dt}(e^{i\mu t} \pi_i(t)) = (i+1)\mu\pi_{i+1}(t)e^{i\mu t}",
                r"\pi_i(t) = (i+1)e^{-i\mu t} \mu \int_0^t \pi_{i+1}(t')e^{i\mu t'} dt'",
                r"\pi_{n-1}(t) = ne^{-(n-1)\mu t} \mu"
                r"\int_0^t \underbrace{e^{-n\mu t'} e^{(n-1)\mu t'}}_{e^{-\mu t'}} dt'"
                r" = ne^{-(n-1)\mu t} (1 - e^{-\mu t})",
                r"\pi_i(t) = \binom{n}{i} (e^{-\mu t})^i (1 - e^{-\mu t})^{n-i}",
            ],
        ),
        (
            BirthDeath("λ", 0, state="i"),
            0,
            [
                r"\frac{d}{dt} \pi_i(t) = -\lambda \pi_i(t) + \lambda \pi_{i-1}(t)",
                r"\frac{d}{dt} \pi_0(t) = -\lambda \pi_0(t)",
                r"\pi_0(t) = e^{-\lambda t}",
                r"\frac{d}{dt}(e^{\lambda t} \pi_i(t)) = \lambda \pi_{i-1}(t) e^{\lambda t}",
                r"\pi_i(t) = e^{-\lambda t} \lambda \int_0^t \pi_{i-1}(t') e^{\lambda t'} dt'",
                r"\pi_1(t) = e^{-\lambda t} \lambda \int_0^t \underbrace{e^{-\lambda t'} e^{\lambda t'}}_1 dt'"
                r" = e^{-\lambda t} (\lambda t)",
                r"\pi_i(t) = \frac{(\lambda t)^i}{i!} e^{-\lambda t}",
            ],
        ),
        (
            model("two-state"),
            ["p", "1 - p"],
            [
                r"\frac{d}{dt} \pi_0(t) = -\lambda\pi_0(t) + \mu\pi_1(t)",
                r"\frac{d}{dt} \pi_1(t) = \lambda\pi_0(t) - \mu\pi_1(t)",
                r"\mathbf{Q} = \begin{pmatrix} -\lambda & \lambda \\ \mu & -\mu \end{pmatrix}",
                r"\frac{d}{dt}(\pi_0(t) + \pi_1(t)) = 0",
                r"\pi_1(t) = 1 - \pi_0(t)",
                r"\frac{d}{dt}\pi_0(t) + (\lambda + \mu)\pi_0(t) = \mu",
                r"\frac{d}{dt}(e^{(\lambda+\mu)t}\pi_0(t)) = \mu e^{(\lambda+\mu)t}",
                *(
                    rf"\pi_{k}(t) = \underbrace{{{settled}}}_{{\text{{equilibrium distribution}}}}"
                    rf" + \underbrace{{(\pi_{k}(0) - {settled})}}_{{\text{{deviation from the equilibrium}}}}"
                    r" \underbrace{e^{-(\lambda+\mu)t}}_{\text{decays exponentially}}"
                    for k, settled in enumerate([r"\frac{\mu}{\lambda+\mu}", r"\frac{\lambda}{\lambda+\mu}"])
                ),
            ],
        ),
    ],
)
@pytest.mark.parametrize("notation", ["pi", "cut"])
def test_the_classical_formulas_appear(chain, start, formulas, notation):
    latex = bare(chain.transient(start).latex(notation))
    assert [formula for formula in formulas if bare(formula) not in latex] == []


@pytest.mark.parametrize(
    ("birth", "death", "start", "ending"),
    [
        ("λ", 0, 0, r"\frac{(\lambda t)^i}{i!} e^{-\lambda t}"),
        (0, "i μ", "n", r"\binom{n}{i} (e^{-\mu t})^i (1 - e^{-\mu t})^{n-i}"),
    ],
)
def test_the_derivation_ends_in_its_law(birth, death, start, ending):
    assert ending in BirthDeath(birth, death, state="i").transient(start).latex()[-200:]
