"""Whatever the text, a reader returns SymPy or raises InputError."""

from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Basic

from symbd.errors import InputError
from symbd.reading.errors import TextError
from symbd.reading.text import parse, read_condition, read_equation, read_rate

PIECES = r"""
    n k s λ mu e π_0 λ_n I H 0 1 2 99 0.5 1e9 oo + - * / // % ^ ** ! _ , ; . … = < ≥ != ( ) [ ] { } | & \\ ² ₙ ½
    if else for otherwise and or not even mod in ∧ min log √ Gamma Sum Piecewise hyper Eq True 1_ ^+
    \frac \binom \over \sum \prod \left \right \text{ \begin{cases} \end{cases} \sqrt \pmod ≡ \quad $
""".split()  # noqa: SIM905
ATOMS = ["n", "k", "λ", "e", "λ_n", "0", "1", "2", "-1", "0.5", "99", "9999", "10^99", "oo"]
FORMS = [
    *(f"(@) {operator} (@)" for operator in ("+", "-", "*", "/", "^", "%", "//", "∧")),
    *(f"{name}(@)" for name in ("sqrt", "exp", "log", "floor", "abs", "Gamma", "zeta", "cosh", "tan")),
    *(f"{name}(@, @)" for name in ("max", "binomial", "rf", "besseli", "polylog", "lowergamma", "harmonic")),
    "(@)!",
    "(@)!!",
    "μ_{@}",
    "[@ < @]",
    "(@ if @ = @ or not @ > 1 else @)",
    "hyper([@], [@], @)",
    "Sum(@, (k, @, @))",
    "Product(@, (k, 1, @))",
]


@st.composite
def filled(draw, parts):
    first, *rest = draw(st.sampled_from(FORMS)).split("@")
    return first + "".join(draw(parts) + piece for piece in rest)


formulas = st.recursive(st.sampled_from(ATOMS), filled, max_leaves=12)
soups = st.builds(str.join, st.sampled_from(["", " "]), st.lists(st.sampled_from(PIECES), max_size=9))


def check(text):
    try:
        assert isinstance(parse(text), Basic)
    except TextError as error:
        assert 0 <= error.position <= len(text)
        assert "^" in str(error)
    except InputError:
        pass
    for reader in (read_condition, read_equation, read_rate):
        with suppress(InputError):
            reader(text)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.text(max_size=20) | soups | formulas)
def test_any_text_is_read_or_refused(text):
    check(text)
