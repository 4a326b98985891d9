"""The process that marks answers for `pool`, so that one which runs away can simply be ended."""

import faulthandler
import os
import pickle
import sys
from typing import Any

from symbd.checking import patience
from symbd.checking.jobs import Job, prepared, verdicts
from symbd.errors import DoesNotExist, InputError, SymbdError

_GRACE = 5.0
_LONGEST_PATIENCE = 3.0


def serve() -> None:
    """Answer each request with "ready", any number of "so far", and "done"; or with "error" if it is no question."""
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())

    def send(*message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    def exit_after(seconds: float) -> None:
        # If the parent is killed, nothing else would stop a job. This timer needs no Python to run.
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True, file=nowhere)

    question = b""
    while True:
        faulthandler.cancel_dump_traceback_later()
        try:
            changed, answer, is_working, preparation, seconds = pickle.load(requests)
        except EOFError:
            return
        question = changed or question
        exit_after(preparation)
        try:
            prepared(question)
        except Exception as error:
            kind = next((kind for kind in (InputError, DoesNotExist) if isinstance(error, kind)), None)
            is_own = isinstance(error, SymbdError)
            send("error", kind, str(error) if is_own else f"of a fault in symbd ({type(error).__name__}: {error})")
            continue
        exit_after(seconds)
        patience.allow(min(seconds / 4, _LONGEST_PATIENCE))
        send("ready")
        for result in verdicts(Job(question, pickle.loads(answer), is_working)):
            send("so far", result)
        send("done")
