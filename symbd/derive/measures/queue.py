"""The measures of a queue within one case of its stationary law."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count

from sympy import Expr, Ge, Max, Min, Piecewise, S, exp, true

from symbd.algebra.exact import Listed, lowergamma, value_at
from symbd.algebra.facts import NEGATIVE, POSITIVE, ZERO, Facts
from symbd.algebra.gathering import gathered
from symbd.algebra.tidy import neat_product
from symbd.derive.equilibrium import Law
from symbd.derive.layout import Stretch
from symbd.derive.measures.waits import lowered, still_waiting
from symbd.derive.states.averages import BIRTH, Averages, ranges_of
from symbd.derive.states.course import clipped, is_below, legs_of
from symbd.derive.states.setting import Setting
from symbd.errors import DoesNotExist, InputError, Undecided


@dataclass(frozen=True)
class Queue:
    setting: Setting
    law: Law
    facts: Facts

    @cached_property
    def sums(self) -> Averages:
        return Averages(self.setting.rates, self.law.weights.support, self.facts)

    @property
    def n(self) -> Expr:
        return self.setting.rates.state

    @property
    def servers(self) -> Expr:
        return self.setting.states["servers"]

    @property
    def first(self) -> Expr:
        return self.law.weights.support.first

    @property
    def last(self) -> Expr:
        return self.law.weights.support.last

    def _neat(self, value: Expr, gain: float = 1.0) -> Expr:
        return gathered(self.facts.reduce(value), self.facts, gain)

    def _mean(self, formula: Expr) -> Expr:
        total = self.sums.total(formula)
        return total if total is S.Infinity else self._neat(neat_product(total * self.law.base()))

    def _stretches(self, low: Expr, high: Expr) -> list[Stretch]:
        return clipped(self.law.weights.support.stretches, low, high, self.facts)

    def _common(self, stretches: list[Stretch], side: str, scale: Expr = S.One, less: Expr = S.Zero) -> Expr | None:
        """The one value that (rate - less)/scale takes in every state, if there is one."""
        found, n = set(), self.n
        for stretch in stretches:
            length, shift = stretch.high - stretch.low, int(side == "deaths")
            for rate in getattr(stretch, side):
                size = self._counted(length) if length == 1 or isinstance(rate, Listed) else None
                first = stretch.low if size is None else self.facts.reduce(stretch.low)
                for state in [n] if size is None else [first + shift + i for i in range(size)]:
                    found.add(self._neat((value_at(rate, n, state) - less) / value_at(scale, n, state), gain=9))
        return found.pop() if len(found) == 1 and not any(value.has(n) for value in found) else None

    def _counted(self, length: Expr) -> int:
        """A length that a list bounds, as a number: one case for each that it may be."""
        return (
            int(length)
            if length.is_Integer
            else next(i for i in count() if self.facts.holds(length - i, NEGATIVE | ZERO))
        )

    @cached_property
    def has_queue(self) -> bool:
        return self.servers is not S.Infinity and not self.facts.at_most(self.last, self.servers)

    @cached_property
    def service_rate(self) -> Expr | None:
        """μ, if each busy server works at that rate while nobody waits."""
        top = self.servers if self.has_queue else self.last
        return self._common(self._stretches(self.first, top), "deaths", self.n) if self.first == 0 else None

    @cached_property
    def capacity(self) -> Expr:
        """The death rate when all the servers are busy and nobody waits."""
        if not is_below(self.first, self.servers, self.facts):
            raise Undecided("the servers are all busy in the lowest state, so the rates do not say how fast they work")
        return self.sums.at_state(self.setting.rates.death, self.servers)

    @cached_property
    def patience_rate(self) -> Expr | None:
        """θ, if each waiting customer adds that much to the death rate."""
        if not self.has_queue:
            return S.Zero
        if not is_below(self.first, self.servers, self.facts):
            return None
        rate = self._common(self._stretches(self.servers, self.last), "deaths", self.n - self.servers, self.capacity)
        return rate if rate is not None and self.facts.proves(rate, POSITIVE | ZERO) else None

    @property
    def is_standard(self) -> bool:
        return self.service_rate is not None and self.patience_rate is not None

    @cached_property
    def offered_at_last(self) -> Expr:
        """Unless the caller says otherwise, arrivals go on in the highest state as the birth rate's formula has it."""
        if "offered" in self.setting.formulas:
            return self.sums.at_state(self.setting.formulas["offered"], self.last)
        written = self.sums.at_state(self.setting.rates.birth, self.last)
        if not written.has(Listed, S.NaN, S.ComplexInfinity) and not self.facts.proves(written, NEGATIVE | ZERO):
            return written
        stretches = list(self.law.weights.support.stretches)
        if stretches and stretches[-1].is_listed and isinstance(stretches[-1].births[0], Listed):
            if (rate := self._common(stretches, "births")) is None:
                raise Undecided(f"the listed rates do not say how many arrive in state {self.last}; give `offered`")
            return rate
        births = stretches[-1].births if stretches else (S.Zero,)
        continued = value_at(births[self.facts.residue(self.last, len(births))], self.n, self.last)
        return (
            S.Zero if continued.has(S.NaN, S.ComplexInfinity) or self.facts.proves(continued, NEGATIVE) else continued
        )

    @cached_property
    def poisson_rate(self) -> Expr | None:
        """The rate of arrivals, lost ones included, if it is the same in every state."""
        offered = self.setting.formulas.get("offered")
        if offered is not None:
            return None if offered.has(self.n) else offered
        rate = self._common(list(self.law.weights.support.stretches), "births")
        return rate if self.last is S.Infinity or rate == self.offered_at_last else None

    def _share(self, total: Expr) -> Expr:
        """A weighted sum of rates, as a share of all arrivals."""
        if self.poisson_rate is not None:
            whole = self.poisson_rate * self.law.total
        else:
            at_last = None if self.last is S.Infinity else self.offered_at_last
            whole = self.sums.total(self.setting.formulas.get("offered", BIRTH), at_last)
        if whole == 0 or whole is S.Infinity:
            raise DoesNotExist(f"the mean rate of arrivals is {'zero' if whole == 0 else 'infinite'} in equilibrium")
        return self._neat(neat_product(total / whole))

    def _when_all_busy(self, value: Expr) -> Expr:
        return Piecewise((value, Ge(self.n, self.servers, evaluate=False)), (0, true), evaluate=False)

    @cached_property
    def full(self) -> Expr:
        if self.last is S.Infinity:
            return S.Zero
        return self._neat(neat_product(self.sums.weight(self.last) * self.law.base()))

    @cached_property
    def all_busy(self) -> Expr:
        return S.Zero if self.servers is S.Infinity else self._mean(self._when_all_busy(S.One))

    @cached_property
    def throughput(self) -> Expr:
        rate = self._common(list(self.law.weights.support.stretches), "births")
        return self._mean(BIRTH) if rate is None else self._neat(rate * (1 - self.full), gain=0.9)

    @cached_property
    def blocking(self) -> Expr:
        at_last = None if self.last is S.Infinity else self.offered_at_last
        if "offered" not in self.setting.formulas:
            return self._share(self.sums.total(S.Zero, at_last))
        lost = self.setting.formulas["offered"] - BIRTH
        self._require_nonnegative(lost, "the offered rate is below the birth rate")
        if self.poisson_rate is not None and self._common(list(self.law.weights.support.stretches), "births") is None:
            return self._neat(1 - self.throughput / self.poisson_rate)
        return self._share(self.sums.total(lost, at_last))

    def _require_nonnegative(self, formula: Expr, complaint: str) -> None:
        for leg in self.sums.legs:
            for first, last, plain in ranges_of(formula, leg.n, leg.low, leg.high, self.facts):
                for state in (first, first + 1, first + 2, last, first + 12 if last is S.Infinity else last):
                    if state is S.Infinity or (last is not S.Infinity and not (last - state).is_nonnegative):
                        continue
                    value = value_at(plain, self.n, state)
                    is_inside = last is S.Infinity or (last - first).is_nonnegative
                    if is_inside and self.facts.proves(value.xreplace({BIRTH: leg.at(leg.births, state)}), NEGATIVE):
                        raise InputError(f"{complaint} in state {state}")

    @cached_property
    def waiting(self) -> Expr:
        return self._share(self.sums.total(self._when_all_busy(BIRTH))) if self.has_queue else S.Zero

    @cached_property
    def Lq(self) -> Expr:
        return self._mean(Max(self.n - self.servers, 0, evaluate=False)) if self.has_queue else S.Zero

    @cached_property
    def busy(self) -> Expr:
        if self.is_standard and S.Infinity not in (self.Lq, self.throughput):
            return self._neat((self.throughput - self.patience_rate * self.Lq) / self.service_rate)
        return self._mean(Min(self.n, self.servers, evaluate=False) if self.has_queue else self.n)

    def _in_system(self, admitted: Expr, waiting: Expr) -> Expr:
        """Those who wait, and those in service: all who are admitted and do not abandon, for 1/μ each."""
        service, patience = S(self.service_rate), S(self.patience_rate)
        return admitted / service + (1 - patience / service) * waiting

    @cached_property
    def L(self) -> Expr:
        if not self.is_standard or self.Lq is S.Infinity:
            return self._mean(self.n)
        return self._neat(self._in_system(self.throughput, self.Lq))

    @property
    def utilisation(self) -> Expr:
        return S.Zero if self.servers is S.Infinity else self._neat(self.busy / self.servers)

    def _by_little(self, number: Expr) -> Expr:
        if self.throughput == 0:
            raise DoesNotExist("nobody is admitted in equilibrium, so there is no mean time per customer")
        if self.throughput is S.Infinity:
            raise DoesNotExist("the mean rate of arrivals is infinite in equilibrium")
        return number if number is S.Infinity else self._neat(neat_product(number / self.throughput))

    @cached_property
    def Wq(self) -> Expr:
        return self._by_little(self.Lq)

    @property
    def W(self) -> Expr:
        if not self.is_standard or self.Lq is S.Infinity:
            return self._by_little(self.L)
        return self._neat(self._in_system(S.One, self.Wq))

    @cached_property
    def abandon_rate(self) -> Expr:
        """The part of the death rate that is not service."""
        if "abandon" in self.setting.formulas:
            given = self.setting.formulas["abandon"]
            self._require_nonnegative(given, "the rate of abandonment is negative")
            return given
        if self.patience_rate is None:
            raise Undecided(
                "the death rate does not grow by the same amount for each waiting customer, "
                "so it does not say who leaves unserved; give `abandon`"
            )
        return self.patience_rate * Max(self.n - self.servers, 0, evaluate=False) if self.patience_rate else S.Zero

    @cached_property
    def abandonment(self) -> Expr:
        return self._share(self.sums.total(self.abandon_rate))

    @property
    def served(self) -> Expr:
        return self._neat(1 - self.blocking - self.abandonment)

    @property
    def wait_cdf(self) -> Expr:
        """A customer with j others waiting ahead needs j + 1 departures from in front, unless patience ends first."""
        if not self.has_queue:
            return S.One
        t, n, s, patience = self.setting.formulas["time"], self.n, self.servers, self.patience_rate
        is_as_told = "abandon" not in self.setting.formulas or (
            patience is not None and self.sums.total(self.abandon_rate - patience * Max(n - s, 0, evaluate=False)) == 0
        )
        if patience is None or not is_as_told:
            raise Undecided("the speed of service depends on the length of the queue, and so on later arrivals")
        c, per_admitted = self.capacity, self._by_little(S.One)
        stretches = [lowered(stretch, n, s, self.facts) for stretch in self._stretches(s, self.last)]
        rate = self._common(stretches, "births")
        if patience != 0 and rate is not None and self.last is S.Infinity:
            # The sum over the queue is then a beta integral, which comes to a ratio of incomplete gamma functions.
            now, later = (lowergamma(c / patience, rate / patience * x) for x in (1, exp(-patience * t)))
            return 1 - self._neat(per_admitted * rate * self.all_busy * exp(-patience * t) * later / now)
        scale = per_admitted * self.law.base() * self.sums.weight(s)
        late = neat_product(scale * still_waiting(legs_of(stretches, n, self.facts), c, patience, t))
        fixed, moving = self._neat(late).as_independent(*t.free_symbols or [n], as_Add=False)
        return 1 - self._neat(fixed) * moving.powsimp(combine="exp")
