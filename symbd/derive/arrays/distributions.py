"""A law, at given values of its parameters, as a scipy.stats distribution."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.stats import rv_discrete
from sympy import Expr, true

from symbd.derive.arrays.functions import ArrayFunction
from symbd.derive.arrays.scopes import transient_at
from symbd.derive.diagrams.plotted import numbers_for
from symbd.derive.layout import layouts
from symbd.derive.result import Result
from symbd.derive.stationary.result import Stationary
from symbd.derive.transient.result import Transient
from symbd.errors import DoesNotExist, InputError, Undecided

_MOST_STATES = 2**23
_FIRST_BLOCK = 16
_SMALL_TAIL = 1e-3
_ROUNDING = 1e-9


class _Table:
    """The probabilities from the lowest state up, as far as they have been needed."""

    def __init__(self, pmf: ArrayFunction, lowest: int, top: float) -> None:
        self.pmf, self.lowest, self.count = pmf, lowest, top - lowest + 1
        self.masses = self.below = np.zeros(0)

    def grow(self, is_enough: Callable[[], Any]) -> None:
        while not len(self.masses) or (len(self.masses) < self.count and not is_enough()):
            have = len(self.masses)
            if have >= _MOST_STATES:
                raise Undecided(f"this would take the probabilities of more than {_MOST_STATES} states")
            more = np.arange(have, min(self.count, max(2 * have, _FIRST_BLOCK)))
            self.masses = np.concatenate([self.masses, self.pmf(self.lowest + more)])
            self.below = np.minimum(np.cumsum(self.masses), 1)

    def is_spent(self, share: float = 1) -> bool:
        """Whether all the mass has been seen, and the last states add nothing to a tail of this size."""
        return bool(self.below[-1] > 1 - _ROUNDING and self.masses[-len(self.masses) // 4 :].sum() <= share * 1e-13)

    def places(self, states: Any) -> Any:
        return np.minimum(np.floor(states) - self.lowest, len(self.masses) - 1).astype(int)

    def cdf(self, states: Any) -> Any:
        self.grow(lambda: self.lowest + len(self.masses) > np.max(states) or self.is_spent())
        return self.below[self.places(states)]

    def sf(self, states: Any) -> Any:
        """A small tail is added up from its own terms, if they fall fast enough for that."""
        rough, last = 1 - self.cdf(states), int(np.max(states)) - self.lowest
        if rough.min() > _SMALL_TAIL:
            return rough

        def is_summed() -> bool:
            return self.is_spent(self.masses[last + 1 :].sum())

        self.grow(lambda: is_summed() or len(self.masses) > min(4 * last + 2**17, _MOST_STATES - 1))
        if len(self.masses) < self.count and not is_summed():
            return rough
        return np.append(np.cumsum(self.masses[::-1])[-2::-1], 0)[self.places(states)]

    def ppf(self, shares: Any) -> Any:
        self.grow(lambda: self.below[-1] >= np.max(shares, initial=0) or self.is_spent())
        # A share that is a value of the cdf, but for rounding, belongs to that state.
        wanted = np.minimum(shares * (1 - 1e-14), self.below[-1])
        return self.lowest + np.searchsorted(self.below, wanted).astype(float)


def _on_integers(law: Stationary | Transient, rates: Any, fixed: Mapping[str, Expr]) -> Any:
    pmf, layout = ArrayFunction(law, "pmf", fixed), layouts(rates)[0].value
    table = _Table(pmf, int(layout.lowest), float(layout.top))

    def moment(name: str) -> float | None:
        with suppress(Undecided):
            return float(ArrayFunction(law, name, fixed)())
        return None

    # Freezing makes a new instance from the constructor's arguments alone, so the class itself holds the law.
    class Law(rv_discrete):
        def _pmf(self, k: Any) -> Any:
            return pmf(k)

        def _logpmf(self, k: Any) -> Any:
            return pmf.log(k)

        def _cdf(self, k: Any) -> Any:
            return table.cdf(k)

        def _sf(self, k: Any) -> Any:
            return table.sf(k)

        def _ppf(self, q: Any) -> Any:
            return table.ppf(q)

        def _stats(self) -> tuple[Any, ...]:
            return moment("mean"), moment("variance"), None, None

    return Law(a=table.lowest, b=int(layout.top) if layout.top.is_finite else np.inf, name="symbd")()


def _listed(result: Any, values: Mapping[str, Expr]) -> Any:
    """States that are not numbers go by their places."""
    masses = np.array(result.at(values, digits=15), dtype=float).ravel()
    states = result._at({name: value for name, value in values.items() if name != "t"}, 15).states
    are_numbers = all(isinstance(state, int | Expr) for state in states)
    points = [state if isinstance(state, int) else float(state) for state in states] if are_numbers else None
    return rv_discrete(values=(points or range(len(states)), masses / masses.sum()), name="symbd")()


def distribution(result: Result, values: Mapping[str, Expr]) -> Any:
    from symbd.derive.finite.transient import FiniteTransient

    timed = ["t"] * isinstance(result, Transient | FiniteTransient)
    numbers = numbers_for(result, values, "a distribution", timed)
    if isinstance(result, Stationary):
        law = Stationary(result._rates.subs(numbers)) if numbers else result
        return _on_integers(law, law._rates, {})
    if not isinstance(result, Transient):
        return _listed(result, numbers)
    time = numbers.pop("t")
    if not time.is_nonnegative:
        raise InputError(f"the time must be a finite number that is not negative, not {time}")
    there = transient_at(result, numbers) if numbers else result
    if time > 0 and there.explosive == true:
        raise DoesNotExist("the chain may have exploded by then, so its probabilities do not sum to 1")
    return _on_integers(there, there._problem.rates, {"t": time})
