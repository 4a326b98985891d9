"""The bytes of a file that a user names, and the text in them."""

import codecs
import sys
from os import PathLike

from symbd.errors import InputError
from symbd.reading.errors import LimitExceeded

_MOST_MEGABYTES = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def content_of(path: str | PathLike[str] | None) -> bytes:
    """The bytes of the file, or of standard input if `path` is None."""
    most = _MOST_MEGABYTES * 2**20
    try:
        if path is None:
            content = sys.stdin.buffer.read(most + 1)
        else:
            with open(path, "rb") as file:
                content = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > most:
        raise LimitExceeded(f"{path or 'the input'} is too large: a file may have at most {_MOST_MEGABYTES} MB")
    return content


def text_of(path: str | PathLike[str]) -> str:
    """The text of a file that must be in UTF-8, or have a byte-order mark."""
    return decoded(content_of(path), str(path), "utf-8")[0]


def decoded(
    content: bytes, name: str, encoding: str | None = None, advice: str = "save it as UTF-8"
) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be assumed."""
    marked = next((found for mark, found in _MARKS if content.startswith(mark)), None)
    even, odd = (content[i:2000:2].count(0) for i in (0, 1))
    if not (marked or encoding) and max(even, odd) * 8 > len(content[:2000]):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    chosen = marked or encoding or "utf-8"
    try:
        return content.decode(chosen).lstrip("\ufeff"), ()
    except LookupError:
        raise InputError(f"there is no encoding called {encoding!r}") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        # Whole UTF-8 characters beside a bad byte mean a damaged file, which another encoding would garble.
        is_damaged = sum(char > "\x7f" and char != "\ufffd" for char in content.decode("utf-8", "replace")) > 2
        if marked or encoding or is_damaged:
            line = content[:start].count(b"\n") + 1
            raise InputError(f"line {line} of {name} is not valid {chosen}: {advice}") from None
    note = f"{name} is not UTF-8 and was read as Windows-1252; if letters look wrong, {advice}."
    return content.decode("cp1252", "replace"), (note,)
