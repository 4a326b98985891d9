"""The derivation of the stationary law, told from the same cases that give its formulas."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

from sympy import Add, And, Dummy, Eq, Expr, Product, S, Sum, false, true
from sympy.core.function import AppliedUndef

from symbd.algebra.cases import Case, by_cases, condition_of
from symbd.algebra.exact import RunningProduct, Series, value_at
from symbd.algebra.facts import ZERO
from symbd.algebra.numeric import approximate
from symbd.algebra.tidy import size
from symbd.derive.convergence_steps import convergence_steps
from symbd.derive.equilibrium import Equilibrium, Law, Support
from symbd.derive.laws import law_name, usual_form
from symbd.derive.model_steps import births_from, case_heading, model_steps, states
from symbd.derive.routes import Route, finite_total
from symbd.derive.structure_steps import structure_steps
from symbd.derive.tail import Tail
from symbd.derive.weights import Row, Weights, on_residue
from symbd.errors import Undecided
from symbd.formula import Birth, Factors, Frac, Inverse, Prob, Terms, Weight, times
from symbd.steps import Line, Step, equal


def stationary_steps(work: Equilibrium, route_name: str) -> Iterator[Step]:
    rates, supports = work.rates, work.supports
    yield Step("stationary.heading", role="heading")
    model = tuple(model_steps(rates))
    yield from model
    shared = _shared_route(work, route_name)
    general = rates.is_abstract and not any(step.lines for step in model)
    if shared:
        yield from shared.steps("result" if general else "work")
    if shared and general:
        yield from _general_condition(shared)
        return
    for support in supports:
        if len(supports) > 1:
            yield case_heading(support.condition)
        steps = _case_steps(work, support, route_name, shared)
        yield from (replace(step, given=And(step.given, support.condition)) for step in steps)


def _shared_route(work: Equilibrium, name: str) -> Route | None:
    """One passage of general formulas, where it serves every case."""
    layouts = [support.value.layout for support in work.supports]
    tops = {layout.top for layout in layouts}
    if not all(layout.is_irreducible and layout.stretches for layout in layouts):
        return None
    return Route(name, work.rates.state, work.rates.lowest, tops.pop() if len(tops) == 1 else work.rates.highest)


def _general_condition(route: Route) -> Iterator[Step]:
    if route.last is S.Infinity:
        yield Step("stationary.general-condition", (finite_total(route),), role="result")
        weight = Weight(route.n) if route.has_weights else route.product(route.n)
        flow = route.sum_from(0, Frac(1, Factors(Birth(route.n), weight)))
        yield Step("stationary.general-explosion", values={"regular": Eq(flow, S.Infinity, evaluate=False)})


def _case_steps(work: Equilibrium, support: Case[Support], name: str, shared: Route | None) -> Iterator[Step]:
    layout, weights = support.value.layout, support.value.weights
    if layout.self_limited and len({case.value.layout.top for case in work.supports}) > 1:
        yield Step("model.ceiling", values={"top": layout.top})
    yield from structure_steps(support.holding(layout), work.rates)
    if weights is None:
        yield Step("stationary.mixture" if layout.closed else "stationary.none", role="result")
        return
    closed = weights.support
    if len(layout.closed) > 1:
        yield Step("stationary.not-there", values={"states": states(layout.closed[-1].first, S.Infinity)})
    if not closed.stretches:
        yield Step("stationary.point", (equal(Prob(closed.first), 1),), {"state": closed.first}, "result")
        return
    route = Route(name, weights.n, closed.first, closed.last)
    if not layout.is_irreducible:
        yield Step("stationary.restrict", values={"states": states(closed.first, closed.last)})
    if shared is None:
        yield from route.steps()
    yield from _Telling(work, support, weights, route).steps()


@dataclass(frozen=True)
class _Telling:
    """The part of the derivation that depends on the rates, within one order of the thresholds."""

    work: Equilibrium
    support: Case[Support]
    weights: Weights
    route: Route

    def steps(self) -> Iterator[Step]:
        weights, route = self.weights, self.route
        if flows := tuple(self._flows()):
            yield Step("stationary.flows", flows)
        kind = "stationary.weights" if len(weights.support.stretches) == 1 else "stationary.weights-by-range"
        yield Step(kind, tuple(map(self._weight_line, weights.rows)))
        series = Terms(*(self._on_state(weights.written(piece)) for piece in weights.pieces))
        yield Step("stationary.series", (equal(route.total(), series),))
        tail = Tail(weights.support.stretches[-1], weights.n)
        if route.last is not S.Infinity:
            yield Step("stationary.finite")
        elif tail.is_abstract:
            yield from _general_condition(route)
        else:
            decisions = by_cases(tail.weights, self.support.facts)
            yield from convergence_steps(
                decisions, route.weight_ratio, weights.n, tail.stretch.low, self.work.rates.lowest
            )
            yield from self._existence()
        laws = self._own(self.work.stationary_laws(self.support))
        # Special values come after the general case.
        for law in sorted(laws, key=lambda law: any(guard.signs == ZERO for guard in law.guards)):
            steps = self._law_steps(law, len(laws) > 1)
            yield from (replace(step, given=law.condition) for step in steps)
        if route.last is S.Infinity and not tail.is_abstract:
            yield from self._without_a_law()

    def _own(self, cases: list[Case]) -> list[Case]:
        """The cases without the guards that the heading has already given."""
        return [replace(case, guards=case.guards[len(self.support.guards) :]) for case in cases]

    def _on_state(self, total: Expr) -> Expr:
        """A sum over states shown with the state's own letter."""
        if isinstance(total, Series) and all(piece.period == 1 for piece in self.weights.pieces):
            return total.xreplace({total.variables[0]: self.weights.n})
        return total

    def _flows(self) -> Iterator[Line]:
        n = self.weights.n
        for stretch in self.weights.support.stretches:
            if stretch.is_listed:
                continue
            single = stretch.high - stretch.low == 1 and stretch.period == 1
            state = stretch.low if single else n
            for residue in range(stretch.period):
                birth = value_at(stretch.births[residue], n, state)
                death = value_at(stretch.deaths[(residue + 1) % stretch.period], n, state + 1)
                where = And(births_from(n, stretch.low, stretch.high), on_residue(n, residue, stretch.period))
                yield equal(
                    times(birth, Prob(state)),
                    times(death, Prob(state + 1)),
                    where=true if single else where,
                )

    def _weight_line(self, row: Row) -> Line:
        n, route, piece = self.weights.n, self.route, row.piece
        state = row.low if piece is None else n
        mark, unit = (Weight, S.One) if route.has_weights else (Prob, Prob(route.first))
        sides = [mark(state)]
        if piece and piece.period == 1 and not piece.stretch.is_listed and not row.formula.has(RunningProduct):
            k = Dummy("k", integer=True)
            product = Product(piece.stretch.ratio(n, k - 1), (k, row.low + 1, n))
            sides.append(times(unit if row.low == route.first else mark(row.low), product))
        return equal(*sides, times(row.formula, unit), where=true if piece is None else row.where(n))

    def _existence(self) -> Iterator[Step]:
        condition = condition_of(self._own(self.work.exists(self.support)))
        explosive = condition_of(
            [c.holding("explosive-summable" in c.value) for c in self._own(self.work.fates(self.support))]
        )
        if explosive != false:
            kind = "stationary.explodes" if explosive == true else "stationary.explodes-if"
            yield Step(kind, values={"condition": explosive}, role="result")
        if condition == true:
            yield Step("stationary.always", role="result")
        elif condition != false:
            yield Step("stationary.condition", (Line((condition,)),), role="result")
        elif explosive != true:
            yield Step("stationary.never", role="result")

    def _law_steps(self, case: Case[Law], one_of_several: bool) -> Iterator[Step]:
        law, route, facts, n = case.value, self.route, case.facts, self.weights.n
        if one_of_several:
            yield Step("stationary.subcase", values={"condition": case.condition}, role="result")
        yield from self._sum_steps(law)
        base, first = law.base(), Prob(route.first)
        is_compact = not base.has(Sum) and (not law.total.is_Add or size(law.total) <= 8)
        terms_combine = len(Add.make_args(law.total)) < sum(len(Add.make_args(found.value)) for found in law.sums)
        whole = law.total if law.is_rewritten or terms_combine else Terms(*(found.value for found in law.sums))
        shown = base if is_compact else Inverse(whole) if size(law.total) > 16 else Frac(1, whole)
        lines = [equal(first, shown)]
        for row in self.weights.rows:
            state, where = (row.low, true) if row.piece is None else (n, row.where(n))
            formula = self.weights.scaled(row, base, facts) if is_compact else times(facts.reduce(row.formula), first)
            if state != route.first:
                lines.append(equal(Prob(state), formula, where=where))
        yield Step("stationary.law", tuple(lines), role="result")
        if base.is_number and not base.is_Integer and not base.has(AppliedUndef):
            with suppress(Undecided):
                yield Step(
                    "stationary.decimal", values={"mark": first, "value": approximate(base, {}, 6)}, role="result"
                )
        if name := law_name(self.weights, facts):
            usual = usual_form(name, n)
            yield Step("stationary.named-as" if usual else "stationary.named", usual, {"law": name}, "result")

    def _sum_steps(self, law: Law) -> Iterator[Step]:
        closed = [found for found in law.sums if found.shape and found.written != found.value]
        for shape, alike in groupby(closed, key=lambda found: found.shape):
            yield Step(f"sum.{shape}", tuple(equal(self._on_state(found.written), found.value) for found in alike))
        left = [found.written for found in law.sums if found.shape is None and isinstance(found.written, Sum)]
        if any(total.limits[0][2] is S.Infinity for total in left):
            yield Step("sum.exact-series", role="result")
        elif left:
            yield Step("sum.stays" if len(left) == 1 else "sum.stay", role="detail")
        if law.is_rewritten and closed:
            parts = Terms(*(found.value for found in law.sums))
            yield Step("stationary.total", (equal(self.route.total(), parts, law.total),))

    def _without_a_law(self) -> Iterator[Step]:
        fates = self._own(self.work.fates(self.support))
        for fate in ("null", "transient"):
            condition = condition_of([case.holding(case.value == (fate,)) for case in fates])
            if condition != false:
                kind = f"stationary.{fate}" + ("" if condition == true else "-if")
                yield Step(kind, values={"condition": condition}, role="result")
