"""The three exercises, as the caller sees them."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

from sympy import Basic, Dummy, Eq, Expr, ImmutableMatrix, Integral, S, exp, true
from sympy.logic.boolalg import Boolean

from symbd.algebra.facts import Facts
from symbd.algebra.gathering import gathered
from symbd.algebra.integrals import integrated
from symbd.derive.exercises.host import Host, by_branch, by_branches, require_positive
from symbd.derive.finite.marks import Outflow, ProbAtTime
from symbd.derive.result import Result, evaluated
from symbd.derive.states.answer import chosen, is_showable
from symbd.errors import DoesNotExist, InputError, Undecided
from symbd.formula import Factors, Frac, Mark, Minus, Prob, Round, Terms
from symbd.steps import Derivation, Line, Step, equal
from symbd.symbols import canonical_name, t

_U = Dummy("u", positive=True)


class EventRate(Mark):
    letter = "a"


class LongRunRate(Mark):
    letter, subscripts = r"\bar{a}", 0


class Count(Mark):
    letter, subscripts = "M", 0


class Wait(Mark):
    letter, subscripts = "w", 0


class ReturnTime(Mark):
    letter = "m"


class Approach(Mark):
    letter, subscripts = "m", 2


class CopyMean(Mark):
    letter = r"\alpha"


class Exercise(Result):
    """`_parts` are the question's own states and formulas, in the order that the constructor takes them."""

    _QUANTITIES: ClassVar[tuple[str, ...]]

    def __init__(self, host: Host, *parts: Any) -> None:
        self._host, self._parts = host, parts

    def at(
        self, *given: str | Mapping[Any, Any], quantity: str | None = None, digits: int | None = None, **named: Any
    ) -> Any:
        """One quantity at a point, as in `at("mean", lam=2, t=1)`: exact, or to `digits` significant digits."""
        name, values = chosen(self._QUANTITIES, given, quantity, digits, named)
        host = self._host
        asked = {canonical_name(s.name) for part in self._parts if isinstance(part, Basic) for s in part.free_symbols}
        running = {"t", *(s.name for s in host.summed(lambda label: label).atoms(type(t)))} - host.parameters.keys()
        if unknown := sorted(values.keys() - host.parameters.keys() - asked - running):
            raise InputError(f"{unknown[0]} is not a parameter of this question")
        if values.get("t", S.One).is_negative:
            raise InputError(f"the time must not be negative, as {values['t']} is")
        own = {key: value for key, value in values.items() if key in host.parameters}
        fixed = {key: value for key, value in values.items() if key not in running - {"t"}}
        parts = (part.xreplace(_by_name(part, fixed)) if isinstance(part, Basic) else part for part in self._parts)
        value = getattr(type(self)(host.subs(own) if own else host, *parts), name)

        def number(entry: Expr) -> Expr:
            return evaluated(entry, _by_name(entry, values), digits)

        return value.applyfunc(number) if value.is_Matrix else number(value)

    def _derive(self, route: str) -> Derivation:
        description = self._host.description()
        heading, *steps = self._steps()
        return Derivation((heading, *description.steps, *steps), description.state)

    @abstractmethod
    def _steps(self) -> Iterator[Step]: ...

    def _result(self, kind: str, mark: Expr, lines: Callable[[], list[Line]]) -> Step:
        try:
            found = lines()
        except (DoesNotExist, Undecided) as error:
            reason = "states.undecided" if isinstance(error, Undecided) else "states.absent"
            return Step(reason, values={"quantity": mark, "reason": str(error)})
        if all(map(is_showable, found)) and len(found) <= 30:
            return Step(kind, tuple(found), role="result")
        return Step("states.too-long", values={"quantity": mark})

    def _require_free_time(self) -> None:
        if "t" in self._host.parameters:
            raise InputError("t stands for the time, so give the chain's own t another letter")


def _by_name(expr: Basic, values: Mapping[str, Expr]) -> dict[Any, Expr]:
    return {s: values[name] for s in expr.free_symbols if (name := canonical_name(s.name)) in values}


class Events(Exercise):
    """N(t) counts events that form a Poisson process whose rate depends on the chain's state."""

    _QUANTITIES = ("rate", "mean")

    @cached_property
    def _long_run(self) -> tuple[Expr, Boolean]:
        return self._host.long_run(*self._parts)

    @property
    def rate(self) -> Expr:
        """The limit of E N(t)/t, which holds wherever `condition` does. With one closed class, N(t)/t tends to it."""
        return self._long_run[0]

    @property
    def condition(self) -> Boolean:
        return self._long_run[1]

    @cached_property
    def mean(self) -> Expr:
        """E N(t), in `symbd.t`."""
        self._require_free_time()
        return integrated(self._host.expected(*self._parts), t)

    def _steps(self) -> Iterator[Step]:
        host, (rate, start) = self._host, self._parts
        yield Step("events.heading", role="heading")
        rows = tuple(equal(EventRate(label), value) for label, value in host.rows(rate))
        yield Step("events.rates", rows[:30], {"start": host.label(start)})
        weighted = host.summed(lambda label: Factors(EventRate(label), Prob(label)))
        yield Step("events.time-shares", (equal(LongRunRate(), weighted),))
        step = self._result("events.rate", LongRunRate(), lambda: [equal(LongRunRate(), self.rate)])
        if step.lines and self.condition != true:
            yield Step("states.suppose", values={"condition": self.condition})
        yield step
        moving = host.summed(lambda label: Factors(EventRate(label), ProbAtTime(label, _U)))
        yield Step(
            "events.integral", (equal(Count(t), Integral(Round(moving), (_U, 0, t))),), {"t": t, "mark": Count(t)}
        )
        yield self._result("events.mean", Count(t), lambda: [equal(Count(t), self.mean)])


