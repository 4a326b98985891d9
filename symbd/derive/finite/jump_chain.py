"""The states that a finite chain visits, without the times that it spends in them."""

from collections.abc import Iterator
from functools import cached_property

from sympy import Eq, Expr, ImmutableMatrix, S

from symbd.algebra.arithmetics import Arithmetic
from symbd.derive.finite.balance import class_weights
from symbd.derive.finite.balance_steps import abridged, law_steps
from symbd.derive.finite.marks import INDEX_I, INDEX_J, Jump, JumpLikeProb, Outflow, Rate, Visits, VisitsAsPi
from symbd.derive.finite.result import LawResult
from symbd.derive.finite.stationary import only_class, only_law
from symbd.derive.finite.telling import class_steps, model_steps, shown
from symbd.formula import Factors, Frac, Prob
from symbd.steps import Step, equal


class FiniteJumpChain(LawResult):
    """The embedded jump chain. `vector` is its stationary law: the long-run share of visits to each state."""

    @cached_property
    def matrix(self) -> ImmutableMatrix:
        """The transition probabilities. An absorbing state is taken to jump to itself."""
        places = self._model.places
        return self._model.parameters.outward(ImmutableMatrix([[row.get(j, 0) for j in places] for row in self._jumps]))

    @cached_property
    def rates(self) -> ImmutableMatrix:
        """The total rate out of each state."""
        return self._column(self._model.outflows)

    @cached_property
    def _jumps(self) -> list[dict[int, Expr]]:
        generator = self._model

        def solve(arithmetic: Arithmetic) -> list[dict[int, Expr]]:
            jumps = []
            for i, row in generator.rows_in(arithmetic, generator.places).items():
                outflow = arithmetic.total(row.values())
                jumps.append(generator.formulas(arithmetic, {j: q / outflow for j, q in row.items()}) or {i: S.One})
            return jumps

        return generator.solve(solve)

    @cached_property
    def _law(self) -> dict[int, Expr]:
        generator = self._model
        members = only_class(generator)

        def solve(arithmetic: Arithmetic) -> dict[int, Expr]:
            weights = class_weights(generator, members, arithmetic)
            flows = {i: weights[i] * arithmetic.of(generator.outflows[i]) for i in members}
            total = arithmetic.total(flows.values())
            return generator.formulas(arithmetic, {i: flow / total for i, flow in flows.items()})

        return generator.solve(solve) if len(members) > 1 else {members[0]: S.One}

    def _steps(self, route: str) -> Iterator[Step]:
        generator, label = self._model, self._model.states.label
        jump, visits = (JumpLikeProb, VisitsAsPi) if route == "p" else (Jump, Visits)
        i, j = INDEX_I, INDEX_J
        yield Step("finite.jump-chain", role="heading")
        yield from model_steps(generator)
        outflows = (equal(Outflow(label(k)), rate) for k, rate in enumerate(generator.outflows))
        yield from shown("finite.holding", outflows, {"state": i, "outflow": Outflow(i)})
        if absorbing := [k for k in generator.places if not generator.rows[k]]:
            yield Step("finite.jump-to-itself", values={"states": generator.states.named(absorbing)})
        rule = Eq(jump(i, j), Frac(Rate(i, j), Outflow(i)), evaluate=False)
        rows = (equal(jump(label(k), label(m)), p) for k, row in enumerate(self._jumps) for m, p in row.items())
        yield from shown("finite.jumps", rows, {"rule": rule, "to": j}, "result")
        yield from class_steps(generator)
        if len(generator.closed) > 1:
            yield Step("finite.jump-not-unique", values={"flow": Factors(Outflow(j), Prob(j))})
            return
        members = generator.closed[0]
        if len(members) > 1:
            yield from law_steps(generator, only_law(generator), "finite.recall-law", "work")
            values = {"visits": visits(j), "flow": Factors(Outflow(j), Prob(j)), "time": Frac(visits(j), Outflow(j))}
            yield Step("finite.visits-and-time", values=values | {"probability": Prob(j), "state": j})
        total = abridged([Factors(Outflow(label(k)), Prob(label(k))) for k in members])
        shares = (
            equal(visits(label(k)), Frac(Factors(Outflow(label(k)), Prob(label(k))), total), self._law[k])
            if k in members and 1 < len(members) <= 4
            else equal(visits(label(k)), self._law.get(k, S.Zero))
            for k in generator.places
        )
        yield from shown("finite.jump-law", shares, role="result")
