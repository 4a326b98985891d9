"""The share of each class's calls that a loss system refuses."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from sympy import Dummy, Expr, Float, ImmutableMatrix, Sum

from symbd.derive.exploring import Bars
from symbd.derive.finite.result import rounded
from symbd.derive.finite.telling import added, decimal, is_long, shown
from symbd.derive.loss.marks import LevelWeight, Refusal, Total
from symbd.derive.loss.result import LossResult
from symbd.derive.loss.telling import Telling, together
from symbd.formula import Factors, Frac
from symbd.reading.values import named_values
from symbd.steps import Phrase, Step, equal

_LONGEST_SHOWN = 400


class Blocking(Bars, LossResult):
    """Arrivals are Poisson, so each is both a share of calls and a share of time."""

    @cached_property
    def vector(self) -> ImmutableMatrix:
        """The blocking probability of each class, in the order in which they were given."""
        return self._column(self._blocking)

    def at(self, values: Mapping[Any, Any] | None = None, /, *, digits: int | None = None, **named: Any) -> Any:
        """The vector at these parameters: exact, or to `digits` significant digits."""
        return rounded(self._at(named_values(values, named), digits).vector, digits)

    @cached_property
    def _blocking(self) -> list[Expr]:
        network = self._model
        if network.one_way_step is None:
            return self._product.blocking
        return list(self._by_states({k: network.refusing(k) for k in range(len(network.classes))}).values())

    def _steps(self, route: str) -> Iterator[Step]:
        network, telling = self._model, Telling(self._model, route)
        yield from telling.opening("loss.blocking")
        k = Dummy("k")
        pasta = Step("loss.pasta", values={"blocking": Refusal(k), "number": k})
        forms: list[list[Expr]] = [[] for _ in network.classes]
        if not network.bound:
            yield Step("loss.no-blocking")
        elif telling.listed or network.has_reserves:
            if network.one_way_step is None:
                yield from telling.total_steps()
            yield pasta
            if telling.listed:
                yield from self._refusal_steps()
            if telling.listed and network.one_way_step is None:
                forms = [[_share(added(map(telling.weight, network.refusing(k))))] for k in network.bound]
        elif network.grid is not None and not network.parameters.symbols:
            yield from telling.recursion_steps()
            yield pasta
            yield Step("loss.refused-above")
            forms = self._sums_of_levels(telling.used[0]) or forms
        else:
            yield from telling.total_steps()
            yield pasta
            yield Step("loss.refused-when")
            forms = [[_share(telling.product.nested_sum(k))] * (k in network.bound) for k in range(len(forms))]
        yield from self._result_steps(forms)

    def _refusal_steps(self) -> Iterator[Step]:
        for k in self._model.bound:
            states = tuple(map(together, self._model.refusing(k)))
            where = (
                Phrase("place.states", {"states": states})
                if len(states) > 1
                else Phrase("place.state", {"state": states})
            )
            yield Step("loss.refused", values={"number": k + 1, "states": where})

    def _sums_of_levels(self, j: Dummy) -> list[list[Expr]]:
        grid = self._model.counted
        if len(grid.capacities) > 1 or self._model.free:
            return []
        (top,), (unit,) = grid.capacities, grid.units

        def above(low: int) -> Expr:
            return LevelWeight(unit * top) if low == top else Sum(LevelWeight(unit * j), (j, max(low, 0), top))

        return [[Frac(above(top - size + 1), above(0))] for (size,) in grid.sizes]

    def _result_steps(self, forms: list[list[Expr]]) -> Iterator[Step]:
        if self._model.parameters.symbols:
            values = (
                [form or [value] for form, value in zip(forms, self._blocking, strict=True)]
                if not all(forms)
                else forms
            )
            if any(is_long(value[0], _LONGEST_SHOWN * 5) for value in values):
                yield Step("loss.too-long")
            else:
                yield from shown(
                    "loss.result", (equal(Refusal(k), *value) for k, value in enumerate(values, 1)), role="result"
                )
            return
        is_small = self._model.few_states(200) is not None
        numbers = self._blocking if is_small else list(self.at(digits=12))
        rows = (equal(Refusal(k + 1), *forms[k], number) for k, number in enumerate(numbers))
        yield from shown("loss.result", rows, role="result")
        if not is_small:
            yield Step("loss.rounded")
        elif not all(number.is_Integer or is_long(number) for number in numbers):
            about = (
                Phrase("loss.about", {"mark": Refusal(k), "value": Float(decimal(b), 4)})
                for k, b in enumerate(numbers, 1)
            )
            yield Step("loss.decimals", values={"values": tuple(about)})


def _share(weight: Expr) -> Expr:
    return Frac(weight, Total()) if weight.is_Integer else Factors(Frac(1, Total()), weight)
