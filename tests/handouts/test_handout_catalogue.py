"""Every model in the catalogue, in every notation, through pdflatex."""

import re
import shutil
import subprocess
from functools import cache

import pytest

import symbd
from symbd.chains.catalogue import catalogue
from symbd.handouts.contents import contents
from symbd.handouts.documents import Document
from symbd.handouts.handout import handout
from symbd.render.notation import NOTATIONS, notation

pytestmark = pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
VISIBLE = 1.0  # pt


def assert_compiles_and_fits(path):
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-draftmode", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    overfull = re.findall(r"(Overfull \\[hv]box \(([\d.]+)pt.*)", run.stdout)
    assert [message for message, excess in overfull if float(excess) > VISIBLE] == []
    assert "Missing character" not in path.with_suffix(".log").read_text(errors="replace")


@cache
def answered(name):
    chain = symbd.model(name)
    return chain, [chain.stationary(), chain.classify()]


@pytest.mark.parametrize(("name", "rho"), [*((name, False) for name in NOTATIONS), ("pi", True)])
def test_the_catalogue_compiles_and_nothing_runs_off_the_page(tmp_path, name, rho):
    chosen = notation(name, rho)
    parts = [contents(*answered(model), chosen, "full") for model in catalogue()]
    Document(tmp_path / "all.tex", "The catalogue").write(parts, chosen)
    assert_compiles_and_fits(tmp_path / "all.tex")


@pytest.mark.parametrize(("width", "setup"), [(None, ""), (27, r"\setlength{\textwidth}{10.8cm}")])
def test_a_fragment_fits_the_notes_or_slides_that_input_it(tmp_path, width, setup):
    values = {"lam": 2, "mu": 1, "s": 3, "K": 9}
    handout("M/M/s/K", tmp_path / "part.tex", "stationary", "classify", fragment=True, width=width, plot=values)
    packages = (tmp_path / "part.tex").read_text().splitlines()[0].removeprefix("% Needs ")
    (tmp_path / "notes.tex").write_text(
        rf"\documentclass[11pt]{{article}}{packages}{setup}\begin{{document}}\input{{part}}\end{{document}}"
    )
    assert_compiles_and_fits(tmp_path / "notes.tex")
