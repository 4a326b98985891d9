"""The steps that define each measure of a queue, for one case of its stationary law."""

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Dummy, Expr, Min, S, Sum, exp, factorial, rf, true

from symbd.algebra.exact import value_at
from symbd.derive.equilibrium import Law
from symbd.derive.measures.queue import Queue
from symbd.formula import Birth, Factors, Frac, Inverse, Mark, Minus, Prob, Round, Terms
from symbd.steps import Line, Step, equal

_J = Dummy("j", integer=True)


def _mark(name: str, letter: str) -> type[Mark]:
    return type(name, (Mark,), {"letter": letter, "subscripts": 0, "__module__": __name__})


MARKS = {
    name: _mark(f"Measure_{name}", letter)
    for name, letter in {
        "full": r"P_{\mathrm{full}}",
        "blocking": r"P_{\mathrm{lost}}",
        "throughput": r"\lambda_{\mathrm{eff}}",
        "all_busy": r"P_{\mathrm{busy}}",
        "waiting": r"P_{\mathrm{wait}}",
        "Lq": "L_q",
        "utilisation": "U",
        "L": "L",
        "Wq": "W_q",
        "W": "W",
        "abandonment": r"P_{\mathrm{ab}}",
        "served": r"P_{\mathrm{served}}",
        "wait_cdf": "F_q",
    }.items()
}
Offered = _mark("Offered", r"\lambda_{\mathrm{in}}")


def law_lines(law: Law, n: Expr) -> Iterator[Line]:
    """The stationary law, as the multiples of its first probability."""
    first = Prob(law.weights.support.first)
    yield equal(first, Inverse(law.total) if law.total.is_Add or law.total.has(Sum) else law.base())
    for row in law.weights.rows[:12]:
        state, where = (row.low, true) if row.piece is None else (n, row.where(n))
        if Prob(state) != first:
            formula = value_at(row.formula, law.weights.n, state)
            yield equal(Prob(state), first if formula == 1 else Factors(formula, first), where=where)


