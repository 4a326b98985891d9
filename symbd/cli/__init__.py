"""The `symbd` command. Nothing here loads SymPy until a command runs, so `--help` is instant."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence

from symbd.cli import check, derive, grade, handout, models, worksheet
from symbd.errors import DoesNotExist, InputError, SymbdError

# Each module has `register(commands)`, which adds its parser and sets `run` on it.
_COMMANDS = (derive, handout, check, grade, worksheet, models)
BAD_INPUT, UNDECIDED, DOES_NOT_EXIST, INTERRUPTED = 2, 3, 4, 130


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"symbd {version('symbd')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symbd",
        description="Derive birth-death chains symbolically, and write the steps as lecture notes.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Formulas need Unicode, whatever the locale says.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    parser = _parser()
    arguments = parser.parse_args(argv)
    if "run" not in arguments:
        parser.exit(BAD_INPUT, parser.format_help())
    try:
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except DoesNotExist as error:
        return _fail(str(error), DOES_NOT_EXIST)
    except SymbdError as error:
        return _fail(f"undecided, because {error}", UNDECIDED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("SYMBD_TRACEBACK"):
            raise
        cause = f"{type(error).__name__}: {error}"
        return _fail(f"undecided, because of a fault in symbd ({cause}); SYMBD_TRACEBACK=1 shows where", UNDECIDED)


def run() -> int:
    """`main` for a process of its own."""
    # Loading SymPy makes objects by the hundred thousand, all of which last until the end.
    gc.set_threshold(1_000_000)
    try:
        return main()
    finally:
        gc.freeze()


def _fail(message: str, status: int) -> int:
    print(f"symbd: {message}", file=sys.stderr)
    return status
