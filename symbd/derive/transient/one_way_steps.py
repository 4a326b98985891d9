"""Pure birth and pure death, told by integrating factors."""

from collections.abc import Iterator
from dataclasses import replace

from sympy import And, Dummy, Expr, Mul, Ne, Piecewise, exp, factor, true

from symbd.algebra.cases import Case
from symbd.algebra.exact import Listed, RunningProduct, value_at
from symbd.algebra.facts import NEGATIVE, POSITIVE, ZERO, Facts, Guard, Split
from symbd.algebra.tidy import size
from symbd.derive.model_steps import states_between
from symbd.derive.transient.equation_steps import provided, shown_rate
from symbd.derive.transient.exponentials import Exponentials
from symbd.derive.transient.law_steps import law_lines, subcase
from symbd.derive.transient.marks import EARLIER, OverPoles, ProbAt, Transform, equated, integral, rate_of_change
from symbd.derive.transient.one_way import AffineOneWay, OneWay
from symbd.derive.transient.solution import Law, decay
from symbd.derive.transient.tridiagonal import FREQUENCY
from symbd.formula import Birth, Death, Elided, Factors, Frac, Minus, Round, Square, Terms, times
from symbd.steps import Line, Phrase, Step, equal
from symbd.symbols import t


def recursion_steps(solution: OneWay) -> Iterator[Step]:
    n, k, step, end, facts = solution.n, solution.start, solution.direction, solution.end, solution.facts
    own, before = _rate(solution, n), _rate(solution, n - step)
    last = end if solution.stops_by_itself else end - step
    moving = true if solution.stops_by_itself else provided(step * (end - k), facts)
    later = states_between(n, *solution.span(k + step, last))
    has_later = not (step * (last - k)).is_nonpositive
    lines = [equal(rate_of_change(ProbAt(k, t)), Minus(times(_rate(solution, k), ProbAt(k, t))), where=moving)]
    if has_later:
        balance = _balance(solution, ProbAt(n, t), ProbAt(n - step, t))
        lines.append(equal(rate_of_change(ProbAt(n, t)), balance, where=later))
    if not solution.stops_by_itself:
        inflow = times(_rate(solution, last), ProbAt(last, t))
        lines.append(equal(rate_of_change(ProbAt(end, t)), inflow, where=moving))
    yield Step(f"transient.equations.{solution.side}", tuple(lines))
    yield Step("transient.first", (equal(ProbAt(k, t), decay(_rate(solution, k)), where=moving),))
    if not has_later:
        return
    growing = rate_of_change(Round(Factors(exp(own * t), ProbAt(n, t))))
    factored = equal(growing, times(before, ProbAt(n - step, t), exp(own * t)), where=later)
    yield Step("transient.factor", (factored,), {"factor": exp(own * t)})
    body = Factors(ProbAt(n - step, EARLIER), exp(own * EARLIER))
    recursion = equal(ProbAt(n, t), _integrated(before, own, body), where=later)
    yield Step("transient.recursion", (recursion,), {"initial": ProbAt(n, 0)})
    yield from _second_state(solution, true if solution.stops_by_itself else provided(step * (last - k), facts))


def _rate(solution: OneWay, state: Expr) -> Expr:
    rate = shown_rate(solution.window, solution.side, state, solution.facts)
    return min(rate, factor(rate), key=size) if rate.is_Add else rate


def _balance(solution: OneWay, here: Expr, before: Expr) -> Expr:
    n = solution.n
    out, into = Minus(times(_rate(solution, n), here)), times(_rate(solution, n - solution.direction), before)
    return Terms(out, into) if solution.direction > 0 else Terms(into, out)


def _integrated(inflow: Expr, outflow: Expr, body: Expr) -> Expr:
    counts = Mul(*(part for part in Mul.make_args(inflow) if part.is_integer))
    return times(counts, decay(outflow), inflow / counts, integral(body))


def _second_state(solution: OneWay, where: Expr) -> Iterator[Step]:
    state, facts = solution.start + solution.direction, solution.facts
    first, second = _rate(solution, solution.start), _rate(solution, state)
    gap = factor(first - second)
    if gap.has(Birth, Death):
        return
    if facts.proves(gap, ZERO):
        value = Factors(decay(second), Round(first * t))
    elif facts.signs(gap) in (NEGATIVE, POSITIVE):
        slower, gap = (first, -gap) if facts.proves(gap, NEGATIVE) else (second, gap)
        value = times(factor(first / gap), decay(slower), Round(1 - decay(gap)))
    else:
        where = And(where, Ne(first, second, evaluate=False))
        value = times(factor(first / gap), Round(Terms(decay(second), -decay(first))))
    body = equated(times(exp(-first * EARLIER), exp(second * EARLIER)), exp(factor(second - first) * EARLIER))
    yield Step("transient.second", (equal(ProbAt(state, t), _integrated(first, second, body), value, where=where),))


