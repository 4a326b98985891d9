"""What a question sheet says, and what its solutions add.

The lecturer's text is a derivation of its own, so that its letters never push ours aside.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from sympy import Expr

from symbd.algebra.renaming import renamed
from symbd.checking.question import Question
from symbd.derive.result import in_callers_symbols
from symbd.handouts.contents import contents
from symbd.handouts.worksheets.answers import answer_steps
from symbd.handouts.worksheets.asking import Asked
from symbd.handouts.worksheets.focus import focused
from symbd.handouts.worksheets.prompts import equations, prompt
from symbd.handouts.worksheets.prose import in_sequence
from symbd.handouts.worksheets.sections import located
from symbd.handouts.worksheets.sheet import Problem, Sheet, figure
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
        yield _paragraphs([Phrase("worksheet.whose" if depth else "worksheet.student", {"student": student})])
    yield _paragraphs(
        [*sheet.text, *[Phrase("worksheet.total", {"points": _points(sheet.points)})] * bool(sheet.points)]
    )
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
    shared = {name: value for name, value in variant.shared.items() if _is_mentioned(problem, name)}
    stated = [Phrase("worksheet.values", {"all": equations(shared)})] * bool(shared)
    yield _paragraphs([*problem.text, *stated])
    said: list[Step] = []
    if problem.chain is not None and (depth or problem.show != "text"):
        is_drawn = bool(depth) or problem.show == "diagram"
        opening = contents(problem.chain_at(variant.shared), [], notation, diagram=is_drawn)
        said += opening.steps
        yield replace(opening, steps=opening.steps[1:])
    workings: dict[str, _Working] = {}
    topics: dict[str, dict[str, str]] = {}
    for part in problem.parts:
        with located(part.place):
            asked = variant.asked(part)
            question = Question(problem.chain, part.find, asked.options) if part.find else None
            if part.derive:
                # Results are lazy, so this only checks the states and rates that the question names.
                asked.result()
            yield from _question(asked, question, variant, bool(depth))
            if depth:
                steps = [Step("worksheet.solution")] * bool(asked.topic or part.solution)
                if asked.topic:
                    if asked.identity not in workings:
                        workings[asked.identity] = _Working(
                            asked, notation, depth, topics.setdefault(asked.chain_identity, {})
                        )
                    working = workings[asked.identity]
                    yield Derivation((*steps, *working.solution(asked, question, said)), working.told.state)
                    steps = [_BREAK]
                yield Derivation((*steps, *_paragraphs(part.solution).steps[1:]))


def _is_mentioned(problem: Problem, name: str) -> bool:
    """Whether a reader may meet the name. The model is shown with the values in its rates."""
    has_own_words = problem.text or any(part.text or part.solution or part.choices for part in problem.parts)
    return bool(has_own_words) or problem.show == "text" or name not in problem.chain.parameters


def _question(asked: Asked, question: Question | None, variant: Variant, is_solved: bool) -> Iterator[Derivation]:
    part, own = asked.part, variant.own[asked.part]
    texts: list[Value] = list(part.text or [prompt(asked, question)])
    if not part.text:
        # Our own wording has the other values in place already.
        own = {name: value for name, value in own.items() if name in asked.problem.chain.parameters or name == "z"}
    if own:
        texts[-1] = in_sequence(texts[-1], " ", Phrase("worksheet.own-values", {"all": equations(own)}))
    if is_solved and not part.is_alone:
        words = {"number": str(asked.problem.number), "letter": part.letter, "worth": _worth(part.points)}
        yield Derivation((Step("worksheet.part", (), words, "subheading"),))
    elif not part.is_alone:
        texts[0] = Phrase("worksheet.lettered", {"letter": part.letter, "words": texts[0]})
        texts[-1] = in_sequence(texts[-1], _worth(part.points))
    yield replace(_paragraphs(texts), state=question.state if question and not part.text else None)


class _Working:
    """A derivation that several parts of a problem may share. Each part tells what it needs and no other has told."""

    def __init__(self, asked: Asked, notation: Notation, depth: str, topics: dict[str, str]) -> None:
        """`topics` holds the part that told each topic about this chain, in any derivation."""
        self._topics = topics
        plot: dict[str, Expr] | None = {} if asked.topic in _PLOTTED and not asked.chain.parameters else None
        self.told = contents(asked.chain, [asked.result()], notation, depth, diagram=False, plot=plot)
        self._tellers: dict[int, str] = {}

    def solution(self, asked: Asked, question: Question | None, said: list[Step]) -> Iterator[Step]:
        """`said` holds the problem's steps about the model so far."""
        needed = [step for step in self.told.steps if step.role != "model" or step not in said]
        # A question in our own words is not put a second time.
        needed = [step for step in needed if asked.part.text or not step.kind.startswith("passage.question")]
        needed = focused(needed, str(asked.topic), question.row.name) if question else needed
        # A part always tells the topic that is its own conclusion.
        own = next((step.topic for step in reversed(needed) if step.role == "result"), "")
        tellers = [self._tellers.get(id(s)) or (self._topics.get(s.topic) if s.topic != own else None) for s in needed]
        new = [step for step, teller in zip(needed, tellers, strict=True) if teller is None]
        self._topics |= {step.topic: asked.part.letter for step in new if step.topic}
        if earlier := list(filter(None, tellers)):
            kind = "worksheet.carrying-on" if new else "worksheet.as-before"
            yield Step(kind, values={"letter": earlier[-1]})
        self._tellers |= {id(step): asked.part.letter for step in new}
        said += [step for step in new if step.role == "model"]
        yield from _under_a_part(new)
        if question and not (new and _is_the_law(question)):
            same_state = {} if self.told.state is None or question.names else {question.state: self.told.state}
            answer = answer_steps(question, new[-1] if new else None)
            yield _BREAK
            yield from in_callers_symbols(answer, lambda formula: renamed(formula, same_state))


def _is_the_law(question: Question) -> bool:
    """Whether the derivation's own boxed result is the answer."""
    is_aside = question.row.name == "weight" or (question.row.name, question.row.source.method) == (
        "limit",
        "transient",
    )
    return question.varies and not is_aside and "t" not in (question.options.values or {})


def _under_a_part(steps: Sequence[Step]) -> Iterator[Step]:
    """The problem and the part have taken both levels of heading, so a derivation's own become paragraphs."""
    for step in steps:
        if step.role == "subheading":
            yield _BREAK
            yield replace(step, kind="worksheet.case", values={"case": Phrase(step.kind, step.values)}, role="work")
        elif step.role != "heading":
            yield step
