import pickle

import pytest
import sympy
from sympy import (
    Abs,
    And,
    Eq,
    Function,
    Max,
    Min,
    Mod,
    Ne,
    Or,
    Piecewise,
    Product,
    Rational,
    Sum,
    Symbol,
    binomial,
    exp,
    factorial,
    log,
    oo,
    sqrt,
    true,
)

from symbd.errors import InputError
from symbd.reading.errors import AmbiguousText, TextError
from symbd.reading.text import RateText, parse, read_condition, read_equation, read_rate
from symbd.symbols import lam, mu, n, parameter, t

a, b, j, p, s, K, M, N, rho, alpha = map(parameter, ["a", "b", "j", "p", "s", "K", "M", "N", "rho", "alpha"])
k = Symbol("k", integer=True)
servers = Piecewise((n * mu, n <= s), (s * mu, True))
below_capacity = Piecewise((1, n < K), (0, True), evaluate=False)
truncated = Sum(a**k / factorial(k), (k, 0, s - 1))

# Each formula, with ways of writing it.
SPELLINGS = [
    (
        lam,
        ["λ", "lam", "lambda", "lambda_", r"\lambda", "𝜆", r"$\lambda$.", r"\(\lambda\)", r"\boxed{\lambda}"],
    ),
    (2 * n * mu, ["2nmu", "2 n μ", "2*n*mu", "2·n×µ", r"2n\mu", r"2 \cdot n \, \mu", "2mun"]),
    (s * mu, ["smu", "sμ", "μ_n = sμ", "μ(n) = s mu"]),
    (lam + mu, ["lambda_+mu"]),
    (a * b, ["ab"]),
    (parameter("rate") * n, ["rate*n", "rate n", r"\text{rate} n"]),
    (parameter("npq"), [r"\text{npq}"]),
    (parameter("lambda_1") * n, ["λ_1 n", "lam1*n", "λ₁n", r"\lambda_{1}n", "λ_1n"]),
    (parameter("mu_max"), ["mu_max", r"\mu_{\max}", r"\mu_{\text{max}}", "μ_{max}"]),
    (parameter("mu_a1"), ["mu_a1"]),
    (parameter("lambda_K"), ["λ_K"]),
    (
        Function("lambda")(n) / Function("mu")(n + 1),
        [r"\frac{\lambda_n}{\mu_{n+1}}", "λₙ/μₙ₊₁", "lam_n/mu_(n+1)"],
    ),
    (Function("lambda")(n) * Function("P")(n), [r"\lambda_nP_n"]),
    (sympy.Mul(*map(parameter, ["N", "S", "E", "I", "beta", "gamma", "pi"])), ["N S E I beta gamma pi"]),
    (
        lam * (N - n),
        ["λ(N-n)", "λ（N−n）", r"\lambda\left(N-n\right)", r"\lambda\Bigl[N-n\Bigr]", "(N-n)lam"],
    ),
    (parameter("gamma") * (N - n), ["γ(N-n)", r"\gamma(N-n)", "gamma*(N-n)"]),
    (rho**n * (1 - rho), [r"\rho^n (1-\rho)", "ρ^n(1-ρ)", "(1-ρ)ρⁿ", "rho**n*(1-rho)"]),
    (n**2 * mu, ["n^2μ", "n²μ"]),
    (-(n**2), ["-n^2"]),
    (2 ** (-n - 1), ["2^(-n-1)", "2^{-n-1}", "2⁻ⁿ⁻¹"]),
    (512, ["2^3^2"]),
    (lam / mu, ["λ/μ", r"\frac\lambda\mu", r"\dfrac{\lambda}{\mu}", r"{\lambda \over \mu}", "λ÷μ"]),
    (n / 2, [r"\frac12 n", r"\frac n2", "0.5n", ".5 n", "½n", "5e-1 n", "1/2*n", "Rational(1, 2) n"]),
    (Rational(1, 10), ["0.1"]),
    (lam / n + 1, ["λ/n+1"]),
    (exp(-lam * t), ["e^{-λt}", "exp(-lam*t)", r"\exp\left(-\lambda t\right)", r"\mathrm{e}^{-\lambda t}"]),
    (exp(-a) * a**n / factorial(n), ["e^-a a^n/n!", "exp(-a)*a**n/factorial(n)"]),
    (sympy.E - 1, ["e - 1"]),
    (binomial(N, n), [r"\binom{N}{n}", r"\binom Nn", r"{N \choose n}", "binomial(N, n)"]),
    (Abs(n - s) + Abs(n), ["|n-s|+|n|", r"\left|n-s\right|+\lvert n\rvert", "Abs(n-s)+abs(n)"]),
    (Min(n, s) * mu, ["min(n, s) μ", r"\mu\min\{n,s\}", r"(n \wedge s)\mu", "mu*Min(n,s)", "μmin(n,s)"]),
    (Max(n - s, 0) * a, ["(n-s)^+ a", "(n-s)^+a", "(n−s)⁺a", "a[n-s]_+", "a(n-s)^{+}", "max(n-s,0)a"]),
    (Mod(n, 2), ["n % 2", "n mod 2", r"n \bmod 2", "Mod(n,2)"]),
    (sympy.floor(n / 2), ["floor(n/2)", "⌊n/2⌋", r"\left\lfloor \frac{n}{2} \right\rfloor", "n//2"]),
    (sympy.ceiling(n / 2), ["ceiling(n/2)", r"\lceil n/2 \rceil"]),
    (sqrt(n), ["sqrt(n)", "√n", r"\sqrt{n}", r"\sqrt n", "n^0.5", r"\sqrt[2]{n}"]),
    (log(n + 1), ["ln(n+1)", r"\log{\left(n + 1 \right)}"]),
    (log(n) / log(2), [r"\log_2 n", "log2(n)", "log(n, 2)"]),
    (sympy.gamma(a), [r"\Gamma(a)", "Γ(a)", "Gamma(a)"]),
    (sympy.lowergamma(a, b), ["lowergamma(a, b)", r"\gamma(a, b)"]),
    (sympy.rf(a, n), ["rf(a, n)", "(a)_n", "RisingFactorial(a, n)"]),
    (sympy.ff(N, n), ["ff(N, n)", r"N^{\underline{n}}"]),
    (sympy.besseli(0, a), ["besseli(0, a)", r"I_{0}\left(a\right)"]),
    (sympy.zeta(a), ["zeta(a)", r"\zeta(a)", "ζ(a)"]),
    (sympy.harmonic(M), ["harmonic(M)", "H_M"]),
    (sympy.harmonic(n, 2), ["H_n^{(2)}"]),
    (sympy.polylog(2, a), ["polylog(2, a)", r"\operatorname{Li}_2(a)"]),
    (
        sympy.hyper([1], [b], a),
        ["hyper([1], [b], a)", "hyper((1,), (b,), a)", "{}_1F_1(1; b; a)", "₁F₁(1; b; a)"],
    ),
    (sympy.hyper([], [b], a), ["hyper((), (b,), a)", "{}_0F_1({-}; b; a)"]),
    (
        below_capacity,
        ["1_{n<K}", r"\mathbb{1}\{n<K\}", r"\mathbf{1}_{\{n<K\}}", "[n<K]", "𝟙{n<K}", "I_{n<K}"],
    ),
    (
        servers,
        [
            "nμ if n ≤ s else sμ",
            "μ_n = nμ if n <= s else sμ.",
            "nμ if n ≤ s, sμ otherwise",
            "if n ≤ s then nμ else sμ",
            "Piecewise((n*mu, n<=s), (s*mu, True))",
            r"\begin{cases} n\mu & \text{if } n \le s \\ s\mu & \text{otherwise} \end{cases}",
            r"\mu_n = \begin{cases} n\mu, & n \leq s, \\[2pt] s\mu, & \text{else.} \\ \end{cases}",
            r"\left\{ \begin{array}{ll} n\mu & \mathrm{if} \ n \le s \\ s\mu & \mathrm{otherwise} \end{array} \right.",
        ],
    ),
    (
        Piecewise((a, n < s), (b, n >= s), evaluate=False),
        ["a for n < s; b for n ≥ s", "μ_n = a, n < s; μ_n = b, n ≥ s"],
    ),
    (Piecewise((a, n < s), (b, n < K), (0, True), evaluate=False), ["a if n < s else b if n < K else 0"]),
    (
        truncated,
        [
            r"\sum_{k=0}^{s-1} \frac{a^k}{k!}",
            "Σ_{k=0}^{s-1} a^k/k!",
            r"\sum^{s-1}_{k=0} a^k/k!",
            r"\sum_{0 \le k < s} a^k/k!",
            "Sum(a**k/factorial(k), (k, 0, s-1))",
        ],
    ),
    (1 / (truncated + b), [r"\left[\sum_{k=0}^{s-1} \frac{a^k}{k!} + b\right]^{-1}"]),
    (Sum(a**k, (k, 1, oo)), [r"\sum_{k \geq 1} a^k", r"\sum\limits_{k=1}^\infty a^k", "∑_{k=1}^∞ a^k"]),
    (
        Product(Function("lambda")(k), (k, 0, n - 1)) * parameter("pi_0"),
        [r"\prod_{k=0}^{n-1} \lambda_k \pi_0", r"\pi_0 \prod_{k=0}^{n-1} \lambda_k"],
    ),
    (
        (lam / mu) ** j * exp(-lam / mu) / factorial(j),
        [r"\frac{1}{j!} \left(\frac{\lambda}{\mu}\right)^j e^{-\frac{\lambda}{\mu}}"],
    ),
    (1 - lam / mu, [r"\boxed{P_0 = 1 - \frac{\lambda}{\mu}}"]),
    (lam < s * mu, [r"\lambda < s \mu"]),
    (Eq(lam, mu), ["λ = μ", "Eq(lam, mu)"]),
]


