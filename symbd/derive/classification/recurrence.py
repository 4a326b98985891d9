"""The mathematics of classification, case by case."""

from collections.abc import Sequence
from typing import Literal

from sympy import S
from sympy.logic.boolalg import Boolean

from symbd.algebra.cases import Case, condition_of, refine
from symbd.algebra.facts import Facts
from symbd.derive.classification.abstract import Criteria
from symbd.derive.layout import Layout, layouts
from symbd.derive.rates import Rates
from symbd.derive.stationary.equilibrium import fate_of
from symbd.derive.tail import Tail

Kind = Literal["positive", "null", "transient"]
_CRITERIA = {"positive": "positive_recurrent", "null": "null_recurrent", "transient": "transient"}


class Recurrence:
    """Conditions over all the layouts, or over those `among` some cases."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates

    def condition(self, kind: Kind, among: Sequence[Case[Layout]] | None = None) -> Boolean:
        """When every state is of this kind."""

        def holds(layout: Layout, facts: Facts) -> Boolean | bool:
            if kind != "transient" and layout.has_open_states:
                return False
            fates = [fate_of(closed, self.rates, facts) for closed in layout.closed]
            if not all(
                fate in (kind, "abstract") or (kind, fate) == ("transient", "explosive-summable") for fate in fates
            ):
                return False
            return "abstract" not in fates or getattr(Criteria(self.rates, layout.closed[-1].first), _CRITERIA[kind])

        return condition_of(refine(among or layouts(self.rates), holds))

    def explosive(self, among: Sequence[Case[Layout]] | None = None) -> Boolean:
        def holds(layout: Layout, facts: Facts) -> Boolean | bool:
            if layout.top is not S.Infinity:
                return False
            tail = Tail(layout.stretches[-1], self.rates.state)
            if tail.is_abstract and tail.stretch.births[0] != 0:
                criteria = Criteria(self.rates, tail.stretch.low if not layout.is_irreducible else layout.lowest)
                return criteria.explosive if tail.stretch.is_two_way else criteria.explosive_without_deaths
            return tail.escapes(facts) and tail.explosion(facts).explodes

        return condition_of(refine(among or layouts(self.rates), holds))

    def irreducible(self) -> Boolean:
        return condition_of([case.holding(case.value.is_irreducible) for case in layouts(self.rates)])
