"""From an answer to a verdict.

Each judge yields better and better verdicts, so that whatever stops it, the last one so far can stand.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from sympy import Expr, S

from symbd.checking.classes import judge_class
from symbd.checking.comparing import Comparison, Mismatch, Values, is_infinite
from symbd.checking.conditions import read_condition_answer
from symbd.checking.equations import Broken, broken_equation
from symbd.checking.feedback import incorrect, remarks_on
from symbd.checking.formulas import Answer, read_formula
from symbd.checking.matching import false_side, matched
from symbd.checking.mistakes import EARLIER_SIDE
from symbd.checking.patience import briefly
from symbd.checking.points import Space
from symbd.checking.proving import proves_equal
from symbd.checking.question import Question
from symbd.checking.sentences import Sentence, equation, say
from symbd.checking.slips import Attempt, find_slip
from symbd.checking.statements import by_precedence, unwrapped
from symbd.checking.verdict import OUT_OF_TIME, Verdict, failed, undecided
from symbd.checking.vocabulary import RHO
from symbd.errors import SymbdError
from symbd.reading.errors import AmbiguousText
from symbd.reading.limits import require_short

_DENIAL = re.compile(
    r"\s*(?:(?:it |this |the \w+(?: \w+)? )?(?:does ?n[o'’]t|do not) exists?|dne|none(?: exists)?|unstable"
    r"|(?:there is )?no (?:stationary|steady[ -]state|equilibrium|limiting)(?: distribution| law)?(?: exists)?)\W*",
    re.IGNORECASE,
)
_MOST_REMEMBERED = 1000
_verdicts_given: "WeakKeyDictionary[Question, dict[Any, Verdict]]" = WeakKeyDictionary()


def judge(question: Question, answer: Any) -> Iterator[Verdict]:
    last = undecided(OUT_OF_TIME, answer=answer)
    try:
        for last in _verdicts(question, answer):
            yield last._as_hint() if question.options.hint else last
    except AmbiguousText as error:
        yield failed(answer, error)
        # The parser refuses a/b c, lest a/(b c) was meant. An answer that is right as it stands has no such excuse.
        if plainer := by_precedence(answer, error):
            *_, verdict = judge(question, plainer)
            yield from [verdict] * (verdict.verdict == "correct")
    except Exception as error:
        if last.verdict == "undecided":
            yield failed(answer, error)
        if os.environ.get("SYMBD_TRACEBACK") and not isinstance(error, SymbdError):
            raise


def _verdicts(question: Question, answer: Any) -> Iterator[Verdict]:
    if isinstance(answer, str):
        require_short(answer)
    if question.row.kind == "class":
        yield from judge_class(question, answer)
    elif question.row.kind == "condition":
        yield from _judged_once(question, read_condition_answer(answer, question.vocabulary, question.row.name), answer)
    elif isinstance(answer, str) and _DENIAL.fullmatch(unwrapped(answer, all_words=True)):
        yield _denial(question)
    else:
        yield from _judged_once(question, read_formula(answer, question), answer)


def _judged_once(question: Question, answer: Answer, text: Any) -> Iterator[Verdict]:
    """Answers that are spelt differently and read alike share one verdict."""
    known = _verdicts_given.setdefault(question, {})
    key = (answer.shown, answer.formula, *answer.earlier, *answer.decimals.values())
    if key in known:
        yield known[key]
        return
    for verdict in _judge_formula(question, answer, text):
        yield verdict
    if len(known) >= _MOST_REMEMBERED:
        del known[next(iter(known))]
    known[key] = verdict


def _denial(question: Question) -> Verdict:
    reading = say("{} does not exist", question.symbol)
    if question.expected is None:
        return Verdict("correct", True, _reading=reading, _feedback=(say("Indeed, {}.", question.absence),))
    point = question.space.sample(question.expected).needed[0]
    if question.right.get(point) is None or is_infinite(question.right.get(point)):
        return undecided("it is for the marker to say whether an infinite value exists", reading)
    if question.rates and question.row.source.is_long_run and question.chain.stationary().condition == S.false:
        return undecided("there is no stationary law, but the quantity asked for has a value", reading)
    return incorrect(question, reading, Mismatch(point, question.right.shown(point), None))


def _judge_formula(question: Question, answer: Answer, text: Any) -> Iterator[Verdict]:
    vocabulary = question.vocabulary
    loads = vocabulary.loads_for(answer.formula, *answer.earlier)

    def reading(load: Expr | None) -> Sentence:
        return vocabulary.glossed(answer.shown, [answer.formula, *answer.earlier], load)

    yield undecided(OUT_OF_TIME, reading(loads[0]))
    if question.expected is None:
        yield _no_law(question, answer, reading(loads[0]))
        return
    # An answer may depend on the state where the right one does not.
    is_wider = question.state in answer.formula.free_symbols - set(question.space.symbols)
    space = question.state_space if is_wider else question.space
    attempts = []
    for load in loads:
        given = Values(vocabulary.meaning(answer.formula, load))
        found, slip = matched(question, answer, given, space)
        if found.mismatch:
            attempts.append(Attempt(answer, text, load, given, found.mismatch, slip))
        elif mismatch := false_side(question, answer, load):
            attempts.insert(0, Attempt(answer, text, load, given, mismatch, EARLIER_SIDE))
        else:
            yield from _agreed(question, answer, given, space, found, reading(load))
            return

    def told(attempt: Attempt, broken: Broken | None = None) -> Verdict:
        notes = [say("It is wrong with {} too.", equation(RHO, other)) for other in loads if other != attempt.load]
        return incorrect(question, reading(attempt.load), attempt.mismatch, attempt.slip, broken, notes)

    chosen = attempts[0]
    yield told(chosen)
    if chosen.slip is None and not is_wider and space.contains(chosen.mismatch.point):
        with briefly():
            explained = (replace(attempt, slip=find_slip(question, attempt)) for attempt in attempts)
            chosen = next((attempt for attempt in explained if attempt.slip), chosen)
        yield told(chosen)
        broken = None
        with briefly():
            broken = broken_equation(question, chosen.given, chosen.mismatch.point)
        yield told(chosen, broken)


def _no_law(question: Question, answer: Answer, reading: Sentence) -> Verdict:
    if answer.formula is S.Infinity or (answer.formula == 0 and question.row.name == "pi"):
        return undecided(f"{question.absence}, and it is for the marker to say whether this answer says so", reading)
    hint = say("Look first at whether the chain has a stationary law.")
    return Verdict("incorrect", _reading=reading, _feedback=(say("In fact {}.", question.absence),), _hint=(hint,))


def _agreed(
    question: Question, answer: Answer, given: Values, space: Space, found: Comparison, reading: Sentence
) -> Iterator[Verdict]:
    remarks = list(remarks_on(question, answer, found))

    def correct(basis: Sentence, proved: bool = False) -> Verdict:
        texts = tuple(remark.text for remark in remarks)
        return Verdict("correct", proved, remarks=texts, _reading=reading, _feedback=(basis, *remarks))

    if found.doubt:
        yield undecided(found.doubt, reading)
    elif found.is_rounded and given.formula != question.expected:
        within = "within the tolerance" if question.options.tolerance is not None else "to the digits written"
        yield correct(say("Right {}.", within))
    elif question.row.kind == "condition":
        yield correct(say("Confirmed at {} points on, beside and between the boundaries.", found.agreed))
    else:
        yield correct(say("Confirmed to 60 digits at {} point{}.", found.agreed, "s" * (found.agreed != 1)))
    proved = False
    with briefly():
        proved = proves_equal(question.expected, given.formula, space.conditions, everywhere=bool(found.doubt))
    if proved:
        yield correct(say("Proved equal to the right answer."), proved=True)