@pytest.mark.parametrize(("text", "expected"), [(text, value) for value, texts in SPELLINGS for text in texts])
def test_parse(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("K >= s", sympy.Ge(K, s)),
        ("a < p ≤ b", And(a < p, p <= b)),
        ("a = b; K ≠ s, p < 1", And(Eq(a, b), Ne(K, s), p < 1)),
        ("a < b or a < p and p < 1", Or(a < b, And(a < p, p < 1))),
        ("(a < b) | (p < 1) & (K < s)", Or(a < b, And(p < 1, sympy.Lt(K, s)))),
        (r"a < b \wedge p < 1", And(a < b, p < 1)),
        (r"a < b \quad \text{and} \quad p < 1", And(a < b, p < 1)),
        (r"a < b \wedge p", a < Min(b, p)),
        ("not a < b", a >= b),
        ("~(a < b)", a >= b),
        ("n even", Eq(Mod(n, 2), 0)),
        (r"n \text{ is odd}", Eq(Mod(n, 2), 1)),
        ("n ≡ 1 (mod 3)", Eq(Mod(n, 3), 1)),
        (r"n \not\equiv 1 \pmod 3", Ne(Mod(n, 3), 1)),
        ("n ∈ {1, …, K}", And(n >= 1, n <= K)),
        ("μ_1 = μ_2", Eq(parameter("mu_1"), parameter("mu_2"))),
    ],
)
def test_read_condition(text, expected):
    assert read_condition(text) == expected


