"""The factors of a polynomial in several variables, as far as they can be found quickly."""

from functools import reduce

from sympy import ZZ
from sympy.polys.rings import PolyElement, PolyRing

_MOST_TERMS_FACTORED, _HIGHEST_DEGREE_FACTORED = 60, 20
_LARGEST_COEFFICIENT_FACTORED = 10**30
_MOST_TO_SEARCH = 48


def quick_factors(polynomial: PolyElement) -> list[tuple[PolyElement, int]]:
    """Factoring in several variables is slow. A polynomial that is linear in one of them needs only a gcd."""
    if len(polynomial) < 2:
        return [(polynomial, 1)]
    ring = polynomial.ring
    common = ring({tuple(map(min, zip(*polynomial, strict=True))): polynomial.content()})
    rest = polynomial.quo_term(common.LT)
    degrees = {place: degree for place, degree in enumerate(rest.degrees()) if degree}
    is_small = len(rest) <= _MOST_TERMS_FACTORED and max(degrees.values()) <= _HIGHEST_DEGREE_FACTORED
    if not is_small or rest.max_norm() >= _LARGEST_COEFFICIENT_FACTORED:
        return [(common, 1), (rest, 1)]
    for place in sorted(degrees, key=degrees.__getitem__):
        coefficients = filter(None, (rest.coeff_wrt(place, power) for power in range(degrees[place] + 1)))
        content = reduce(PolyElement.gcd, sorted(coefficients, key=len))
        if not content.is_ground:
            return [(common, 1), *quick_factors(content), *quick_factors(rest.exquo(content))]
        if degrees[place] == 1:
            return [(common * ring(sign := 1 if rest.LC > 0 else -1), 1), (rest * sign, 1)]
    if len(rest) * len(degrees) > _MOST_TO_SEARCH:
        return [(common, 1), (rest, 1)]
    number, found = rest.set_ring(PolyRing([ring.symbols[place] for place in degrees], ZZ)).factor_list()
    return [(common * number, 1), *((base.set_ring(ring), power) for base, power in found)]