@dataclass(frozen=True)
class Telling:
    """Sums run to `top`, which may lie above this case's highest state, so that cases can share a step."""

    queue: Queue
    top: Expr

    @property
    def _n(self) -> Expr:
        return self.queue.setting.index

    def _sum(self, factor: Expr, first: Expr | None = None, less: int = 0) -> Expr:
        term = Prob(self._n) if factor == 1 else Factors(Round(factor) if factor.is_Add else factor, Prob(self._n))
        return Sum(term, (self._n, self.queue.first if first is None else first, self.top - less))

    def steps(self, name: str) -> tuple[Step, ...]:
        return tuple(getattr(self, f"_{name}")(MARKS[name]() if name != "wait_cdf" else None))

    def _define(self, kind: str, mark: Expr, *formulas: Expr | int, **values: Expr) -> Iterator[Step]:
        yield Step(f"measures.{kind}", (equal(mark, *formulas),), values)

    def _full(self, mark: Expr) -> Iterator[Step]:
        if self.queue.last is not S.Infinity:
            yield from self._define("full", mark, Prob(self.queue.last))

    def _blocking(self, mark: Expr) -> Iterator[Step]:
        queue, last = self.queue, self.queue.last
        offered = queue.setting.formulas.get("offered")
        if queue.poisson_rate is not None:
            yield from self._define("poisson", Offered(), queue.poisson_rate)
        elif offered is not None:
            yield from self._define("offered", Offered(), self._sum(value_at(offered, queue.n, self._n)))
        elif last is S.Infinity or queue.offered_at_last == 0:
            yield from self._define("all-admitted", Offered(), self._sum(Birth(self._n), less=1))
        else:
            at_last = Factors(queue.offered_at_last, Prob(last))
            yield from self._define("offered", Offered(), Terms(self._sum(Birth(self._n), less=1), at_last))
        if queue.blocking == 0:
            return
        if offered is None:
            lost = Frac(Factors(queue.offered_at_last, Prob(last)), Offered())
            seen = [Prob(last)] * (queue.poisson_rate is not None)
            yield from self._define("lost-at-top", mark, lost, *seen, last=last)
        else:
            yield from self._define("lost", mark, Terms(1, Minus(Frac(self._sum(Birth(self._n), less=1), Offered()))))

    def _throughput(self, mark: Expr) -> Iterator[Step]:
        yield from self._define("throughput", mark, self._sum(Birth(self._n), less=1))

    def _all_busy(self, mark: Expr) -> Iterator[Step]:
        if self.queue.has_queue:
            yield from self._define("all-busy", mark, self._sum(S.One, self.queue.servers))

    def _waiting(self, mark: Expr) -> Iterator[Step]:
        if self.queue.has_queue:
            yield from self._define("waiting", mark, Frac(self._sum(Birth(self._n), self.queue.servers, 1), Offered()))
        else:
            yield Step("measures.no-queue")

    def _Lq(self, mark: Expr) -> Iterator[Step]:
        if self.queue.has_queue:
            yield from self._define("queue", mark, self._sum(self._n - self.queue.servers, self.queue.servers))

    def _in_service(self) -> Expr:
        """The mean number of busy servers, from the balance of flow in and out."""
        queue, flow = self.queue, MARKS["throughput"]()
        return Terms(flow, Minus(Factors(queue.patience_rate, MARKS["Lq"]()))) if queue.patience_rate else flow

    def _utilisation(self, mark: Expr) -> Iterator[Step]:
        queue = self.queue
        if queue.servers is S.Infinity:
            return
        busy = self._sum(Min(self._n, queue.servers, evaluate=False))
        direct = busy if queue.servers == 1 else Factors(Frac(1, queue.servers), busy)
        if queue.is_standard and queue.Lq is not S.Infinity:
            by_flow = Frac(self._in_service(), queue.servers * queue.service_rate)
            yield from self._define("busy-by-flow", mark, direct, by_flow, rate=queue.service_rate)
        else:
            yield from self._define("busy", mark, direct)

    def _L(self, mark: Expr) -> Iterator[Step]:
        queue, split = self.queue, []
        if queue.is_standard and queue.Lq is not S.Infinity:
            busy = Frac(self._in_service(), queue.service_rate)
            split = [Terms(busy, MARKS["Lq"]()) if queue.has_queue else busy]
        yield from self._define("number", mark, self._sum(self._n), *split)

    def _Wq(self, mark: Expr) -> Iterator[Step]:
        if self.queue.has_queue:
            yield from self._define("wait", mark, Frac(MARKS["Lq"](), MARKS["throughput"]()))

    def _W(self, mark: Expr) -> Iterator[Step]:
        yield from self._define("stay", mark, Frac(MARKS["L"](), MARKS["throughput"]()))

    def _abandonment(self, mark: Expr) -> Iterator[Step]:
        queue = self.queue
        if "abandon" in queue.setting.formulas:
            rate = value_at(queue.abandon_rate, queue.n, self._n)
            yield from self._define("abandon", mark, Frac(self._sum(rate), Offered()))
        elif queue.patience_rate:
            leaving = Factors(queue.patience_rate, MARKS["Lq"]())
            yield from self._define("impatient", mark, Frac(leaving, Offered()), rate=queue.patience_rate)

    def _served(self, mark: Expr) -> Iterator[Step]:
        yield from self._define("served", mark, Terms(1, Minus(MARKS["blocking"]()), Minus(MARKS["abandonment"]())))

    def _wait_cdf(self, _: None) -> Iterator[Step]:
        queue, n = self.queue, self._n
        if not queue.has_queue:
            return
        t, c, patience = queue.setting.formulas["time"], queue.capacity, S(queue.patience_rate)
        term = (c * t) ** _J if patience == 0 else rf(c / patience, _J) * (1 - exp(-patience * t)) ** _J
        late = Factors(exp(-(c + patience) * t), Sum(Frac(term, factorial(_J)), (_J, 0, n - queue.servers)))
        seen = Frac(Factors(Birth(n), Prob(n)), MARKS["throughput"]())
        formula = Terms(1, Minus(Sum(Factors(seen, late), (n, queue.servers, queue.last - 1))))
        kind = "wait-law" if patience == 0 else "impatient-wait-law"
        yield from self._define(kind, MARKS["wait_cdf"](t), formula, t=t, n=n, rate=c, count=n - queue.servers + 1)