@pytest.mark.parametrize(
    ("text", "at_zero", "at_minus_two"),
    [
        ("j = 0", True, False),
        ("j >= 0", True, False),
        ("not j > 0 and j < 1", True, True),
        ("2 max(j, 0) + |j|", 0, 2),
        ("min(j, 1)", 0, -2),
        ("3 (1 if j > 0 else 2)", 6, 6),
        ("[j = 0]^2", 1, 0),
        ("2 * 0^j", 2, 0),
        ("ceiling(j/(j+1))", 0, 2),
        (r"\sum_{k=0}^{1} [j > 0]", 0, 0),
    ],
)
def test_positive_symbols_decide_nothing(text, at_zero, at_minus_two):
    assert [parse(text).subs(j, value).doit() for value in (0, -2)] == [at_zero, at_minus_two]


@pytest.mark.parametrize(
    ("text", "state", "expected"),
    [
        ("λ", None, RateText(lam)),
        ("μ_k = kμ", None, RateText(k * mu, "k", "death")),
        ("μ_k = kμ", "n", RateText(k * mu, "k", "death")),
        ("λ(k) = max(k, 0)", None, RateText(Max(k, 0), "k", "birth")),
        ("b_n = n", None, RateText(n, "n")),
        ("λ = 3", None, RateText(3, None, "birth")),
        ("kμ", None, RateText(parameter("k") * mu)),
        ("|k| λ_k", "k", RateText(Abs(k) * Function("lambda")(k))),
        ("λ_n = λ, n ≥ 0", None, RateText(lam, "n", "birth", n >= 0)),
        (r"\lambda \quad n \ge 1", None, RateText(lam, where=n >= 1)),
        ("λ for all n < K", None, RateText(lam, where=n < K)),
        ("λ for n = 0, 1, 2, …", None, RateText(lam, where=n >= 0)),
        (r"\mu_k = k\mu, k = 1,2,\dots,s.", None, RateText(k * mu, "k", "death", And(k >= 1, k <= s))),
        ("λ, n = 1, 3, ...", None, RateText(lam, where=And(n >= 1, Eq(Mod(n, 2), 1)))),
        ("λ if n = 0, 2", None, RateText(lam, where=Or(Eq(n, 0), Eq(n, 2)))),
        ("nμ if n ≤ s, sμ otherwise", None, RateText(servers, where=true)),
    ],
)
def test_read_rate(text, state, expected):
    assert read_rate(text, state) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("μ_{n+1} = nμ", "general state"),
        ("λ_0 = 1", "general state"),
        ("λ_k = n k", "given as n"),
        ("λ_n = λ, μ_n = μ", "one rate at a time"),
        ("n < K", "a value is needed"),
        ("e n", "ambiguous"),
        ("I_0(N - n)", "ambiguous"),
    ],
)
def test_read_rate_refuses(text, message):
    with pytest.raises(InputError, match=message):
        read_rate(text, "n")


