"""The last touches to a product: powers joined, and factors taken into factorials and binomials."""

from itertools import permutations

from sympy import Add, Expr, Mul, S, Sum, binomial, cancel, exp, factorial

from symbd.algebra.tidy import neat_product


def joined_powers(product: Expr) -> Expr:
    """x^a·(1/x)^b as x^(a - b), and x^(-a) as (1/x)^a, where x is a positive quotient."""
    powers: dict[Expr, Expr] = {}
    others = []
    for part in Mul.make_args(product):
        base, power = part.as_base_exp()
        if power.is_number or not (base.is_positive and (base.is_Mul or base.is_Rational)):
            others.append(part)
        elif 1 / base in powers:
            powers[1 / base] -= power
        else:
            powers[base] = powers.get(base, S.Zero) + power
    for base, power in powers.items():
        is_negated = all(term.could_extract_minus_sign() for term in Add.make_args(power.as_coeff_Add()[1]))
        others.append((1 / base) ** -power if is_negated and 1 not in base.as_numer_denom() else base**power)
    return Mul(*others)


def absorbed(product: Expr) -> Expr:
    """(N - k)·C(N, k) as N·C(N - 1, k), and m/m! as 1/(m - 1)!, which is 0 at m = 0."""
    product = neat_product(product) if product.has(factorial) and not product.is_Add else product
    parts = Mul.make_args(product)
    for part in parts:
        if part.is_Add and 1 / factorial(part) in parts:
            return product / part * factorial(part) / factorial(part - 1)
    for whole in (part for part in parts if isinstance(part, binomial)):
        top, chosen = whole.args
        for part in (part for part in parts if part.is_Add):
            if not (multiple := cancel(part / (top - chosen))).has(*chosen.free_symbols) and multiple.is_Atom:
                return product / (part * whole) * multiple * top * binomial(top - 1, chosen)
    return product


def polished(expr: Expr) -> Expr:
    """`expr` as one would write it, with the powers in each product joined, n!/n as (n - 1)! and k/k! as 1/(k - 1)!."""
    if isinstance(expr, Sum):
        return expr.func(polished(expr.function), *expr.limits)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return expr
    expr = expr.func(*map(polished, expr.args))
    powers = expr.as_powers_dict() if expr.is_Mul else {}
    for whole in (base for base in powers if isinstance(base, factorial)):
        count, power = whole.args[0], powers[whole]
        if powers.get(count) == -power and (power > 0 or count.is_Dummy):
            expr *= (count * factorial(count - 1) / whole) ** power
    return expr if expr.is_Add else _with_exponential_inside(joined_powers(expr))


def _with_exponential_inside(product: Expr) -> Expr:
    """e^(-x)·(e^x - 1) as 1 - e^(-x)."""
    for outside, inside in permutations(Mul.make_args(product), 2):
        if isinstance(outside, exp) and inside.is_Add and any(1 / outside in Mul.make_args(x) for x in inside.args):
            return product / (outside * inside) * Add(*(outside * term for term in inside.args))
    return product
