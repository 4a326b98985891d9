"""A gradebook marked against a worksheet: each student's own values, and points."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from symbd.checking.gradebook import Gradebook, Summarised, Task, marked
from symbd.checking.jobs import posed
from symbd.checking.pool import Limits
from symbd.checking.question import Question
from symbd.checking.verdict import Verdict, undecided
from symbd.errors import InputError, SymbdError
from symbd.handouts.worksheets import students
from symbd.handouts.worksheets.asking import Asked
from symbd.handouts.worksheets.sections import located
from symbd.handouts.worksheets.sheet import Part, Sheet, figure
from symbd.reading.tables import Row, Table, TypedCell, cell_at, quoted_cells, read_table
from symbd.render.document import formula_text
from symbd.symbols import parameter

Asking = Callable[[str], dict[Part, Asked]]
_PREFIXES = ("", "Q", "Question", "Problem", "Answer", "Response")


@dataclass(frozen=True, repr=False)
class Marks(Summarised):
    """`verdicts` and `points` have, under each question's label, an entry for each student's row.

    Points are None where the marker must decide, and so is the total of such a row.
    """

    verdicts: dict[str, list[Verdict]]
    _parts: Sequence[Part]
    _table: Table
    _values: list[str] | None

    @property
    def points(self) -> dict[str, list[Decimal | None]]:
        def earned(part: Part) -> list[Decimal | None]:
            if part.label not in self.verdicts:
                return [None if part.points else part.points] * len(self._table.rows)
            worth = {"correct": part.points, "incorrect": Decimal(0)}
            return [worth.get(verdict.verdict) for verdict in self.verdicts[part.label]]

        return {part.label: earned(part) for part in self._parts}

    @property
    def totals(self) -> list[Decimal | None]:
        return [None if None in row else _sum(row) for row in zip(*self.points.values(), strict=True)]

    @property
    def header(self) -> Row:
        titles = ["total", "points so far", "for the marker", *["values"] * (self._values is not None)]
        for part in self._parts:
            titles += [
                f"{part.label} {name}" for name in ("points", *("verdict", "reading", "feedback") * bool(part.find))
            ]
        own = self._table.padded(self._table.header)
        taken = {title.strip().casefold() for title in own}
        return own + [f"{title} (symbd)" if title in taken else title for title in titles]

    @property
    def rows(self) -> list[Row]:
        points, totals, rows = self.points, self.totals, []
        for number, given in enumerate(self._table.rows):
            earned = {label: column[number] for label, column in points.items()}
            open_parts = (f"{label} {self._why_open(label, number)}" for label in earned if earned[label] is None)
            row = [
                *self._table.padded(given),
                _cell(totals[number]),
                _cell(_sum(earned.values())),
                ", ".join(open_parts),
            ]
            row += [] if self._values is None else [self._values[number]]
            for label, found in earned.items():
                row.append(_cell(found))
                if label in self.verdicts:
                    verdict = self.verdicts[label][number]
                    row += [verdict.verdict, verdict.reading, verdict.feedback]
            rows.append(row)
        return rows

    def _why_open(self, label: str, number: int) -> str:
        if label not in self.verdicts:
            return "by hand"
        verdict = self.verdicts[label][number]
        return "blank" if verdict.verdict == "unreadable" and not verdict.reading else verdict.verdict

    def _summary(self) -> Iterator[str]:
        yield from repr(Gradebook(self.verdicts, self._table)).splitlines()
        if by_hand := [part.label for part in self._parts if part.points and not part.find]:
            yield f"To mark by hand: {', '.join(by_hand)}"
        if flagged := sum(found is None for label in self.verdicts for found in self.points[label]):
            yield f"For the marker: {flagged} unreadable or undecided, with no points and no zero"


def _sum(points: Collection[Decimal | None]) -> Decimal:
    return sum(filter(None, points), Decimal(0))


def _cell(points: Decimal | None) -> str:
    if points is None:
        return ""
    cell = TypedCell(figure(points))
    cell.value, cell.number_format = float(points), "General"
    return cell


def _columns(header: Row, part: Part) -> list[int]:
    prefixes = _PREFIXES if part.column == part.label else ("",)
    found = [place for prefix in prefixes for place in students.columns_called(header, prefix + part.column)]
    if found or not (part.is_alone and part.column == part.label):
        return found
    # The sheet shows no letter for it. A bare number might be a student's answer.
    number = part.label.removesuffix(part.letter)
    return [place for prefix in prefixes[1:] for place in students.columns_called(header, prefix + number)]


def read_answers(sheet: Sheet, file: Path, name: str | None, encoding: str | None) -> Table:
    parts = [part for part in sheet.parts if part.find]
    if not parts:
        raise InputError(f"{sheet.name} has no question with find, so there is nothing that symbd can mark")
    return read_table(file, lambda row: sum(bool(_columns(row, part)) for part in parts), name, encoding)


def _column(header: Row, part: Part) -> int:
    found = _columns(header, part)
    if len(found) != 1:
        raise InputError(
            f"{part.place}: the answers have {'several columns' if found else 'no column'} called {part.column!r}. "
            f"Their columns are {quoted_cells(header)}: name one with the question's key column"
        )
    return found[0]


def identified(table: Table, position: int, known: Collection[str] | None) -> list[str | InputError]:
    """Each row's student, or the reason why its values are not known."""
    found: list[str | InputError] = []
    for row in table.rows:
        try:
            key = students.student_key(cell_at(row, position))
            if known is not None and key not in known:
                raise InputError(f"the ID {cell_at(row, position)} is not in the class list")
            found.append(key)
        except InputError as error:
            found.append(error)
    return found