def affine_one_way_steps(solution: AffineOneWay, cases: list[Case[Law]]) -> Iterator[Step]:
    (case,), n, step = cases, solution.n, solution.direction
    yield from recursion_steps(solution)
    *lump, row = case.value.rows
    term, before = (solution.term(state, case.facts) for state in (n, n - step))
    if row.low != row.high:
        yield Step("transient.general", law_lines([row], n))
    low, high = (row.low + 1, row.high) if step > 0 else (row.low, row.high - 1)
    if not (high - low).is_negative:
        check = equal(
            rate_of_change(Square(term)), _balance(solution, term, before), where=states_between(n, low, high)
        )
        yield Step("transient.check", (check,), {"start": solution.start})
    if lump:
        yield Step("transient.lump", law_lines(lump, n), {"end": solution.end})
    yield Step(f"transient.named.{case.value.form}", values=_name(solution, case.value.form, bool(lump)))


def _name(solution: AffineOneWay, form: str, stopped: bool) -> dict:
    values = {"moves": Phrase(f"transient.moves.{solution.side}" + "-until" * stopped, {"end": solution.end})}
    if form == "poisson":
        return values | {"mean": solution.first * t}
    chance = exp(solution.slope * t) if form == "binomial" else decay(solution.slope)
    return values | {"size": solution.size, "chance": chance}


def exponential_steps(solution: Exponentials, cases: list[Case[Law]]) -> Iterator[Step]:
    yield from recursion_steps(solution)
    for case in cases:
        steps = [*subcase(case), *_exponential_law(solution, case.value, case.facts)]
        yield from (replace(step, given=And(case.condition, case.value.differ)) for step in steps)


def _exponential_law(solution: Exponentials, law: Law, facts: Facts) -> Iterator[Step]:
    n, mark = solution.n, Birth if solution.direction > 0 else Death
    lettered = solution.with_rate(mark(n))
    if law.form in ("table", "repeated"):
        if law.differ != true:
            yield Step("transient.must-differ", values={"condition": law.differ})
        is_long = isinstance(law.rows[0].formula, Listed)
        lines = law_lines(law.rows if is_long else law.rows[:: solution.direction], n)
        yield Step(f"transient.{law.form}" + "-long" * is_long, lines, role="result")
        yield Step("transient.table-check")
        return
    if law.form == "distinct":
        kind = "transient.distinct" if law.differ == true else "transient.distinct-assumed"
        is_plain = law.differ == true and not solution.rate.has(Piecewise, Listed)
        yield Step(kind, law_lines(lettered.general_rows()[::-1], n), role="work" if is_plain else "result")
        yield Step("transient.distinct-check", values={"rate": mark(Dummy("j", integer=True))})
        if is_plain:
            yield Step("transient.with-rates", law_lines(law.rows[::-1], n), role="result")
    else:
        yield from _residue_steps(solution, lettered, law)
    if lines := tuple(_first_states(solution, facts)):
        yield Step("transient.first-states", lines)


def _residue_steps(solution: Exponentials, lettered: Exponentials, law: Law) -> Iterator[Step]:
    n, s, j = solution.n, FREQUENCY, Dummy("j", integer=True)
    where = states_between(n, *solution.span(solution.start, solution.end))
    poles = RunningProduct(s + value_at(lettered.rate, n, j), (j, *solution.span(solution.start, n)))
    yield Step("transient.product-transform", (equal(Transform(n, s), Frac(lettered.moves(n), poles), where=where),))
    shown = OverPoles(Factors(Transform(n, s), exp(s * t)))
    line = equal(ProbAt(n, t), Elided(law.formula(n, solution.window.low), shown), where=where)
    yield Step("transient.residues", (line,), role="result")


def _first_states(solution: Exponentials, facts: Facts) -> Iterator[Line]:
    if not solution.start.is_number:
        return
    for moves in (2, 3):
        state = solution.start + solution.direction * moves
        where = provided(solution.direction * (solution.end - state), facts)
        try:
            known = (
                facts if where == true else facts.given(Guard(solution.direction * (solution.end - state), POSITIVE))
            )
            value = solution.probability(state, known)
        except Split:
            return
        if size(value) < 150:
            yield equal(ProbAt(state, t), value, where=where)
