"""Marking a whole class."""

import os
import re
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symbd.checking.answers import verdict_of
from symbd.checking.columns import find_column, header_fitness
from symbd.checking.export import require_paths, write_rows
from symbd.checking.jobs import Job, posed
from symbd.checking.options import options_from
from symbd.checking.pool import Limits, run_jobs
from symbd.checking.verdict import OUTCOMES, Verdict, unreadable
from symbd.errors import InputError
from symbd.reading.tables import Row, Table, cell_at, read_table
from symbd.render.escaping import markdown_text, printable

_SLIPS_LISTED = 5
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?:\d{{4}}-\d\d-\d\d|\d\d?[/.]\d\d?[/.](?:19|20)\d\d|\d\d?[-. ]+{_MONTH}(?:[- ]\d+)?|{_MONTH}[- ]\d+)"
    r"(?:[ T][\d:.]+)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Task:
    """A column of answers. `question` gives each row's, from `posed`, so students may have different ones."""

    title: str
    column: int
    question: Callable[[Row], bytes]


class Summarised(ABC):
    """Marks, which show themselves as a few lines of counts."""

    @abstractmethod
    def _summary(self) -> Iterator[str]: ...

    def __repr__(self) -> str:
        return "\n".join(self._summary())

    def _repr_markdown_(self) -> str:
        return "\n\n".join(markdown_text(line.strip()) for line in self._summary())


@dataclass(frozen=True, repr=False)
class Gradebook(Summarised):
    """`verdicts` has, under each answer column's header, one verdict for each student's row."""

    verdicts: dict[str, list[Verdict]]
    _table: Table

    @property
    def header(self) -> Row:
        """The file's own header, and then those of the marks."""
        own = self._table.padded(self._table.header)
        titles = [f"{title} " * (len(self.verdicts) > 1) for title in self.verdicts]
        for title in (title + part for title in titles for part in ("verdict", "reading", "feedback")):
            own.append(_unused(title, own))
        return own

    @property
    def rows(self) -> list[Row]:
        return [
            [*self._table.padded(row), *(cell for v in found for cell in (v.verdict, v.reading, v.feedback))]
            for row, *found in zip(self._table.rows, *self.verdicts.values(), strict=True)
        ]

    @property
    def counts(self) -> dict[str, int]:
        """How many answers had each verdict, over all the questions."""
        found = Counter(verdict.verdict for column in self.verdicts.values() for verdict in column)
        return {outcome: found[outcome] for outcome in OUTCOMES}

    @property
    def slips(self) -> list[tuple[str, int]]:
        """Each slip and its count, commonest first."""
        return Counter(v.slip for column in self.verdicts.values() for v in column if v.slip).most_common()

    def _summary(self) -> Iterator[str]:
        for title, verdicts in self.verdicts.items():
            alone = Gradebook({title: verdicts}, self._table)
            counts = ", ".join(f"{count} {outcome}" for outcome, count in alone.counts.items())
            yield f"{printable(title)}: {len(verdicts)} answer{'s' * (len(verdicts) != 1)}: {counts}"
            if slips := alone.slips[:_SLIPS_LISTED]:
                yield "  Commonest slips: " + ", ".join(f"{name} ({count})" for name, count in slips)
        yield from self._table.notes


