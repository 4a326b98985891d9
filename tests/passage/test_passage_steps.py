"""Every displayed row of a passage is true, in every notation."""

from dataclasses import replace
from fractions import Fraction as F
from functools import cache

import pytest
from brute import Brute, mp
from first_steps import FirstSteps
from sympy import oo
from truth import check_rows

from symbd import BirthDeath, model
from symbd.derive.passage import marks
from symbd.formula import Birth, Death, Odds
from symbd.steps import Derivation

S = F(2, 3)


def passage_marks(chain, start, targets, avoid, escapes):
    whole = FirstSteps(chain, targets, avoid, escapes)
    low = max((k for k in range(start) if k in (*targets, *avoid) or not chain.birth(k)), default=0)

    def of(quantity):
        return lambda k, s=None: (whole.laplace(s) if s else getattr(whole, quantity))[k]

    @cache
    def step(k, way):
        return FirstSteps(chain, [k + way], [x for x in (*avoid, *targets) if (x - k) * way < 0], escapes)

    def odds(k):
        return mp.fprod(chain.death(j) / chain.birth(j) for j in range(low + 1, k + 1))

    found = {mark: of(quantity) for quantity, mark in marks.MARKS.items()}
    for quantity, mark in marks.RETURN_MARKS.items():
        found[mark] = lambda k, *_, quantity=quantity: whole.returning(quantity, k, S)
    found |= {Birth: chain.birth, Death: chain.death, Odds: odds, marks.Scale: lambda k: sum(map(odds, range(low, k)))}
    for name, way in (("Step", -1), ("Rise", 1)):
        found[getattr(marks, name + "Time")] = lambda k, w=way: step(k, w).mean[k]
        found[getattr(marks, name + "Square")] = lambda k, w=way: step(k, w).variance[k] + step(k, w).mean[k] ** 2
        found[getattr(marks, name + "Jumps")] = lambda k, w=way: step(k, w).jumps[k]
        found[getattr(marks, name + "Laplace")] = lambda k, s, w=way: step(k, w).laplace(s)[k]
    return found


def case(chain, brute, asked, numbers, escapes=False, **values):
    values = {"lambda" if name == "lam" else name: value for name, value in values.items()}
    return pytest.param(chain, brute, asked, numbers, escapes, values, id=f"{chain} {asked} {values}")


QUEUE, RUIN = Brute(lambda k: 1, lambda k: 4, reach=170), Brute(lambda k: 2 * (k > 0), lambda k: 3 * (k < 5), highest=5)
LOSS = Brute(lambda k: 3, lambda k: 2 * k, highest=4)
GATES = [0, 0, 2, 1, 3, 1, 0], [0, 1, 1, 2, 1, 0, 1]
CASES = [
    case("M/M/1", QUEUE, ("i", 0), (3, [0], []), lam=1, mu=4, i=3),
    case("M/M/1", QUEUE, (2, 2), (2, [2], []), lam=1, mu=4),
    case("M/M/1", QUEUE, (1, "N"), (1, [4], []), lam=1, mu=4, N=4),
    case("M/M/1", Brute(lambda k: 4, lambda k: 1, reach=170), (2, 0), (2, [0], []), True, lam=4, mu=1),
    case("gamblers-ruin", RUIN, ("i", "N", 0), (2, [5], [0]), lam=2, mu=3, N=5, i=2),
    case("gamblers-ruin", RUIN, (2, [0, "N"]), (2, [0, 5], []), lam=2, mu=3, N=5),
    case("erlang-b", LOSS, (0, "s"), (0, [4], []), lam=3, mu=2, s=4),
    case("erlang-b", LOSS, ("s", 1), (4, [1], []), lam=3, mu=2, s=4),
    case("pure-death", Brute(lambda k: 0, lambda k: 2 * k, highest=9), ("i", 0), (4, [0], []), mu=2, i=4),
    case(GATES, Brute(GATES[0].__getitem__, GATES[1].__getitem__, highest=6), (3, 0, 6), (3, [0], [6])),
]


@pytest.mark.parametrize("chain, brute, asked, numbers, escapes, values", CASES)
def test_every_displayed_row_is_true(chain, brute, asked, numbers, escapes, values):
    result = (model(chain) if isinstance(chain, str) else BirthDeath(*chain)).passage(*asked)
    values = values | {result.laplace_variable.name: S}
    steps = [replace(step, lines=tuple(x for x in step.lines if x.sides[-1] is not oo)) for step in result.steps]
    assert check_rows(Derivation(tuple(steps)), values, passage_marks(brute, *numbers, escapes), range(7)) > 8
    for notation in ("pi", "gamma", "theta", "p", "cut"):
        assert result.derivation(notation) == result.derivation()
        assert "Laplace transform" in result.latex(notation)
