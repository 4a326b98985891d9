"""A finite chain, told by Laplace transforms."""

from collections.abc import Iterator
from dataclasses import replace

from sympy import Add, Derivative, Dummy, Expr, Gt, Mul, Poly, S, exp, expand, factor, roots

from symbd.algebra.cases import Case
from symbd.algebra.exact import RunningProduct
from symbd.algebra.residues import Residues
from symbd.derive.model_steps import states_between
from symbd.derive.transient.law_steps import law_lines, subcase
from symbd.derive.transient.marks import (
    Determinant,
    Numerator,
    OverRoots,
    ProbAt,
    Residue,
    RootFactor,
    Subdeterminant,
    Transform,
)
from symbd.derive.transient.solution import Law, Row
from symbd.derive.transient.tridiagonal import FREQUENCY, Tridiagonal
from symbd.formula import Birth, Death, Elided, Factors, Frac, Minus, Round, Terms
from symbd.steps import Step, equal
from symbd.symbols import t

s = FREQUENCY


def tridiagonal_steps(solution: Tridiagonal, cases: list[Case[Law]]) -> Iterator[Step]:
    n = solution.n
    yield Step("transient.laplace", values={"transform": Transform(n, s), "probability": ProbAt(n, t), "s": s})
    if solution.is_implicit:
        yield from _by_minors(solution, cases[0].value)
        return
    for case in cases:
        steps = [*subcase(case), *_written_out(solution, case)]
        yield from (replace(step, given=case.condition) for step in steps)


def _written_out(solution: Tridiagonal, case: Case[Law]) -> Iterator[Step]:
    n, window = solution.n, solution.window
    numerators, denominator = solution.transforms(case.facts)
    ratio = Frac(Numerator(n, s), Determinant(s))
    lines = [equal(Transform(n, s), ratio, where=states_between(n, window.low, window.high))]
    lines.append(equal(Determinant(s), _in_powers(denominator)))
    lines += [equal(Numerator(k, s), _in_powers(top)) for k, top in zip(window.states, numerators, strict=True)]
    yield Step("transient.laplace.ratios", tuple(lines))
    found = (node for row in case.value.rows for node in row.formula.atoms(Residues))
    implicit = list(dict.fromkeys(_modulus(node) for node in found))
    is_simple = all(stretch.is_two_way for stretch in window.stretches)
    factors = [part for part in Mul.make_args(factor(denominator)) if part.is_Add and is_simple]
    pairs = [part for part in factors if Poly(part, s).degree() == 2 and part.free_symbols != {s}]
    names = {part: RootFactor(i, s) for i, part in enumerate(implicit + pairs, 1)}
    for part, name in names.items():
        values = {"roots": tuple(map(factor, roots(part, s)))} if part in pairs else {}
        kind = "transient.laplace.pair" if values else "transient.laplace.implicit"
        yield Step(kind, (equal(name, _in_powers(part)),), values)

    def source(term: Expr) -> Expr | None:
        """The named factor whose roots give this term."""
        if isinstance(term, Residues):
            return _modulus(term)
        speed = Add(*(power.exp for power in term.atoms(exp))) / t
        return next((part for part in pairs if expand(part.xreplace({s: speed})) == 0), None)

    def shown(row: Row) -> Row:
        groups: dict[Expr | None, list[Expr]] = {}
        for term in Add.make_args(row.formula):
            groups.setdefault(source(term), []).append(term)
        explicit, top = Add(*groups.pop(None, [])), Numerator(row.low, s)
        if is_simple:
            each = Factors(Frac(top, Derivative(Determinant(s), s)), exp(s * t))
        else:
            each = Residue(Factors(Frac(top, Determinant(s)), exp(s * t)))
        sums = [Elided(Add(*terms), OverRoots(names[part], each)) for part, terms in groups.items()]
        return replace(row, shown=Terms(*[explicit] * (explicit != 0), *sums)) if sums else row

    yield Step("transient.laplace.law", law_lines([shown(row) for row in case.value.rows], n), role="result")


def _modulus(node: Residues) -> Expr:
    return node.args[1].xreplace({node.args[2]: s})


def _in_powers(polynomial: Expr) -> Expr:
    """Factored, with each factor in falling powers of s."""
    scale, rest = factor(polynomial).as_independent(s, as_Add=False)
    parts = [] if scale == 1 else [scale]
    for part in sorted(rest.args if rest.is_Mul else [rest], key=lambda part: part.count_ops()):
        base, power = part.as_base_exp()
        if base.is_Add:
            terms = Poly(base, s).terms()
            base = Terms(*(Factors(c, s**k) if k and c != 1 else c * s**k for (k,), c in terms))
            base = Round(base) if power != 1 else base
        parts += [base**power] * (base != 1)
    return Factors(*parts) if parts else scale


def _by_minors(solution: Tridiagonal, law: Law) -> Iterator[Step]:
    n, k, low, high = solution.n, solution.start, solution.window.low, solution.window.high
    a, b, j = Dummy("a", integer=True), Dummy("b", integer=True), Dummy("j", integer=True)

    def minor(first: Expr, last: Expr) -> Expr:
        return S.One if last - first == -1 else Subdeterminant(first, last, s)

    recurrence = Terms(
        Factors(Round(Terms(s, Birth(b), Death(b))), minor(a, b - 1)),
        Minus(Factors(Birth(b - 1), Death(b), minor(a, b - 2))),
    )
    lines = (
        equal(minor(a, a), Terms(s, Birth(a), Death(a))),
        equal(minor(a, b), recurrence, where=Gt(b, a, evaluate=False)),
    )
    values = {"minor": minor(a, b), "a": a, "b": b, "birth": Birth(high), "death": Death(low), "s": s}
    yield Step("transient.minors", lines, values)
    everything = minor(low, high)
    up = RunningProduct(Birth(j), (j, k, n - 1)), minor(low, k - 1) * minor(n + 1, high)
    down = RunningProduct(Death(j), (j, n + 1, k)), minor(low, n - 1) * minor(k + 1, high)
    sides = [(up, states_between(n, k, high))] * (k != high) + [(down, states_between(n, low, k))] * (k != low)
    ratios = tuple(
        equal(Transform(n, s), Factors(Frac(minors, everything), moves), where=where)
        for (moves, minors), where in sides
    )
    yield Step("transient.minors.ratios", ratios)
    (row,) = law.rows
    shown = Elided(row.formula, OverRoots(everything, Residue(Factors(Transform(n, s), exp(s * t)))))
    yield Step("transient.minors.law", law_lines([replace(row, shown=shown)], n), role="result")
