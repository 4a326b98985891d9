"""Running jobs in other processes, each within a limit on time and on memory."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from queue import Empty, SimpleQueue
from typing import Any

from symbd.checking.jobs import Job, packed, verdicts
from symbd.checking.processes import Worker, hired, keep
from symbd.checking.verdict import OUT_OF_TIME
from symbd.errors import InputError, Undecided

_POLL_SECONDS = 0.02
_LEAST_PREPARATION_SECONDS = 60
_PREPARATION_MEGABYTES = 2000
_RETIREMENT_MEGABYTES = 300
_JOBS_PER_WORKER = 20


@dataclass(frozen=True)
class Limits:
    """For each answer. With `seconds` None, jobs run in this process and nothing limits them."""

    seconds: float | None = 10
    megabytes: float = 250

    def __post_init__(self) -> None:
        for value, what in ((self.megabytes, "memory"), *[(self.seconds, "timeout")] * (self.seconds is not None)):
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value < 10**6:
                raise InputError(f"{what} must be a positive number below a million, not {value!r}")


@dataclass
class Outcome:
    """The last result of a job, if it gave any, and why it was `stopped`, if it did not finish."""

    result: Any = None
    stopped: str | None = None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Sequence[Job],
    limits: Limits,
    workers: int | None = None,
    finished: Callable[[int], None] = lambda number: None,
    keep_one: bool = False,
) -> list[Outcome]:
    """The outcome of each job. A question that is itself at fault raises its error."""
    if limits.seconds is None:
        return [_run_here(job, number, finished) for number, job in enumerate(jobs)]
    run = _Run(jobs, limits, finished)
    try:
        run.complete(min(workers or min(cores(), math.ceil(len(jobs) / _JOBS_PER_WORKER)), len(jobs)))
        if keep_one and run.idle:
            run.workers.remove(run.idle[-1])
            keep(run.idle.pop())
    finally:
        for worker in run.workers:
            worker.stop()
    return run.outcomes


def _run_here(job: Job, number: int, finished: Callable[[int], None]) -> Outcome:
    try:
        *_, result = verdicts(job)
        return Outcome(result)
    except Undecided as error:
        return Outcome(stopped=str(error))
    finally:
        finished(number)


class _Run:
    def __init__(self, jobs: Sequence[Job], limits: Limits, finished: Callable[[int], None]) -> None:
        self.jobs, self.limits, self.finished = jobs, limits, finished
        self.outcomes = [Outcome() for _ in jobs]
        self.workers: list[Worker] = []
        self.idle: list[Worker] = []
        self._inbox: SimpleQueue = SimpleQueue()
        self._unanswerable: dict[bytes, str] = {}

    def _seconds(self, number: int) -> float:
        job = self.jobs[number]
        return float(self.limits.seconds or 0) * (len(job.answer) if job.is_working else 1)

    def complete(self, count: int) -> None:
        # Jobs on one question stay together, so that each worker derives it once.
        pending = deque(sorted(range(len(self.jobs)), key=lambda number: hash(self.jobs[number].question)))
        inspected = time.monotonic()
        while pending or len(self.idle) < len(self.workers):
            while pending and (self.idle or len(self.workers) < count):
                self._begin(pending.popleft())
            with suppress(Empty):
                self._receive(*self._inbox.get(timeout=_POLL_SECONDS))
            if time.monotonic() - inspected >= _POLL_SECONDS and self._inbox.empty():
                inspected = time.monotonic()
                self._inspect()

    def _begin(self, number: int) -> None:
        job = self.jobs[number]
        if job.question in self._unanswerable:
            self.outcomes[number].stopped = self._unanswerable[job.question]
            self.finished(number)
            return
        if not self.idle:
            self.workers.append(hired())
            self.idle.append(self.workers[-1])
        worker = self.idle.pop()
        worker.inbox, worker.job, worker.is_ready = self._inbox, number, False
        seconds = self._seconds(number)
        preparation = max(_LEAST_PREPARATION_SECONDS, 6 * seconds)
        worker.limit(preparation, _PREPARATION_MEGABYTES)
        worker.send(job.question, packed(job.answer), job.is_working, preparation, seconds)

    def _receive(self, worker: Worker, kind: str, *content: Any) -> None:
        if worker not in self.workers:
            return
        if worker in self.idle:
            self.idle.remove(worker)
            self._dismiss(worker)
        elif kind == "ready":
            worker.is_ready = True
            worker.limit(self._seconds(worker.job), self.limits.megabytes)
        elif kind == "so far":
            self.outcomes[worker.job].result = content[0]
        elif kind == "done":
            self.finished(worker.job)
            if worker.megabytes() > _RETIREMENT_MEGABYTES:
                self._dismiss(worker)
            else:
                self.idle.append(worker)
        elif kind == "error" and content[0]:
            raise content[0](content[1])
        else:
            self._give_up(worker, content[1] if content else "the process that was marking it ended")

    def _inspect(self) -> None:
        for worker in [worker for worker in self.workers if worker not in self.idle]:
            if not worker.is_ready and (time.monotonic() > worker.deadline or worker.megabytes() > worker.ceiling):
                self._give_up(worker, f"{OUT_OF_TIME} in deriving the right answer")
            elif time.monotonic() > worker.deadline:
                self._give_up(worker, f"the time limit of {self._seconds(worker.job):g} s was reached")
            elif worker.megabytes() > worker.ceiling:
                self._give_up(worker, f"the memory limit of {self.limits.megabytes:g} MB was reached")

    def _give_up(self, worker: Worker, reason: str) -> None:
        self.outcomes[worker.job].stopped = reason
        if not worker.is_ready:
            self._unanswerable[worker.question] = reason
        self._dismiss(worker)
        self.finished(worker.job)

    def _dismiss(self, worker: Worker) -> None:
        worker.stop()
        self.workers.remove(worker)
