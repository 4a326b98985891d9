"""One small case of each kind of fault that the long campaign has found, with its value worked by hand."""

from sympy import Rational, Sum, Symbol, hyper, oo, zoo
from truth import plug

from symbd import BirthDeath
from symbd.algebra.exact import Series


def test_a_series_of_hypergeometric_terms_has_a_value():
    k = Symbol("k", integer=True)
    assert abs(Series(hyper([k], [k + 1], 0, evaluate=False) / 2**k, (k, 1, oo)).evalf() - 1) < 1e-12


def test_listed_rates_with_a_symbolic_number_of_servers():
    queue = BirthDeath([1, 2, 1, 0], [0, 1, 2, 2]).measures("c")
    assert [plug(queue.Lq, {"c": c}) for c in (1, 2, 3)] == [Rational(4, 7), Rational(1, 7), 0]
    assert plug(queue.L, {"c": 2}) == Rational(9, 7)


def test_a_symbolic_state_in_a_short_list_needs_no_sum():
    mean = BirthDeath([1, 2, 0], [0, 1, 3]).passage(2, "j").mean
    assert not mean.has(Sum, zoo)
    assert [plug(mean, {"j": j}) for j in range(3)] == [2, Rational(1, 3), 0]


def test_a_return_and_a_passage_from_the_same_state_have_different_letters():
    text = BirthDeath(2, 1).passage(1, 1).text()
    assert "h_1 = 1" in text and "h^+_1 = 2/3" in text and "h_1 = 2/3" not in text
    assert "1 ≤ n ≤ 0" not in text


def test_copies_from_a_symbolic_state():
    copies = BirthDeath(1, 2, lowest=1, highest=3).copies(3, "j")
    assert [plug(copies.mean, {"j": 2, "n": n}) for n in (1, 2, 3)] == [2, 0, Rational(1, 2)]
