"""Piecewise-rational chains drawn at random, with symbolic thresholds, against brute force."""

from fractions import Fraction as F
from itertools import product

import sympy
from brute import Brute, close
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from truth import chain_marks, check_rows, plug

from symbd import BirthDeath

# Each factor is positive on the states where it is used. `v` holds the parameters' values.
FACTORS = {
    "1": lambda n, v: 1,
    "2": lambda n, v: 2,
    "(n + 1)": lambda n, v: n + 1,
    "(n + 2)": lambda n, v: n + 2,
    "(2n + 1)": lambda n, v: 2 * n + 1,
    "(n + a)": lambda n, v: n + v["a"],
    "(1/(n + 1))": lambda n, v: F(1, n + 1),
    "((n + 3)/(n + 1))": lambda n, v: F(n + 3, n + 1),
    "min(n + 1, s)": lambda n, v: min(n + 1, v["s"]),
    "max(n, M)": lambda n, v: max(n, v["M"]),
    "(1 + max(n - s, 0))": lambda n, v: 1 + max(n - v["s"], 0),
    "(1 + |n - M|)": lambda n, v: 1 + abs(n - v["M"]),
}
TESTS = {
    "n < s": lambda n, v: n < v["s"],
    "n <= M": lambda n, v: n <= v["M"],
    "n = M": lambda n, v: n == v["M"],
    "n > 2": lambda n, v: n > 2,
}
DEATH_FACTORS = FACTORS | {"n": lambda n, v: n, "min(n, s)": lambda n, v: min(n, v["s"])}


@st.composite
def rates(draw, letter, factors):
    """A rate as text and as a Python function of the state and the values."""
    first, second, third = (draw(st.sampled_from(sorted(factors))) for _ in range(3))
    test = draw(st.sampled_from([None, None, *TESTS]))
    if test is None:
        return f"{letter} * {first} * {second}", lambda n, v: v[letter] * factors[first](n, v) * factors[second](n, v)
    return (
        f"{letter} * {first} if {test} else {letter} * {third}",
        lambda n, v: v[letter] * factors[first if TESTS[test](n, v) else third](n, v),
    )


def points(names, draw):
    """Every order of the thresholds, ties included, with rates that often sit on a boundary."""
    thresholds = [name for name in ("s", "M", "K") if name in names]
    orders = list(product((1, 2, 4), repeat=len(thresholds)))
    for order in draw(st.permutations(orders))[:9]:
        mu = draw(st.sampled_from([1, 2]))
        values = {"s": 1, "M": 1, "K": 1} | dict(zip(thresholds, order, strict=True))
        lam = mu * draw(st.sampled_from([1, 1, F(1, 2), F(1, 4), 2, values["s"], F(1, values["s"])]))
        yield values | {"lambda": F(lam), "mu": F(mu), "a": draw(st.sampled_from([F(1), F(2), F(1, 2), F(3)]))}


def compare(birth, death, lowest, highest, draw, rows=True):
    """Returns how many points had a law that brute force could add up."""
    chain = BirthDeath(birth[0], death[0], lowest, highest, assume="K >= 1" if highest == "K" else None)
    law, classes = chain.stationary(), chain.classify()
    compared = 0
    for values in points(chain.parameters, draw):
        top = values.get(highest, highest)
        brute = Brute(lambda n, v=values: birth[1](n, v), lambda n, v=values: death[1](n, v), lowest, top, reach=300)
        kind = brute.kind()
        for name in ("positive recurrent", "null recurrent", "transient"):
            assert plug(getattr(classes, name.replace(" ", "_")), values) == (name == kind), (name, values)
        assert plug(law.condition, values) == (kind == "positive recurrent"), values
        weight = plug(law.weight, values)
        assert all(close(plug(weight, {"n": n}).evalf(20), brute.weight(n)) for n in brute.states[:7]), values
        if kind == "positive recurrent" and brute.is_well_cut:
            pmf = plug(law.pmf, values)
            assert all(close(plug(pmf, {"n": n}).evalf(20), brute.pmf(n)) for n in brute.states[:7]), values
            assert close(plug(law.mean, values).evalf(20), brute.mean), values
            if rows and not compared:
                assert check_rows(law.derivation(), values, chain_marks(brute), brute.states[:6])
            compared += 1
        elif kind == "null recurrent":
            assert plug(law.series, values) is sympy.oo
    return compared


@settings(
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(
    rates("lambda", FACTORS),
    rates("mu", DEATH_FACTORS),
    st.sampled_from([0, 0, 1]),
    st.sampled_from([None, None, "K", 6]),
    st.data(),
)
def test_law_condition_and_class_agree_with_brute_force(birth, death, lowest, highest, data):
    compare(birth, death, lowest, highest, data.draw)
