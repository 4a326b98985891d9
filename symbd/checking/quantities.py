"""The table of quantities that an answer can be checked against. A new kind of result joins with a row."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Literal

from symbd.checking.options import Options
from symbd.checking.sentences import Sentence, maths, say
from symbd.errors import InputError
from symbd.reading.spelling import normalise

Kind = Literal["value", "by state", "by class", "condition", "class"]
_SPREAD = maths("Var(N) = Σ n² π_n − E[N]²", r"\mathrm{Var}(N) = \sum_n n^2\pi_n - E[N]^2")


@dataclass(frozen=True)
class Source:
    """A method of some kinds of model, with the options that it needs and those that it may have, in its order."""

    models: tuple[str, ...]
    method: str
    needs: tuple[str, ...] = ()
    may_have: tuple[str, ...] = ()
    is_long_run: bool = False

    def result(self, chain: Any, options: Options) -> Any:
        named = {name: getattr(options, name) for name in options.selectors & set(self.may_have)}
        return getattr(chain, self.method)(*(getattr(options, name) for name in self.needs), **named)


@dataclass(frozen=True)
class Quantity:
    """The attribute `field` of a source's result. One that goes by state is asked for as `name`_n or `name`_3."""

    name: str
    source: Source
    field: str
    symbol: str
    kind: Kind = "value"
    definition: Sentence | None = None

    @property
    def is_timed(self) -> bool:
        return self.source.method == "transient" and self.name not in ("limit", "explosion_time")


BIRTH_DEATH, _FINITE, _LINK = ("BirthDeath",), ("MarkovChain", "LossSystem"), ("LossSystem",)
STATIONARY = Source(BIRTH_DEATH, "stationary", is_long_run=True)
TRANSIENT = Source(BIRTH_DEATH, "transient", ("start",))
_CLASSES = Source(BIRTH_DEATH, "classify")
_MEASURES = Source(BIRTH_DEATH, "measures", (), ("servers", "offered", "abandon"), is_long_run=True)
_PASSAGE = Source(BIRTH_DEATH + _FINITE, "passage", ("start", "target"), ("avoid",))

QUANTITIES = (
    Quantity("pi", STATIONARY, "pmf", "π", "by state"),
    Quantity("weight", STATIONARY, "weight", "θ", "by state"),
    Quantity("series", STATIONARY, "series", "the series", "value", maths("S = Σ θ_n", r"S = \sum_n \theta_n")),
    Quantity("condition", STATIONARY, "condition", "a stationary law exists", "condition"),
    Quantity("mean", STATIONARY, "mean", "E[N]", "value", maths("E[N] = Σ n π_n", r"E[N] = \sum_n n\pi_n")),
    Quantity("variance", STATIONARY, "variance", "Var(N)", "value", _SPREAD),
    Quantity("class", _CLASSES, "positive_recurrent", "the class", "class"),
    Quantity("positive_recurrent", _CLASSES, "positive_recurrent", "the chain is positive recurrent", "condition"),
    Quantity("null_recurrent", _CLASSES, "null_recurrent", "the chain is null recurrent", "condition"),
    Quantity("transient", _CLASSES, "transient", "the chain is transient", "condition"),
    Quantity("explosive", _CLASSES, "explosive", "the chain is explosive", "condition"),
    Quantity("pi", TRANSIENT, "pmf", "π", "by state"),
    Quantity("mean", TRANSIENT, "mean", "E[N(t)]"),
    Quantity("variance", TRANSIENT, "variance", "Var(N(t))"),
    Quantity("pgf", TRANSIENT, "pgf", "G(z, t)"),
    Quantity("limit", TRANSIENT, "limit", "π", "by state"),
    Quantity("explosion_probability", TRANSIENT, "explosion_probability", "the probability of an explosion"),
    Quantity("explosion_time", TRANSIENT, "explosion_time", "the mean time of the explosion"),
    Quantity("probability", _PASSAGE, "probability", "the probability"),
    Quantity("mean", _PASSAGE, "mean", "E[T]"),
    Quantity("variance", _PASSAGE, "variance", "Var(T)"),
    Quantity("laplace", _PASSAGE, "laplace", "the transform"),
    Quantity("jumps", _PASSAGE, "jumps", "the mean number of jumps"),
    Quantity("conditional_mean", _PASSAGE, "conditional_mean", "the conditional mean"),
    Quantity("L", _MEASURES, "L", "L", "value", maths("L = Σ n π_n", r"L = \sum_n n\pi_n")),
    Quantity("Lq", _MEASURES, "Lq", "Lq"),
    Quantity("W", _MEASURES, "W", "W", "value", say("Little's law, L = W × the admitted rate")),
    Quantity("Wq", _MEASURES, "Wq", "Wq", "value", say("Little's law, Lq = Wq × the admitted rate")),
    Quantity("throughput", _MEASURES, "throughput", "the throughput"),
    Quantity("utilisation", _MEASURES, "utilisation", "the utilisation"),
    Quantity("blocking", _MEASURES, "blocking", "the share lost"),
    Quantity("waiting", _MEASURES, "waiting", "the share who wait"),
    Quantity("full", _MEASURES, "full", "the share of time full"),
    Quantity("all_busy", _MEASURES, "all_busy", "the share of time all busy"),
    Quantity("abandonment", _MEASURES, "abandonment", "the share who abandon"),
    Quantity("served", _MEASURES, "served", "the share served"),
    Quantity("wait_cdf", _MEASURES, "wait_cdf", "P(wait ≤ t)"),
    Quantity("pi", Source(_FINITE, "stationary"), "vector", "π", "by state", say("the balance equations πQ = 0")),
    Quantity("pi", Source(_FINITE, "transient", ("start",)), "vector", "π", "by state"),
    Quantity("limit", Source(_FINITE, "limiting", ("start",)), "vector", "π", "by state"),
    Quantity("blocking", Source(_LINK, "blocking"), "vector", "B", "by class"),
    Quantity("occupancy", Source(_LINK, "occupancy"), "vector", "q", "by state"),
)
_INDEXED = re.compile(r"(?P<stem>[^\W\d_]+)(?:_\{(?P<a>.+)\}|_(?P<b>.+)|\((?P<c>.+)\)|(?P<d>\d+))")
_SPELLINGS = {"π": "pi", "p": "pi", "P": "pi", "pmf": "pi", "θ": "weight", "theta": "weight", "Γ": "weight"}
_SPELLINGS |= {"Gamma": "weight", "utilization": "utilisation", "L_q": "Lq", "W_q": "Wq", "var": "variance"}


