"""The steps for one case of a passage: the method, in marks, and then what it gives for these rates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sympy import Dummy, Expr, Max, Min, Product, S, Sum, Symbol, true
from sympy.logic.boolalg import Boolean

from symbd.derive.model_steps import states_between
from symbd.derive.passage import marks
from symbd.derive.passage.arena import DOWN, UP, Arena
from symbd.derive.passage.marks import Chance, ConditionalMean, Jumps, Laplace, Mean, Scale, Variance
from symbd.derive.passage.one_way import OneWay
from symbd.derive.passage.transform import Transform
from symbd.derive.passage.two_way import TwoWay
from symbd.derive.states.course import Formulas, Leg
from symbd.formula import Birth, Death, Factors, Frac, Mark, Minus, Odds, Round, Terms
from symbd.steps import Line, Phrase, Step, equal

Steps = tuple[Step, ...]
_J, _K = Dummy("j", integer=True), Dummy("k", integer=True)
_MOST_ROWS = 14


def _rows(mark: type[Mark], legs: Sequence[Leg], sequence: Sequence[Formulas], n: Symbol, shift: int) -> Iterator[Line]:
    for leg, values in zip(legs, sequence, strict=True):
        for state, value, where in leg.rows(values, leg.low + shift, leg.high - 1 + shift, n):
            yield equal(mark(state), value, where=where)


def _for_these_rates(lines: Iterator[Line]) -> Steps:
    found = tuple(lines)
    return (Step("passage.these-rates", found),) if len(found) <= _MOST_ROWS else ()


@dataclass(frozen=True)
class OneWayTelling:
    passage: OneWay
    n: Symbol

    def _mark(self, name: str) -> type[Mark]:
        return getattr(marks, ("Rise" if self.passage.way == UP else "Step") + name)

    @property
    def _rates(self) -> tuple[type[Mark], type[Mark]]:
        """The rate toward the target, and the rate away from it."""
        return (Birth, Death) if self.passage.way == UP else (Death, Birth)

    @property
    def _has_returns(self) -> bool:
        return any(leg.stretch.is_two_way for leg in self.passage.legs)

    @property
    def _words(self) -> dict[str, Expr]:
        return {"n": self.n, "next": self.n + self.passage.way}

    def _states(self, first: Expr) -> tuple[Expr, Expr]:
        """The states from `first` to the last before the target, lowest first."""
        low, high = (first, self.passage.target - self.passage.way)[:: self.passage.way]
        return low, high

    def _recursion(self, mark: type[Mark], source: Expr) -> tuple[Line, ...]:
        """toward·x_n = source + away·x_{n - way}, and the same without its last term at the far end."""
        passage, n, (toward, away) = self.passage, self.n, self._rates
        plain = Factors(toward(n), mark(n)), source
        if not self._has_returns:
            return (equal(*plain, where=states_between(n, *self._states(passage.far))),)
        inner = states_between(n, *self._states(passage.far + passage.way))
        rows = [equal(plain[0], Terms(source, Factors(away(n), mark(n - passage.way))), where=inner)]
        if passage.far is not S.Infinity:
            rows.append(equal(*(side.xreplace({n: passage.far}) for side in plain)))
        return tuple(rows)

    def _solution(self) -> Line:
        passage, n = self.passage, self.n
        if passage.way == DOWN:
            inner = Sum(Product(Frac(Birth(_K - 1), Death(_K)), (_K, n + 1, _J)), (_J, n, passage.far))
        else:
            inner = Sum(Product(Frac(Death(_K + 1), Birth(_K)), (_K, _J, n - 1)), (_J, passage.far, n))
        where = states_between(n, *self._states(passage.far))
        return equal(self._mark("Time")(n), Factors(Frac(1, self._rates[0](n)), inner), where=where)

    def _added(self, kind: str, mark: Expr, term: Expr, combine: type = Sum) -> Step:
        first, last = self._states(self.passage.start)
        whole = (
            (term.args[0] if isinstance(term, Round) else term).xreplace({_K: first})
            if first == last
            else combine(term, (_K, first, last))
        )
        return Step(kind, (equal(mark, whole),))

    def _work(self, name: str, sequence: list[Formulas] | None, total: Step) -> Steps:
        if sequence is None:
            return (Step("passage.diverges"),)
        shift = int(self.passage.way == DOWN)
        return (*_for_these_rates(_rows(self._mark(name), self.passage.legs, sequence, self.n, shift)), total)

    def mean(self) -> tuple[Steps, Steps]:
        time = self._mark("Time")
        method = [Step("passage.step-time", self._recursion(time, S.One), self._words | {"mark": time(self.n)})]
        if self._has_returns:
            method.append(Step("passage.step-solution", (self._solution(),)))
        return tuple(method), self._work(
            "Time", self.passage.times, self._added("passage.add", Mean(self.passage.start), time(_K))
        )

    def variance(self) -> tuple[Steps, Steps]:
        if self.passage.times is None:
            return (), (Step("passage.no-mean"),)
        n, time, square = self.n, self._mark("Time"), self._mark("Square")
        source = Factors(2, self._rates[0](n), time(n) ** 2)
        method = Step("passage.step-square", self._recursion(square, source), self._words | {"mark": square(n)})
        total = self._added(
            "passage.add-variances", Variance(self.passage.start), Round(Terms(square(_K), Minus(time(_K) ** 2)))
        )
        return (method,), self._work("Square", self.passage.squares, total)

    def jumps(self) -> tuple[Steps, Steps]:
        n, count = self.n, self._mark("Jumps")
        source = Terms(Birth(n), Death(n)) if self._has_returns else self._rates[0](n)
        method = Step("passage.step-jumps", self._recursion(count, source), self._words | {"mark": count(n)})
        return (method,), self._work(
            "Jumps", self.passage.counts, self._added("passage.add", Jumps(self.passage.start), count(_K))
        )

    def laplace(self, transform: Transform, alone: bool) -> tuple[Steps, Steps]:
        """`alone` is false where this is one of two targets, whose transforms add up."""
        passage, n, s, (toward, away) = self.passage, self.n, transform.s, self._rates
        step = self._mark("Laplace")
        back = Factors(away(n), step(n - passage.way, s))
        inner = states_between(n, *self._states(passage.far + passage.way))
        rows = [equal(step(n, s), Frac(toward(n), Terms(Birth(n), Death(n), s, Minus(back))), where=inner)]
        if not self._has_returns and transform.leak == 0:
            everywhere = states_between(n, *self._states(passage.far))
            rows = [equal(step(n, s), Frac(toward(n), Terms(toward(n), s)), where=everywhere)]
        elif passage.far is not S.Infinity:
            leaving = [toward(passage.far), *[away(passage.far)] * (transform.leak != 0)]
            rows.append(equal(step(passage.far, s), Frac(leaving[0], Terms(*leaving, s))))
        method = Step("passage.step-laplace", tuple(rows), self._words | {"mark": step(n, s)})
        shapes = dict.fromkeys(solved.shape for solved in transform.solved if solved.shape not in ("direct", "listed"))
        work = [Step(f"passage.{shape}") for shape in shapes]
        if alone:
            work.append(self._added("passage.multiply", Laplace(passage.start, s), step(_K, s), Product))
        return (method,), tuple(work)


@dataclass(frozen=True)
class TwoWayTelling:
    passage: TwoWay
    n: Symbol

    @property
    def _inner(self) -> Boolean:
        return states_between(self.n, self.passage.low + 1, self.passage.high - 1)

    def _first_step(self, mark: type[Mark], *source: Expr) -> Line:
        n = self.n
        right = Terms(*source, Factors(Birth(n), mark(n + 1)), Factors(Death(n), mark(n - 1)))
        return equal(Factors(Round(Terms(Birth(n), Death(n))), mark(n)), right, where=self._inner)

    def _scale(self, state: Expr) -> Expr:
        return Sum(Odds(_K), (_K, self.passage.low, state)) if state is S.Infinity else Scale(state)

    def odds(self) -> Steps:
        passage, n = self.passage, self.n
        product = Product(Frac(Death(_K), Birth(_K)), (_K, passage.low + 1, n))
        lines = (
            equal(Odds(n), product, where=states_between(n, passage.low, passage.high - 1)),
            equal(
                Scale(n), Sum(Odds(_K), (_K, passage.low, n - 1)), where=states_between(n, passage.low, passage.high)
            ),
        )
        return (Step("passage.odds", lines),)

    def probability(self, way: int) -> tuple[Steps, Steps]:
        passage, start = self.passage, self.passage.arena.start
        gates = {UP: passage.high, DOWN: passage.low}
        ends = [equal(Chance(gates[side]), int(side == way)) for side in (DOWN, UP) if gates[side] is not S.Infinity]
        share = Frac(Scale(start), self._scale(passage.high))
        method = (
            Step("passage.first-step", (self._first_step(Chance), *ends), {"mark": Chance(self.n), "n": self.n}),
            *self.odds(),
            Step(
                "passage.least" if passage.high is S.Infinity else "passage.fit-ends",
                (equal(Chance(start), share if way == UP else Terms(1, Minus(share))),),
            ),
        )
        lines = list(_rows(Odds, passage.legs, passage.odds, self.n, 0))
        if (start - passage.low).is_Integer and start - passage.low > 1 and start != passage.high:
            lines.append(equal(Scale(start), passage.share(UP)))
        lines.append(equal(self._scale(passage.high), passage.total))
        return method, _for_these_rates(iter(lines))

    def moment(self, quantity: str, way: int = UP) -> tuple[Steps, Steps]:
        passage, n, start = self.passage, self.n, self.passage.arena.start
        whole = self._scale(passage.high)
        kernel = Factors(Scale(Min(start, _J)), Round(Terms(whole, Minus(Scale(Max(start, _J))))))

        def accrued(*source: Expr) -> Expr:
            term = Frac(Factors(*source, kernel) if source else kernel, Factors(Birth(_J), Odds(_J), whole))
            return Sum(term, (_J, passage.low + 1, passage.high - 1))

        leaving = Round(Terms(Birth(_J), Death(_J)))
        equation, solution = {
            "mean": (self._first_step(Mean, S.One), equal(Mean(start), accrued())),
            "jumps": (self._first_step(Jumps, Birth(n), Death(n)), equal(Jumps(start), accrued(leaving))),
            "variance": (None, equal(Variance(start), Terms(accrued(S(2), Mean(_J)), Minus(Mean(start) ** 2)))),
            "conditional_mean": (
                None,
                equal(ConditionalMean(start), Factors(Frac(1, Chance(start)), accrued(Chance(_J)))),
            ),
        }[quantity]
        ways = (way,) if quantity == "conditional_mean" else (UP, DOWN)
        gates = tuple(passage.arena.side(side).gate for side in ways if passage.onward(side))
        words = {"n": n, "ends": Phrase("states.listed", {"all": (passage.low, passage.high)})}
        method = [Step(f"passage.both-{quantity}", (equation,) if equation else (), words), *self.odds()]
        if gates:
            return tuple(method), (Step("passage.gates", values={"gates": gates}),)
        return (*method, Step("passage.green", (solution,))), ()


def first_jump(quantity: str, state: Expr, ways: Sequence[int], s: Expr, hopeless: Sequence[int]) -> Step:
    """A return is a stay, a jump to a neighbour, and a passage from there. A `hopeless` way has no conditional mean."""
    rates = {UP: Birth(state), DOWN: Death(state)}
    leaving = Terms(*(rates[way] for way in ways)) if len(ways) > 1 else rates[ways[0]]

    def averaged(term: Callable[[Expr], Expr], *first: Expr, below: Expr = leaving) -> Expr:
        parts = [*first, *(Factors(rates[way], term(state + way)) for way in ways if way not in hopeless)]
        return Frac(Terms(*parts) if len(parts) > 1 else sum(parts, S.Zero), below)

    second = averaged(lambda k: Round(Terms(Variance(k), Mean(k) ** 2)))
    chance = marks.RETURN_MARKS["probability"](state)
    right = {
        "probability": averaged(Chance),
        "mean": averaged(Mean, S.One),
        "jumps": Terms(1, averaged(Jumps)),
        "variance": Terms(Frac(1, Round(leaving) ** 2), second, Minus(Round(averaged(Mean)) ** 2)),
        "laplace": averaged(lambda k: Laplace(k, s), below=Terms(leaving, s)),
        "conditional_mean": averaged(lambda k: Factors(Chance(k), ConditionalMean(k)), chance),
    }[quantity]
    extra = [s] * (quantity == "laplace")
    own = marks.RETURN_MARKS[quantity](state, *extra)
    row = Line((Factors(chance, own) if quantity == "conditional_mean" else own, right), ("=",), true)
    return Step("passage.first-jump", (row,), {"mark": marks.MARKS[quantity](_K, *extra), "k": _K})


def mean_return(arena: Arena) -> Step:
    state, first, last = arena.start, arena.below.end, arena.above.end

    def weight(k: Expr) -> Expr:
        return Product(Frac(Birth(_K - 1), Death(_K)), (_K, first + 1, k))

    leaving = Round(Terms(Birth(state), Death(state)))
    flow = Birth(state) if state == first else Factors(Death(state) if state == last else leaving, weight(state))
    return Step(
        "passage.cycle",
        (equal(marks.RETURN_MARKS["mean"](state), Frac(Sum(weight(_J), (_J, first, last)), flow)),),
        {"state": state},
    )
