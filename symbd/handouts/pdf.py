"""PDF from LaTeX source, through the TeX that is installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from symbd.errors import SymbdError

_LONGEST_RUN = 120  # seconds
_ADVICE = (
    "Install TeX Live, MacTeX or MiKTeX (on Debian: apt install texlive-latex-recommended lmodern), "
    "or write an .html handout, which needs no TeX."
)


def compile_pdf(source: str) -> bytes:
    program = shutil.which("pdflatex")
    if program is None:
        raise SymbdError(f"A PDF needs pdflatex, which was not found. {_ADVICE}")
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "handout.tex"]
    with tempfile.TemporaryDirectory(prefix="symbd-") as folder:
        Path(folder, "handout.tex").write_text(source, encoding="utf-8")
        try:
            run = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_LONGEST_RUN
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise SymbdError(f"pdflatex did not run to its end: {error}") from error
        pdf = Path(folder, "handout.pdf")
        if run.returncode or not pdf.exists():
            raise SymbdError(_failure(run.stdout.decode(errors="replace")))
        return pdf.read_bytes()


def _failure(log: str) -> str:
    cause = next((line[1:].strip() for line in log.splitlines() if line.startswith("!")), "no page was made.")
    advice = _ADVICE if "not found" in cause else "Write a .tex handout to see the source."
    return f"pdflatex failed: {cause} {advice}"