class Stay(Exercise):
    """T is the first time at which the chain has been in one state for a given duration without a break."""

    _QUANTITIES = ("mean",)

    @cached_property
    def mean(self) -> Expr:
        """E T, which is ∞ unless the chain keeps returning, in a finite mean time."""
        host, (state, start, duration) = self._host, self._parts
        require_positive(duration, "the duration")

        def wait(leaving: Expr, cycle: Expr) -> Expr:
            return duration if leaving == 0 else cycle if cycle is S.Infinity else (exp(leaving * duration) - 1) * cycle

        from_home = by_branches(wait, host.leaving(state), host.mean_passage(state, state))
        return from_home if start == state else from_home + host.mean_passage(start, state)

    def _steps(self) -> Iterator[Step]:
        host, (state, start, duration) = self._host, self._parts
        label, leaving = host.label(state), host.leaving(state)
        words = {"state": host.label(state), "start": host.label(start), "duration": duration, "mark": Wait()}
        yield Step("stay.heading", role="heading")
        yield Step("stay.question", values=words)
        exponent = Factors(duration, Outflow(label)) if duration.is_number else Factors(Outflow(label), duration)
        tries = Round(Terms(exp(exponent), Minus(1)))
        total = duration if leaving == 0 else Factors(tries, ReturnTime(label))
        if leaving == 0:
            yield Step("stay.absorbing", values=words)
        else:
            chance = exp(Minus(exponent))
            yield Step("stay.tries", (equal(Outflow(label), leaving),), words | {"chance": chance, "tries": tries})
            flow = Eq(ReturnTime(label), Frac(1, Factors(Outflow(label), Prob(label))), evaluate=False)
            cycle = equal(ReturnTime(label), host.mean_passage(state, state))
            yield Step("stay.cycle", (cycle,) * is_showable(cycle), {"mark": ReturnTime(label), "flow": flow})
        if start != state:
            approach = Approach(host.label(start), label)
            row = equal(approach, host.mean_passage(start, state))
            yield Step("stay.approach", (row,) * is_showable(row), words | {"mark": approach})
            total = Terms(approach, total)
        yield Step("stay.total", (equal(Wait(), total),))
        yield self._result("stay.mean", Wait(), lambda: [equal(Wait(), self.mean)])


class Copies(Exercise):
    """The numbers of copies in the other states are independent and Poisson, at every time and in the limit.

    Their means are a formula in n for a birth-death chain, and a column for a finite one; 0 at the state itself.
    """

    _QUANTITIES = ("mean", "transient")

    @cached_property
    def mean(self) -> Basic:
        """The means in the steady state."""
        rate, state = self._parts
        require_positive(rate, "the rate at which copies start")
        return _each(lambda time: by_branch(lambda x: gathered(rate * x, Facts()), time), self._host.occupation(state))

    @cached_property
    def transient(self) -> Basic:
        """The means at time `symbd.t`, if there were no copies at time 0."""
        self._require_free_time()
        rate, state = self._parts
        return _each(lambda chance: rate * integrated(chance, t), self._host.away(state))

    @cached_property
    def reversible(self) -> Boolean:
        """Whether the vector of counts is reversible in its steady state, as it is when the chain is."""
        return self._host.reversible()

    def _steps(self) -> Iterator[Step]:
        host, (rate, state) = self._host, self._parts
        label, j = host.label(state), Dummy("j", integer=True)
        words = {"state": host.label(state), "rate": rate, "j": j, "mark": CopyMean(j), "t": t}
        yield Step("copies.heading", role="heading")
        yield Step("copies.question", values=words)
        yield Step("copies.poisson", values=words)
        mean = Frac(Factors(rate, Prob(j)), Factors(Prob(label), Outflow(label)))
        yield Step("copies.cycle", values=words | {"mean": Eq(CopyMean(j), mean, evaluate=False)})
        step = self._result(
            "copies.mean", CopyMean(j), lambda: [equal(CopyMean(k), x) for k, x in host.rows(self.mean) if k != label]
        )
        yield step
        if step.lines:
            kind = {true: "copies.reversible", S.false: "copies.irreversible"}.get(
                self.reversible, "copies.reversible-if"
            )
            yield Step(kind, values={"condition": self.reversible})


def _each(change: Callable[[Expr], Expr], values: Basic) -> Basic:
    return values.applyfunc(change) if isinstance(values, ImmutableMatrix) else change(values)
