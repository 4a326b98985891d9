"""Checking one answer."""

from typing import Any

from symbd.checking.jobs import Job, plain_answer, posed
from symbd.checking.options import options_from
from symbd.checking.pool import Limits, Outcome, run_jobs
from symbd.checking.verdict import Verdict, undecided, unreadable
from symbd.errors import InputError


def check(
    chain: Any, quantity: str, answer: Any, *, timeout: float | None = 10, memory: float = 250, **options: Any
) -> Verdict:
    """Judge `answer`, as text, LaTeX or SymPy, against the `quantity` that symbd derives for `chain`.

    `chain` may be a model's name. `start`, `target`, `avoid`, `servers` and `which` select the quantity; `values`
    fixes parameters and `assume` restricts them; `rho` fixes the meaning of ρ; `tolerance` and `min_digits` govern
    decimals; and with `hint` the feedback does not give the answer away. The answer has `timeout` seconds and
    `memory` megabytes, in a process of its own; with `timeout=None` it is judged in this one.

    >>> check("M/M/1", "pi_n", "(1-ρ)ρ^n").verdict
    'correct'
    >>> check("M/M/1", "pi_n", "ρ^n").slip
    'not normalised'
    """
    limits, question = Limits(timeout, memory), posed(chain, quantity, options_from(options))
    try:
        job = Job(question, plain_answer(answer))
    except InputError as error:
        return unreadable(answer, error)
    return verdict_of(job, *run_jobs([job], limits, keep_one=True))


def verdict_of(job: Job, outcome: Outcome) -> Verdict:
    """A job that was stopped keeps its verdict, if it had reached one and was only adding to the feedback."""
    found = outcome.result
    if outcome.stopped is None or (found is not None and found.verdict != "undecided"):
        return found
    return undecided(outcome.stopped, None if found is None else found._reading, job.answer)
