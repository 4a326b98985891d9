"""A time limit on optional work, such as a proof, which an answer's verdict can do without."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

_seconds: float | None = None


class _TimeUp(BaseException):
    """Not an Exception, so that no library on the way takes it for one of its own."""


def _expire(*_: object) -> None:
    raise _TimeUp


def allow(seconds: float) -> None:
    """Set the limit. Only a worker does: signals belong to a process's main thread."""
    global _seconds
    if hasattr(signal, "setitimer"):
        _seconds = seconds
        signal.signal(signal.SIGALRM, _expire)


@contextmanager
def briefly() -> Iterator[None]:
    """Leave the block when the time is up. The clock of an enclosing block stands still meanwhile."""
    if _seconds is None:
        yield
        return
    outer = 0.0
    try:
        try:
            outer, _ = signal.setitimer(signal.ITIMER_REAL, _seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _TimeUp:
        pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, outer)