def test_read_equation_with_heads():
    pi = Function("pi")
    sides = read_equation(r"\pi(k+1) &= ρ π_k \\ &= ρ^{k+1} π_0", heads=["π"], symbols=Symbol)
    index, load = Symbol("k"), Symbol("rho")
    assert sides == (pi(index + 1), load * pi(index), load ** (index + 1) * pi(0))


def test_read_equation_keeps_a_range():
    assert read_equation("p = ρ^n, n ≥ 1") == (p, Piecewise((rho**n, n >= 1)))


def test_a_state_is_never_positive_whatever_the_symbols():
    assert read_rate("μ_k = k", symbols=lambda name: Symbol(name, positive=True)).formula == k


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("λ/2n", [lam / (2 * n), lam * n / 2]),
        ("1 - λ/sμ", [1 - lam / (s * mu), 1 - lam * mu / s]),
        ("e^-λt", [exp(-lam * t), exp(-lam) * t]),
        ("log 2n", [log(2 * n, evaluate=False), log(2) * n]),
        (r"2\frac12", [Rational(5, 2), 1]),
        ("abp", [a * b * p, parameter("abp")]),
        ("lamb", [lam * b, parameter("lamb")]),
        ("n2", [2 * n, parameter("n_2")]),
        ("λ2^n", [lam * 2**n, parameter("lambda_2") ** n]),
        ("gamma(n)", [parameter("gamma") * n, sympy.gamma(n)]),
        ("λ_np", [Function("lambda")(n) * p, parameter("lambda_np")]),
        ("ρ^n_1", [parameter("rho_1") ** n, rho ** parameter("n_1")]),
        (r"\prod_{k=1}^n k a", [Product(k, (k, 1, n)) * a, Product(k * a, (k, 1, n))]),
    ],
)
def test_ambiguous_text_offers_its_readings(text, readings):
    with pytest.raises(AmbiguousText) as caught:
        parse(text)
    assert [parse(reading) for reading in caught.value.readings] == readings


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("", 0, "no formula"),
        ("λ + * n", 4, "unexpected '*'"),
        ("n² +", 4, "stops short"),
        ("λ(N - n", 1, "never closed"),
        ("(n]", 2, "another kind"),
        ("n)", 1, "closes nothing"),
        ("1,5", 1, "comma between digits"),
        ("λ(1,5)", 3, "comma between digits"),
        ("p < 0,5", 5, "comma between digits"),
        ("1{,}5", 2, "unexpected"),
        ("1 000", 2, "two numbers"),
        ("n.2", 1, "dot"),
        ("10% λ", 2, "percentage"),
        ("a < b\nK < s", 6, "new line"),
        ("1/(n - n)", 2, "division by zero"),
        ("n % 0", 4, "division by zero"),
        ("log(0)", 0, "positive"),
        ("sqrt(-1)", 0, "not a real"),
        ("(-1)!", 0, "no value"),
        ("oo - oo", 0, "no value"),
        ("min(n)", 0, "at least 2"),
        ("2 foo(n)", 2, "not a known function"),
        (r"\foo", 0, "not a command"),
        ("n + 1 mod 2", 0, "add brackets"),
        ("μ n ∧ s", 0, "add brackets"),
        ("1 + ρ + …", 8, "dots"),
        (r"\sum_{k=0}^n a^k + k", 19, "after the end"),
        (r"\sum_{k=0}^s-1 a^k", 11, "braces"),
        (r"\sum_{k=0}^n k / \sum_{k=0}^s k", 0, "where this sum"),
        ("Σ ρ^n", 2, "unexpected"),
        ("a if n < 2; b", 12, "no condition"),
        ("P(n < 2)", 0, "indicator"),
    ],
)
def test_error_points_at_its_place(text, position, cause):
    with pytest.raises(TextError) as caught:
        parse(text)
    assert cause in caught.value.cause
    assert caught.value.position == position


def test_error_shows_a_caret_and_crosses_processes():
    with pytest.raises(AmbiguousText) as caught:
        parse("1 + λ/2n")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy).splitlines()[1:] == ["    1 + λ/2n", "        ^"]
    assert copy.readings == ("1 + λ/(2n)", "1 + λ/2*n")


@pytest.mark.parametrize(
    "text",
    [
        "10^999",
        "400!",
        "ρ^10000",
        "sqrt(k^999 - 3k^77 + 1)",
        "sqrt(polylog(9999, 9999) - 1)",
        "1/(Sum(k, (k, 1, oo)) - 1)^0.5",
        "e^{-100000 t}",
        "binomial(10^9, 3)",
        "n+" * 2000 + "1",
    ],
    ids=lambda text: text[:30],
)
def test_within_limits(text):
    parse(text)
