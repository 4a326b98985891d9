"""What a question sheet says, and what its solutions add.

The lecturer's text is a derivation of its own, so that its letters never push ours aside.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from symbd.algebra.renaming import renamed
from symbd.checking.question import Question
from symbd.derive.result import in_callers_symbols
from symbd.handouts.contents import contents
from symbd.handouts.worksheets.answers import answer_steps
from symbd.handouts.worksheets.asking import Asked
from symbd.handouts.worksheets.prompts import equations, prompt
from symbd.handouts.worksheets.prose import in_sequence
from symbd.handouts.worksheets.sections import located
from symbd.handouts.worksheets.sheet import Part, Sheet, figure
from symbd.handouts.worksheets.variants import Variant
from symbd.render.notation import Notation
from symbd.steps import Derivation, Phrase, Step, Value

_BREAK = Step("worksheet.break")
_PLOTTED = ("stationary", "transient")


def pages(
    sheet: Sheet, variants: Sequence[Variant], student: str | None, depth: str | None = None
) -> Iterator[Derivation]:
    """The questions; with a `depth`, their solutions too."""
    if student is not None:
        yield _paragraphs([Phrase("worksheet.student", {"student": student})])
    yield _paragraphs([*sheet.text, *[Phrase("worksheet.total", {"points": _points(sheet.points)})] * bool(sheet.points)])
    for variant in variants:
        with located(variant.problem.place):
            yield from _problem(variant, sheet.notation, depth)


def _paragraphs(texts: Iterable[Value]) -> Derivation:
    steps = (step for text in texts for step in (_BREAK, Step("worksheet.words", values={"words": text})))
    return Derivation((*steps, _BREAK))


def _points(points: Decimal) -> Phrase:
    return Phrase("worksheet.point" if points == 1 else "worksheet.points", {"count": figure(points)})


def _worth(points: Decimal) -> Value:
    return Phrase("worksheet.worth", {"points": _points(points)}) if points else ""


def _problem(variant: Variant, notation: Notation, depth: str | None) -> Iterator[Derivation]:
    problem = variant.problem
    words = {"number": str(problem.number), "title": problem.title, "worth": _worth(problem.points)}
    yield Derivation((Step("worksheet.titled" if problem.title else "worksheet.problem", (), words, "heading"),))
    stated = [Phrase("worksheet.values", {"all": equations(variant.shared)})] * bool(variant.shared)
    yield _paragraphs([*problem.text, *stated])
    said: list[Step] = []
    if problem.chain is not None and (depth or problem.show != "text"):
        is_drawn = bool(depth) or problem.show == "diagram"
        opening = contents(problem.chain_at(variant.shared), [], notation, diagram=is_drawn)
        said += opening.steps
        yield replace(opening, steps=opening.steps[1:])
    derived: dict[str, Part] = {}
    for part in problem.parts:
        with located(part.place):
            asked = variant.asked(part)
            question = Question(problem.chain, part.find, asked.options) if part.find else None
            if part.derive:
                # Results are lazy, so this only checks the states and rates that the question names.
                asked.result()
            yield from _question(asked, question, variant, bool(depth))
            if depth:
                if asked.topic:
                    yield _solution(asked, question, notation, depth, said, derived.setdefault(asked.identity, part))
                yield _paragraphs(part.solution)


def _question(asked: Asked, question: Question | None, variant: Variant, is_solved: bool) -> Iterator[Derivation]:
    part, own = asked.part, variant.own[asked.part]
    texts: list[Value] = list(part.text or [prompt(asked, question)])
    if own:
        texts[-1] = in_sequence(texts[-1], " ", Phrase("worksheet.own-values", {"all": equations(own)}))
    if is_solved:
        words = {"number": str(asked.problem.number), "letter": part.letter, "worth": _worth(part.points)}
        yield Derivation((Step("worksheet.part", (), words, "subheading"),))
    else:
        texts[0] = Phrase("worksheet.lettered", {"letter": part.letter, "words": texts[0]})
        texts[-1] = in_sequence(texts[-1], _worth(part.points))
    yield replace(_paragraphs(texts), state=question.state if question and not part.text else None)


def _solution(
    asked: Asked, question: Question | None, notation: Notation, depth: str, said: list[Step], first: Part
) -> Derivation:
    """`said` holds the problem's steps about the model so far, and `first` is the part that has this derivation."""
    is_repeated = first is not asked.part
    is_plotted = asked.topic in _PLOTTED and not (is_repeated or asked.chain.parameters)
    told = contents(asked.chain, [asked.result()], notation, depth, diagram=False, plot={} if is_plotted else None)
    if is_repeated and not (question and question.row.kind == "class"):
        steps = [Step("worksheet.as-before", values={"letter": first.letter})]
    else:
        steps = list(_under_a_part([step for step in told.steps if step.role != "model" or step not in said]))
        said += [step for step in told.steps if step.role == "model"]
    # A derivation of a law has already boxed it.
    if question and (is_repeated or not question.varies or question.row.name in ("weight", "limit")):
        same_state = {} if told.state is None or question.names else {question.state: told.state}
        steps += [_BREAK, *in_callers_symbols(answer_steps(question), lambda formula: renamed(formula, same_state))]
    return Derivation(tuple(steps), told.state)


def _under_a_part(steps: Sequence[Step]) -> Iterator[Step]:
    """The problem and the part have taken both levels of heading, so a derivation's own become paragraphs."""
    for step in steps:
        if step.role == "subheading":
            yield _BREAK
            yield replace(step, kind="worksheet.case", values={"case": Phrase(step.kind, step.values)}, role="work")
        else:
            yield _BREAK if step.role == "heading" else step
