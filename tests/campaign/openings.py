"""What the kinds of question share: drawing the chain, and naming its states."""

from fractions import Fraction as F

from small_chains import draw_small
from sympy import nan

TIME = F(3, 5)


def begin(trial, points=2, **options):
    trial.description = small = draw_small(trial.random, **options)
    return small, [small.draw_point(trial.random) for _ in range(points if small.chain.parameters else 1)]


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
