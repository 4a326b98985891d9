"""Writing a file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from symbd.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file at `path`, or the one that it links to. A failure leaves the old file as it was."""
    draft = None
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"Cannot write {path}: it is not a file that may be replaced.")
        draft = target.with_name(f".symbd-{uuid4().hex}.tmp")
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        if draft is not None:
            with suppress(OSError):
                draft.unlink()
