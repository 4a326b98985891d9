"""One round of the campaign, so that it keeps working between its long runs."""

import subprocess
import sys
from pathlib import Path


def test_a_round_of_every_kind_finds_nothing_wrong():
    command = [sys.executable, Path(__file__).with_name("run.py"), "--chains", "23", "--seed", "23", "--jobs", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    *kinds, total = done.stdout.splitlines()[-10:]
    assert total.split()[:2] == ["all", "23"] and kinds[0].startswith("classification")
