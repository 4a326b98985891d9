"""v·e^{Qt} in decimal floating point. No term is negative, so even the tiniest probability keeps its digits."""

from collections.abc import Mapping
from decimal import Decimal, getcontext, localcontext

from symbd.errors import Undecided

Row = Mapping[int, Decimal]
_MOST_OPERATIONS = 2 * 10**8


def evolved(rates: Mapping[int, Row], initial: Row, time: Decimal) -> dict[int, Decimal]:
    """The law at `time`, to about the precision of the current context. `rates` has a row for every state."""
    speed = max(sum(row.values(), Decimal(0)) for row in rates.values()) * Decimal("1.125")
    if not speed * time:
        return dict(initial)
    count, moves = len(rates), len(rates) + sum(map(len, rates.values()))
    halvings = int(speed * time).bit_length()
    stepping, squaring = (int(speed * time) + count) * moves, halvings * count**3 + (50 + count) * count * moves
    if min(stepping, squaring) > _MOST_OPERATIONS:
        raise Undecided("the chain has too many states to be followed for so long a time; its limit may serve instead")
    with localcontext() as context:
        # Each step or squaring passes its rounding on to all that follow.
        context.prec += halvings // 3 + 1
        jumps = {i: {j: rate / speed for j, rate in row.items()} for i, row in rates.items()}
        for i, row in jumps.items():
            row[i] = 1 - sum(row.values(), Decimal(0))
        if stepping <= squaring:
            return _poisson_mixture(jumps, initial, speed * time)
        power = {i: _poisson_mixture(jumps, {i: Decimal(1)}, speed * time / 2**halvings) for i in rates}
        for _ in range(halvings):
            power = {i: _times(row, power) for i, row in power.items()}
        return _times(initial, power)


def _times(vector: Row, matrix: Mapping[int, Row]) -> dict[int, Decimal]:
    product: dict[int, Decimal] = {}
    for i, value in vector.items():
        for j, entry in matrix[i].items():
            product[j] = product.get(j, 0) + value * entry
    return product


def _poisson_mixture(jumps: Mapping[int, Row], law: Row, mean: Decimal) -> dict[int, Decimal]:
    """The law after a Poisson number of jumps."""
    weight, made = (-mean).exp(), 0
    mixture = {i: weight * p for i, p in law.items()}
    while True:
        known, made = len(law), made + 1
        law, weight = _times(law, jumps), weight * mean / made
        mixture = {i: mixture.get(i, 0) + weight * p for i, p in law.items()}
        if len(law) == known and made > mean:
            rest = weight * mean / (made + 1 - mean)
            if rest <= min(mixture.values()).scaleb(-getcontext().prec):
                return mixture