def grade(
    chain: Any,
    quantity: str | Sequence[str] | Mapping[str, Any],
    file: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    column: str | int | Sequence[str | int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    progress: bool | None = None,
    workers: int | None = None,
    timeout: float | None = 10,
    memory: float = 250,
    **options: Any,
) -> Gradebook:
    """Mark the answers in a CSV, TSV or xlsx `file`, and write the marks to `output`, as .csv or .xlsx.

    For several questions, `quantity` maps each column's header to a quantity, or to a quantity and a dict of its
    own options. The other options are those of `check`. `progress` shows a bar: by default, if someone is watching.
    """
    limits, wanted = Limits(timeout, memory), _wanted(quantity, column)
    questions = [posed(chain, name, options_from(options | own)) for _, name, own in wanted]
    require_paths(file, output)
    table = read_table(Path(file), lambda row: header_fitness(row, [entry[:2] for entry in wanted]), sheet, encoding)
    tasks: list[Task] = []
    for (header, name, _), question in zip(wanted, questions, strict=True):
        position = find_column(table.header, header, name)
        title = _unused(table.header[position].strip() or f"column {position + 1}", [task.title for task in tasks])
        tasks.append(Task(title, position, lambda row, question=question: question))  # type: ignore[misc]
    book = marked(table, tasks, limits, workers, progress)
    if output is not None:
        write_rows(Path(output), book.header, book.rows)
    return book


def _wanted(quantity: Any, column: Any) -> list[tuple[str | None, str, dict[str, Any]]]:
    """Each question's header, if it was given, its quantity, and its own options."""
    if isinstance(quantity, list | tuple):
        headers = quantity if column is None else column if isinstance(column, list | tuple) else [column]
        if len(headers) != len(quantity):
            raise InputError("give one column for each quantity, or none if the headers are the quantities' names")
        entries = list(zip(headers, quantity, strict=True))
    elif isinstance(quantity, Mapping):
        if column is not None:
            raise InputError("the columns are already named beside their quantities")
        entries = list(quantity.items())
    else:
        entries = [(header, quantity) for header in (column if isinstance(column, list | tuple) else [column])]
    if not entries:
        raise InputError("name at least one quantity and column to mark")
    paired = (
        (h, q if isinstance(q, tuple) and len(q) == 2 and isinstance(q[1], Mapping) else (q, {})) for h, q in entries
    )
    return [(None if header is None else str(header), name, dict(own)) for header, (name, own) in paired]


def _unused(title: str, taken: Sequence[str]) -> str:
    names = {name.strip().casefold() for name in taken}
    numbered = (f"{title} ({number})" for number in range(2, len(names) + 3))
    return next(name for name in (title, *numbered) if name.casefold() not in names)


def marked(
    table: Table, tasks: Sequence[Task], limits: Limits, workers: int | None = None, progress: bool | None = None
) -> Gradebook:
    """Judge each task's cell in each row. Equal answers to one question are judged once."""
    from symbd.checking.progress import Progress

    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
        raise InputError(f"the number of workers is a whole number from 1, not {workers!r}")
    if not table.rows:
        raise InputError("there are no rows under the header")
    cells = {task.title: [_entry(table, number, task) for number in range(len(table.rows))] for task in tasks}
    copies = Counter(entry for column in cells.values() for entry in column if isinstance(entry, Job))
    jobs = list(copies)
    is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    is_shown = is_watched if progress is None else progress
    with Progress(total=copies.total(), desc="Marking", unit=" answers", disable=not is_shown) as bar:
        outcomes = run_jobs(jobs, limits, workers, lambda number: bar.update(copies[jobs[number]]))
    judged: dict[Any, Verdict] = {job: verdict_of(job, outcome) for job, outcome in zip(jobs, outcomes, strict=True)}
    verdicts = {title: [judged[e] if isinstance(e, Job) else e for e in column] for title, column in cells.items()}
    return Gradebook(verdicts, table)


def _entry(table: Table, number: int, task: Task) -> Job | Verdict:
    row = table.rows[number]
    # A spreadsheet's own apostrophe keeps a formula as text; platforms write a dash for no answer.
    answer = re.sub(r"^'(?=\s*[-=+@])|^[-–—]$", "", cell_at(row, task.column))
    if number in table.overlong:
        return unreadable(answer, InputError("its row has more cells than the header, so it may have been cut in two"))
    if _DATE.fullmatch(answer):
        return unreadable(answer, InputError("it is a date, which a spreadsheet may have made out of a fraction"))
    return Job(task.question(row), answer)
