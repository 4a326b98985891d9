"""What the kinds of question share: drawing the chain, and naming its states."""

from fractions import Fraction as F
from random import Random

from small_chains import draw_small, draw_values
from sympy import S, false, nan, true

from symbd.formula import Mark

TIME = F(3, 5)
MOST_VISITS = 8


def begin(trial, points=2, **options):
    """The chain and some points. A later visit draws the same again, so that it asks the same question."""
    drawn = draw_small(trial.random, **options)
    trial.description = trial.small = small = drawn if trial.revisit is None else trial.small
    values = [draw_values(trial.random) for _ in range(points if small.chain.parameters else 1)]
    return small, [small.point(each) for each in (values if trial.revisit is None else [trial.revisit])]


def visit_every_case(trial, compare):
    """Run `compare`, and again at other values for as long as some row holds only in a case not yet met."""
    start, search, tried = trial.random.getstate(), Random(0), set()
    compare(trial)
    for _ in range(MOST_VISITS if trial.small and trial.small.chain.parameters else 0):
        waiting = {step.given: first for step, first in trial.unchecked if step.given not in tried}
        for given, first in waiting.items():
            tried.add(given)
            if found := _values_in_case(trial.small, given, first, search):
                break
        else:
            return
        trial.revisit = found
        trial.random.setstate(start)
        compare(trial)


def _values_in_case(small, given, first, random):
    if given.has(Mark):
        given = true
    for _ in range(60):
        values = draw_values(random, roomy=True) | small.fixed
        known = first | {name: values[name] for name in small.chain.parameters}
        if given.xreplace({s: S(known[s.name]) for s in given.free_symbols if s.name in known}) != false:
            return values
    return None


def has_one_law_everywhere(trial, result, name="pmf"):
    """Another order of the thresholds may leave several laws, and then there is no general formula."""
    found = trial.ask(lambda: getattr(result, name))
    return found is not None and found is not nan


def name_state(trial, small, state, letter, own, share=0.3):
    """A state as a number, or as a symbol whose value joins `own`. It stays a state whatever the parameters are."""
    is_safe = state == small.base + small.shift if small.shift != "m" else False
    if trial.random.random() > share and small.shift != "m" and (is_safe or state > small.base + small.shift):
        return state
    own[letter] = state
    return small.given(letter)
