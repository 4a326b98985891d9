"""The steps that every derivation about a loss system starts with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from sympy import Dummy, Eq, Expr, Mul, S, Symbol, Tuple, factorial

from symbd.derive.finite.balance import class_law
from symbd.derive.finite.balance_steps import balance_steps, law_steps, normalising_steps
from symbd.derive.finite.telling import MOST_EQUATIONS, added, shown
from symbd.derive.loss.grid import Counts, moved
from symbd.derive.loss.marks import JointProb, JointWeight, LevelWeight, Load, Total
from symbd.derive.loss.network import Network
from symbd.derive.loss.product_form import ProductForm
from symbd.formula import Factors, Frac, times
from symbd.steps import Line, Phrase, Step, Value, equal


def count_symbols(network: Network) -> tuple[Symbol, ...]:
    taken = {name.partition("_")[0] for name in network.parameters.symbols}
    stem = next(stem for stem in ("n", "m", "x", *("n" * k for k in range(2, len(taken) + 3))) if stem not in taken)
    numbers = range(1, len(network.classes) + 1)
    return tuple(Symbol(f"{stem}_{k}" if len(numbers) > 1 else stem, integer=True) for k in numbers)


def together(amounts: Sequence[Expr | int]) -> Expr:
    return S(amounts[0]) if len(amounts) == 1 else Tuple(*amounts)


def _as_decimals(amounts: Sequence[Expr]) -> tuple[Value, ...]:
    """4.5 rather than 9/2, where a short decimal is exact."""
    return tuple(
        str(Decimal(amount.p) / amount.q) if amount.is_Rational and amount.q > 1 and 1000 % amount.q == 0 else amount
        for amount in map(S, amounts)
    )


def model_steps(network: Network) -> Iterator[Step]:
    links, classes = len(network.capacities), len(network.classes)
    kind = "loss.links" if links > 1 else "loss.link" if network.limited else "loss.unlimited"
    offered = Phrase("loss.classes" if classes > 1 else "loss.one-class", {"count": classes})
    yield Step(kind, values={"capacity": _as_decimals(network.capacities), "classes": offered}, role="model")
    for number, calls in enumerate(network.classes, 1):
        values: dict[str, Value] = {
            "number": number,
            "arrival": calls.arrival,
            "service": calls.service,
            "size": Phrase("loss.sizes" if links > 1 else "loss.size", {"size": _as_decimals(calls.sizes)}),
            "reserve": Phrase("loss.reserve", {"reserve": calls.reserves}) if any(calls.reserves) else "",
        }
        yield Step("loss.class", values=values, role="model")
    yield Step("loss.lost", role="model")
    yield from network.parameters.steps()


@dataclass(frozen=True, eq=False)
class Telling:
    network: Network
    route: str

    @cached_property
    def counts(self) -> tuple[Symbol, ...]:
        return count_symbols(self.network)

    @cached_property
    def product(self) -> ProductForm:
        """The product form with a_k for each load that is more than a number or a letter."""
        loads = [calls.load for calls in self.network.classes]
        return ProductForm(self.network, [load if load.is_Atom else Load(k) for k, load in enumerate(loads, 1)])

    @cached_property
    def listed(self) -> list[Counts] | None:
        """The states, if they are few enough to be written out."""
        return None if self.network.free else self.network.few_states(MOST_EQUATIONS)

    @cached_property
    def used(self) -> list[Dummy]:
        """The amount in use on each limited link."""
        links = self.network.limited
        return [Dummy("j" if len(links) == 1 else f"j_{link + 1}", integer=True) for link in links]

    def weight(self, state: Counts) -> Expr:
        weight = self.product.weight(state)
        if not all(load.is_Symbol or isinstance(load, Load) for load in self.product.loads):
            return weight
        above = times(*(load**n for load, n in zip(self.product.loads, state, strict=True)))
        below = Mul(*map(factorial, state))
        return above if below == 1 else Frac(above, below)

    def opening(self, heading: str) -> Iterator[Step]:
        """The model and its states, and then the product form or the solution of the balance equations."""
        yield Step(heading, role="heading")
        yield from model_steps(self.network)
        yield from self._state_steps()
        yield from self._product_steps() if self.network.one_way_step is None else self._chain_steps()

    def _state_steps(self) -> Iterator[Step]:
        network, state = self.network, {"state": together(self.counts)}
        if not network.bound:
            yield Step("loss.any-state", values=state)
            return
        limits = tuple(
            Line(
                (added(calls.sizes[link] * n for calls, n in zip(network.classes, self.counts, strict=True)), capacity),
                ("<=",),
            )
            for link, capacity in enumerate(network.capacities)
            if link in network.limited
        )
        yield Step("loss.state", limits, state)
        for k in network.free:
            yield Step("loss.free", values={"number": k + 1})
        reachable = "reachable-" * network.has_reserves
        if self.listed and len(self.listed) == 1:
            yield Step("loss.only-empty")
        elif self.listed:
            states = tuple(map(together, self.listed))
            yield Step(f"loss.{reachable}state-list", values={"count": len(states), "states": states})
        elif not network.free and (many := network.few_states(5000)):
            yield Step(f"loss.{reachable}state-count", values={"count": len(many)})

    def _chain_steps(self) -> Iterator[Step]:
        generator, (state, k) = self.network.generator, self.network.one_way_step or ((), 0)
        values = {"state": together(state), "next": together(moved(state, k, 1)), "number": k + 1}
        yield Step("loss.no-product-form", values=values)
        if not self.listed:
            yield Step("loss.by-elimination")
            return
        law = class_law(generator, generator.closed[0])
        if len(law.members) > 1:
            yield from balance_steps(generator, law, self.route)
            yield from normalising_steps(generator, law, self.route)
        yield from law_steps(generator, law, "loss.law", "work")

    def _product_steps(self) -> Iterator[Step]:
        network, counts, loads = self.network, self.counts, self.product.loads
        if network.has_reserves:
            yield Step("loss.reserve-harmless")
        quotients = (
            Frac(calls.arrival, calls.service) if calls.service != 1 else calls.arrival for calls in network.classes
        )
        rows = [
            equal(load, q) if isinstance(load, Load) else equal(q, load)
            for load, q in zip(loads, quotients, strict=True)
        ]
        if rows := [row for row in rows if len(row.sides) > 1]:
            yield Step("loss.loads", tuple(rows))
        pairs = (
            equal(
                times(calls.arrival, JointProb(*counts)),
                times(counts[k] + 1, calls.service, JointProb(*counts[:k], counts[k] + 1, *counts[k + 1 :])),
            )
            for k, calls in enumerate(network.classes)
        )
        yield Step("loss.pairs", tuple(pairs))
        yield Step(
            "loss.product-form", (equal(JointProb(*counts), times(JointProb(*[0] * len(counts)), *self.factors())),)
        )

    def factors(self) -> list[Expr]:
        return [Frac(load**n, factorial(n)) for load, n in zip(self.product.loads, self.counts, strict=True)]

    def total_steps(self) -> Iterator[Step]:
        """The sum of the weights: state by state if they are few, and otherwise as a nested sum."""
        if self.listed:
            weights = list(map(self.weight, self.listed))
            rows = (equal(JointWeight(*state), weight) for state, weight in zip(self.listed, weights, strict=True))
            if self.route in ("pi", "gamma", "theta"):
                yield from shown("loss.weights", rows, {"weight": JointWeight(*self.counts)})
            sides = [added(weights), *[self.product.total] * self.product.total.is_Rational]
        elif self.network.has_reserves:
            sides = [self.product.total]
        else:
            sides = [self.product.nested_sum()]
        yield from shown("loss.total", [equal(Total(), *sides)], {"total": Total()})

    def recursion_steps(self) -> Iterator[Step]:
        network, links = self.network, self.network.limited
        used = self.used
        below = {
            k: LevelWeight(*(j - network.classes[k].sizes[link] for j, link in zip(used, links, strict=True)))
            for k in network.bound
        }
        rows = tuple(
            equal(
                Factors(j, LevelWeight(*used)),
                added(
                    times(b * self.product.loads[k], below[k]) for k in below if (b := network.classes[k].sizes[link])
                ),
            )
            for j, link in zip(used, links, strict=True)
        )
        values = {
            "level": LevelWeight(*used),
            "used": used[0],
            "empty": Eq(LevelWeight(*[0] * len(used)), 1, evaluate=False),
        }
        yield Step("loss.recursion" if len(links) == 1 else "loss.recursion-links", rows, values)
