"""PDF from LaTeX source, through the TeX that is installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from symbd.errors import InputError

_LONGEST_RUN = 120  # seconds
_ADVICE = (
    "Install TeX Live, MacTeX or MiKTeX (on Debian: apt install texlive-latex-recommended texlive-pictures lmodern), "
    "or write an .html handout, which needs no TeX."
)


def compile_pdf(source: str, inputs: Path | None = None) -> bytes:
    """`inputs` is a folder in which TeX also looks for files, such as a template's logo."""
    program = shutil.which("pdflatex")
    if program is None:
        raise InputError(f"A PDF needs pdflatex, which was not found. {_ADVICE}")
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "handout.tex"]
    environment = dict(os.environ)
    if inputs is not None:
        # An empty entry stands for TeX's own folders.
        environment["TEXINPUTS"] = os.pathsep.join([".", str(inputs.resolve()), environment.get("TEXINPUTS", "")])
    with tempfile.TemporaryDirectory(prefix="symbd-") as folder:
        Path(folder, "handout.tex").write_text(source, encoding="utf-8")
        try:
            run = subprocess.run(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_LONGEST_RUN,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"pdflatex did not run to its end: {error}") from error
        pdf = Path(folder, "handout.pdf")
        if run.returncode or not pdf.exists():
            raise InputError(_failure(run.stdout.decode(errors="replace")))
        return pdf.read_bytes()


def _failure(log: str) -> str:
    cause = next((line[1:].strip() for line in log.splitlines() if line.startswith("!")), "no page was made.")
    advice = _ADVICE if "not found" in cause else "Write a .tex handout to see the source."
    return f"pdflatex failed: {cause} {advice}"