def find_quantity(name: Any, chain: Any, options: Options) -> tuple[Quantity, str | None]:
    """The row for this name, model and options, and the index that the name has, if any."""
    if not isinstance(name, str):
        raise InputError(f"a quantity is named by text such as 'pi_n', not {name!r}")
    plain = normalise(name)[0].strip().lstrip("\\").removesuffix("(t)")
    stem, index = _SPELLINGS.get(plain, plain.replace("-", "_").replace(" ", "_")), None
    names = dict.fromkeys(row.name for row in QUANTITIES)
    if stem not in names and (parts := _INDEXED.fullmatch(plain)):
        stem, index = _SPELLINGS.get(parts["stem"], parts["stem"]), parts["a"] or parts["b"] or parts["c"] or parts["d"]
    rows = [row for row in QUANTITIES if row.name == stem and (index is None or row.kind.startswith("by"))]
    if not rows:
        listed = list(dict.fromkeys(row.name + "_n" * (row.name in ("pi", "limit")) for row in QUANTITIES))
        close = get_close_matches(plain, listed, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"there is no quantity called {name!r}.{hint} The quantities are {', '.join(listed)}")
    kinds = {kind.__name__ for kind in type(chain).__mro__}
    rows = [row for row in rows if kinds & set(row.source.models)]
    if not rows:
        raise InputError(f"{name} is not a quantity of a {type(chain).__name__}")
    given = options.selectors - {"which"}
    if name.strip().endswith("(t)") and "start" not in given:
        raise InputError(f"{name} needs start")
    for row in rows:
        if set(row.source.needs) <= given <= {*row.source.needs, *row.source.may_have}:
            if options.which is not None and (index is not None or not row.kind.startswith("by")):
                raise InputError(f"{name} does not go with which")
            return row, index
    nearest = max(rows, key=lambda row: len(given & {*row.source.needs, *row.source.may_have})).source
    if extra := sorted(given - {*nearest.needs, *nearest.may_have}):
        raise InputError(f"{name} does not go with {extra[0]}")
    raise InputError(f"{name} needs {' and '.join(need for need in nearest.needs if need not in given)}")
