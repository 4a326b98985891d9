"""The steps that open every derivation about a birth-death chain: how its rates were read, and what is assumed."""

from collections.abc import Iterator, Sequence

from sympy import And, Eq, Expr, Ge, Gt, Le, Lt, S, Symbol, true
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbd.algebra.cases import Case
from symbd.derive.layout import Layout, layouts, validity
from symbd.derive.rates import Rates
from symbd.formula import Birth, Death
from symbd.steps import Phrase, Step, Value, equal


def model_steps(rates: Rates) -> Iterator[Step]:
    n, lowest, highest = rates.state, rates.lowest, rates.highest
    cases = layouts(rates)
    tops = {case.value.top for case in cases}
    top = tops.pop() if len(tops) == 1 else highest
    lines = [
        equal(mark(n), rate, where=where)
        for mark, rate, where in (
            (Birth, rates.birth, births_from(n, lowest, top)),
            (Death, rates.death, deaths_from(n, lowest, top)),
        )
        if not (isinstance(rate, AppliedUndef) and rate.args == (n,) and rate.name == mark.letter[1:])
    ]
    values = {"states": states(lowest, top), "birth": Birth(n), "death": Death(n), "n": n}
    yield Step("model.rates" if lines else "model.abstract", tuple(lines), values, "model")
    for name, source in rates.sources.items():
        yield Step("model.function", values={"rate": name, "source": source}, role="model")
    if top != highest:
        yield Step("model.ceiling", values={"top": top}, role="model")
    yield from _assumptions(rates, cases)


def births_from(n: Symbol, low: Expr, high: Expr) -> Boolean:
    if high - low == 1:
        return Eq(n, low, evaluate=False)
    return And(Ge(n, low, evaluate=False), true if high is S.Infinity else Lt(n, high, evaluate=False))


def deaths_from(n: Symbol, low: Expr, high: Expr) -> Boolean:
    return states_between(n, low + 1, high)


def states_between(n: Symbol, low: Expr, high: Expr) -> Boolean:
    if low == high:
        return Eq(n, low, evaluate=False)
    return And(Ge(n, low, evaluate=False), true if high is S.Infinity else Le(n, high, evaluate=False))


def states(first: Expr, last: Expr) -> Phrase:
    count = last - first + 1
    if count.is_Integer and count <= 4:
        return Phrase("states.listed", {"all": tuple(first + i for i in range(count))})
    values = {"first": first, "second": first + 1, "third": first + 2, "last": last}
    return Phrase("states.infinite" if last is S.Infinity else "states.finite", values)


def case_heading(condition: Boolean) -> Step:
    return Step("case", values={"condition": condition}, role="subheading")


def _assumptions(rates: Rates, cases: Sequence[Case[Layout]]) -> Iterator[Step]:
    kinds: dict[str, list[Symbol]] = {}
    for symbol in rates.parameters.values():
        sign = next(
            (s for s in ("positive", "negative", "nonnegative", "nonpositive") if getattr(symbol, f"is_{s}")),
            "real",
        )
        kinds.setdefault(f"{sign}-integer" if symbol.is_integer else sign, []).append(symbol)
    phrases: list[Value] = [
        Phrase(
            "assume.many" if len(symbols) > 1 else "assume.one",
            {"symbols": tuple(symbols), "kind": _kind(kind, symbols)},
        )
        for kind, symbols in sorted(kinds.items())
    ]
    if rates.assume != true:
        phrases.append(rates.assume)
    if phrases:
        yield Step("assume.parameters", values={"all": tuple(phrases)}, role="model")
    facts: list[Value] = []
    for case in cases:
        for guard in case.facts.assumed:
            everywhere = all(guard in other.facts.assumed for other in cases)
            only_here = Phrase("assume.when", {"fact": guard.relation(), "case": case.condition})
            if (fact := guard.relation() if everywhere else only_here) not in facts:
                facts.append(fact)
    wholes = dict.fromkeys(expr for case in cases for expr in case.facts.integers)
    facts += [Phrase("assume.whole", {"value": expr}) for expr in wholes]
    if (valid := validity(rates)) != true:
        facts.append(valid)
    if facts:
        yield Step("assume.signs", values={"all": tuple(facts)}, role="model")
    for name in sorted({name for case in cases for name in case.value.unproved}):
        positive = Gt((Birth if name == "birth" else Death)(rates.state), 0, evaluate=False)
        yield Step("assume.unproved", values={"positive": positive}, role="model")
    if rates.is_abstract:
        yield Step("assume.abstract", role="model")


def _kind(kind: str, symbols: list[Symbol]) -> Phrase:
    return Phrase(f"kind.{kind}s" if kind.endswith("integer") and len(symbols) > 1 else f"kind.{kind}")