def mark(
    sheet: Sheet,
    table: Table,
    who: Sequence[str | InputError],
    asking: Asking,
    limits: Limits,
    workers: int | None,
    progress: bool | None,
    hint: bool,
) -> Marks:
    columns = {part: _column(table.header, part) for part in sheet.parts if part.find}
    asked = {student: asking(student) for student in who if isinstance(student, str)}
    questions: dict[tuple[Part, str], bytes] = {}
    for student, own in asked.items():
        for part in columns:
            with located(part.place):
                options = replace(own[part].options, hint=hint)
                questions[part, student] = posed(own[part].problem.chain, str(part.find), options)
    known = [number for number, student in enumerate(who) if isinstance(student, str)]
    if table.rows and not known:
        raise InputError(f"no row can be marked: {who[0]}")
    # A task sees only the row, so each row carries its student in a last cell.
    rows = [[*table.padded(table.rows[i]), str(who[i])] for i in known]
    overlong = frozenset(place for place, number in enumerate(known) if number in table.overlong)
    tasks = [
        Task(part.label, column, lambda row, part=part: questions[part, row[-1]])  # type: ignore[misc]
        for part, column in columns.items()
    ]
    try:
        book = marked(Table(table.header, rows, overlong), tasks, limits, workers, progress)
    except SymbdError:
        _locate_fault(asked)
        raise
    verdicts = {}
    for part, column in columns.items():
        judged = iter(book.verdicts[part.label])
        verdicts[part.label] = [
            next(judged) if isinstance(student, str) else undecided(str(student), answer=cell_at(row, column))
            for student, row in zip(who, table.rows, strict=True)
        ]
    values = [_stated(asked[student]) if isinstance(student, str) else "" for student in who]
    return Marks(verdicts, sheet.parts, table, values if sheet.varies else None)


def _locate_fault(asked: dict[str, dict[Part, Asked]]) -> None:
    """A worker reports a question that is at fault without its place in the file."""
    for own in asked.values():
        for part in (part for part in own if part.find):
            with located(part.place):
                Question(own[part].problem.chain, str(part.find), own[part].options)


def _stated(asked: dict[Part, Asked]) -> str:
    """The values that were drawn, such as "1: λ = 2, μ = 5; 1c: t = 3"."""
    groups: dict[str, dict[str, str]] = {}
    for part, own in asked.items():
        for name, value in own.values.items():
            if len({**own.problem.choices, **part.choices}[name]) > 1:
                label = part.label if name in part.choices else str(own.problem.number)
                groups.setdefault(label, {})[name] = f"{formula_text(parameter(name))} = {formula_text(value)}"
    return "; ".join(f"{label}: {', '.join(group.values())}" for label, group in groups.items())
