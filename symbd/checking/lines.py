"""Judging lines of working: each is a claim about the chain, and may define a name for the lines after it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from sympy import Add, And, Basic, Derivative, Expr, Piecewise, S, Symbol, true

from symbd.checking.comparing import Comparison, Values, compare
from symbd.checking.conditions import compare_conditions
from symbd.checking.decimals import rounded
from symbd.checking.feedback import at_point, counterexample
from symbd.checking.formulas import begins_statement, read_written
from symbd.checking.question import Question
from symbd.checking.rewriting import rewritten
from symbd.checking.sentences import Sentence, joined, say, told_apart
from symbd.checking.statements import Span, Statement, blanked, by_precedence, only, statements, unwrapped
from symbd.checking.verdict import Verdict, failed, undecided
from symbd.checking.vocabulary import INDEX_LETTERS, RHO, Slope
from symbd.errors import InputError
from symbd.formula import Birth, Death, Mark, Prob, ProbAt
from symbd.reading.errors import AmbiguousText, TextError
from symbd.reading.limits import require_short
from symbd.reading.text import read_condition
from symbd.symbols import t

_LEAD = re.compile(
    r"(?:\s|\(?\d{1,3}[.)]\s(?=\s*[^-+*/=\s])|=>|[⇒⇔⟹∴]|\\(?:implies|iff|[RL]\w+arrow|therefore)\b"
    r"|(?:so|hence|thus|then|therefore|and|let|where|with|since|now|also)\b,?)*",
    re.IGNORECASE,
)
_CAPTION = re.compile(r"\s*(?:(?:for|state|cut)\s+)?([^:]*):(?!=)", re.IGNORECASE)
_PROBABILITY = r"(?:\\pi|pi|[πpP])"
_SUBSCRIPT = r"(_\{[^{}]*\}|_?\w+)"
_SLOPES = (
    rf"(?:d/dt|\\frac\{{d\}}\{{dt\}})\s*{_PROBABILITY}{_SUBSCRIPT}\(t\)",
    rf"\\frac\{{d\s*{_PROBABILITY}{_SUBSCRIPT}\(t\)\}}\{{dt\}}",
    rf"d{_PROBABILITY}{_SUBSCRIPT}\(t\)/dt",
    rf"{_PROBABILITY}['′]{_SUBSCRIPT}\(t\)",
    rf"{_PROBABILITY}{_SUBSCRIPT}['′]\(t\)",
)
_OPEN_SUM = re.compile(r"(?:\\sum|[∑Σ]|\bsum)(?:_\{?([a-z])\}?(?=[\s\\πθ])|(?![_^a-z(]))")
_KNOWN_NAMES = {"L": "mean", "E[N]": "mean", "E(N)": "mean", "E[X]": "mean", "E(X)": "mean", "mean": "mean"}
_KNOWN_NAMES |= {"Var(N)": "variance", "Var[N]": "variance", "Var(X)": "variance", "variance": "variance"}
_KNOWN_NAMES |= {"Lq": "Lq", "L_q": "Lq", "W": "W", "Wq": "Wq", "W_q": "Wq"}


@dataclass
class _Claim:
    """Sides that are all equal, or one condition, for the states in `where`."""

    sides: list[Basic]
    where: Basic
    shown: Sentence
    last_text: str = ""


def judge_lines(question: Question, lines: Sequence[str]) -> Iterator[dict[int, Verdict]]:
    """The verdicts so far, by line number. Of the meanings of ρ, the one that stays true longest is kept."""
    uses_rho = any(re.search("[ρϱ𝜌]|rho", line) for line in lines)
    loads = (question.vocabulary.loads if uses_rho else []) or [None]
    readers: list[tuple[_Working, dict[int, Verdict]]] = [(_Working(question, load), {}) for load in loads]
    for number, line in enumerate(lines, 1):
        for reader, judged in readers:
            if (verdict := reader.judged(line)) is not None:
                judged[number] = verdict._as_hint() if question.options.hint else verdict
        readers = [pair for pair in readers if number not in pair[1] or pair[1][number]] or readers
        if all(judged.get(number) is not None and judged[number].verdict == "incorrect" for _, judged in readers):
            del readers[1:]
        yield dict(readers[0][1])


def _at_time(part: Basic) -> Basic | None:
    timed = ProbAt(part.args[0], t) if isinstance(part, Prob | Slope) else None
    return Derivative(timed, t) if isinstance(part, Slope) else timed


class _Working:
    def __init__(self, question: Question, load: Expr | None) -> None:
        self.question, self.vocabulary, self.load = question, question.vocabulary, load
        self.definitions: dict[Basic, Basic] = {}
        self.previous: _Claim | None = None

    def judged(self, line: str) -> Verdict | None:
        try:
            require_short(line)
            text, where = self._prepared(line)
            found = statements(text, lambda label, rest: begins_statement(self.vocabulary, label, rest))
            # "… where ρ = λ/μ" defines a name for its own line too.
            claims = [self._claim(text, statement, where) for statement in reversed(found)][::-1]
            if not claims:
                return None
            self.previous = claims[0]
            sides = [rewritten(side, self.definitions) for claim in claims for side in claim.sides]
            load = self.load if any(side.has(RHO) for side in sides) else None
            reading = self.vocabulary.glossed(joined((claim.shown for claim in claims), "; "), sides, load)
            verdicts = [self._verdict(claim, text, reading) for claim in claims]
            return next((verdict for verdict in verdicts if not verdict), verdicts[0])
        except Exception as error:
            plainer = by_precedence(line, error) if isinstance(error, AmbiguousText) else None
            if plainer and (verdict := self.judged(plainer)):
                return verdict
            self.previous = None
            return failed(line, error)

    def _prepared(self, line: str) -> tuple[str, Basic]:
        """The line without what is not mathematics, and the range that its caption gives."""
        text, where = re.sub(r"\\\\\s*$", "", unwrapped(line)), true
        if caption := _CAPTION.match(text):
            with suppress(InputError):
                where = self.vocabulary.written(read_condition(caption[1], symbols=self.vocabulary.symbol))
            text = blanked(text, *caption.span())
        text = blanked(text, *_LEAD.match(text).span())  # type: ignore[union-attr]
        if self.question.options.start is not None:
            for slope in _SLOPES:
                text = re.sub(slope, lambda m: rf"\text{{slope}}_{{({m[1].strip('_{}')})}}", text)
            if moment := re.search(rf"{_PROBABILITY}{_SUBSCRIPT}\((?!t\))(\d+)\)", text):
                raise TextError("only probabilities at a general time t are read", text, moment.start())
            text = re.sub(rf"({_PROBABILITY}{_SUBSCRIPT})\(t\)", r"\1   ", text)
        top = self.question.top
        bounds = f"={self.question.lowest}}}^{{{top if top.is_Atom else 'oo'}}} "

        def whole_range(match: re.Match[str]) -> str:
            letter = re.search(r"_\{?([nijkm])\b", text[match.end() :])
            return rf"\sum_{{{match[1] or (letter[1] if letter else self.question.state)}{bounds}"

        return _OPEN_SUM.sub(whole_range, text), where

    def _claim(self, text: str, statement: Statement, where: Basic) -> _Claim:
        sides = [self._side(text, span) for span in statement.sides]
        last = sides[-1]
        if isinstance(last, Piecewise) and len(last.args) == 1:
            sides[-1], where = last.args[0].expr, And(where, last.args[0].cond)
        shown: list[Basic | str] = list(sides)
        if statement.left:
            name = re.sub(r"\\math[a-z]+|\\operatorname|[\s{}\\]", "", text[slice(*statement.left)])
            quantity = None if name in self.vocabulary.symbols else self._known(name)
            left = self._side(text, statement.left) if quantity is None else quantity
            shown.insert(0, left if quantity is None else name)
            is_new = left.is_Symbol and left.name not in self.vocabulary.symbols and left not in self.definitions
            if is_new and left.name not in (self.question.options.values or ()) and not sides[0].has(left):
                self.definitions[left] = rewritten(sides[0], self.definitions)
            sides.insert(0, left)
        elif text[statement.start :].lstrip().startswith(("=", "≈")):
            if self.previous is None:
                raise TextError("there is no line above for this one to continue", text, statement.start)
            sides.insert(0, self.previous.sides[-1])
            shown.insert(0, "…")
            where = self.previous.where if where is true else where
        if sum(isinstance(side, Expr) for side in sides) == 1:
            raise TextError("this is no equation", text, statement.start)
        if self.question.row.is_timed:
            shown = [side if isinstance(side, str) else rewritten(side, {}, _at_time) for side in shown]
        written = joined(shown, " = ") if where is true else say("{} for {}", joined(shown, " = "), where)
        return _Claim(sides, where, written, text[slice(*statement.sides[-1])])

    def _side(self, text: str, span: Span) -> Basic:
        if not only(text, span).strip():
            raise TextError("the formula stops short", text, span[0])
        return read_written(text, span, self.vocabulary)

    def _known(self, name: str) -> Basic | None:
        """The quantity that a left side such as E[N] stands for."""
        if name not in _KNOWN_NAMES:
            return None
        question = self.question
        result = question.row.source.result(question.chain, question.options)
        field = _KNOWN_NAMES[name]
        return question.inward(getattr(result if hasattr(result, field) else question.chain.measures(), field))

    def _verdict(self, claim: _Claim, text: str, reading: Sentence) -> Verdict:
        question, state = self.question, self.question.state
        *sides, where = (rewritten(part, self.definitions) for part in (*claim.sides, claim.where))
        letters = {s for part in (*sides, where) for s in part.free_symbols if s.name in INDEX_LETTERS or s == state}
        letters = {letter for letter in letters if not self.vocabulary.is_parameter(letter.name)}
        if len(letters) == 1:
            *sides, where = (rewritten(part, {min(letters): state}) for part in (*sides, where))
        for part in (*sides, where):
            self.vocabulary.require_known(part, text)
        space = question.state_space if letters else question.parameter_space
        implied = [] if state in where.free_symbols else self._implied(sides, set(space.symbols))
        space = space.within(*(self.vocabulary.meaning(part, self.load) for part in (where, *implied)))
        if not space.sample().needed:
            space = question.state_space if letters else question.parameter_space
            if where is not true:
                return undecided("no state of the chain lies in its range", reading)
        meant = [self.vocabulary.meaning(side, self.load) for side in sides]
        if len(meant) == 1 or not all(isinstance(side, Expr) for side in meant):
            if len(meant) > 1:
                raise TextError("write the equation and the inequality on separate lines", text, 0)
            return self._told(compare_conditions(Values(true), Values(meant[0]), space), reading)
        decimal, found = rounded(claim.last_text), Comparison()
        if decimal and meant[-2].is_number and (value := Values(meant[-2]).shown({})).is_finite:
            meant[-1] = meant[-1] if decimal.fault(value, 1, question.options.tolerance) else meant[-2]
        for left, right in pairwise(meant):
            if 0 in (left, right) and (left - right).is_Add:
                # Two parts that are equal can be told from two that are nearly so; a rounded 0 cannot.
                first, *rest = (left - right).args
                cancels = compare(Values(first), Values(-Add(*rest)), space)
                if not cancels.mismatch and not cancels.doubt:
                    continue
            found = Comparison() if left == right else compare(Values(left), Values(right), space, lambda point: True)
            if found.mismatch or found.doubt:
                break
        return self._told(found, reading)

    def _implied(self, sides: list[Basic], symbols: set[Symbol]) -> list[Basic]:
        """With no range stated, a line speaks only of the states for which all its subscripts are states."""
        conditions = []
        for mark in sorted({mark for side in sides for mark in side.atoms(Mark)}, key=str):
            index = self.vocabulary.meaning(mark.args[0], self.load) if mark.args[0].free_symbols <= symbols else None
            neighbour = 1 if isinstance(mark, Birth) else -1 if isinstance(mark, Death) else 0
            for state in () if index is None else {index, index + neighbour}:
                conditions += self.question.is_state(state)
        return conditions

    def _told(self, found: Comparison, reading: Sentence) -> Verdict:
        if found.mismatch is None:
            return undecided(found.doubt, reading) if found.doubt else Verdict("correct", _reading=reading)
        point, left, right = found.mismatch.point, found.mismatch.expected, found.mismatch.given
        where = at_point(self.question, point)
        if right is None or right is S.false:
            why = say("{}it {}.", where, "has a side with no value" if right is None else "does not hold")
        else:
            why = say("{}its sides come to {} and {}.", where, *told_apart(left, right))
        example = counterexample(self.question, point, left, right)
        hint = say("Try it with small numbers.")
        return Verdict("incorrect", counterexample=example, _reading=reading, _feedback=(why,), _hint=(hint,))
