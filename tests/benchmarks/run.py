"""Measure symbd beside its peers, in one run: `python tests/benchmarks/run.py [TOPIC ...]`."""

import os
import platform
import runpy
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def main(wanted):
    sys.path.insert(1, str(HERE.parent))
    topics = {path.stem: path for path in sorted(HERE.glob("*.py")) if "\ndef run(" in path.read_text("utf-8")}
    if unknown := set(wanted) - set(topics):
        sys.exit(f"no benchmark called {', '.join(sorted(unknown))}; there are {', '.join(topics)}")
    if len(wanted) != 1:
        # A child's peak memory starts at its parent's, so no topic may follow another in one process.
        sys.exit(max(subprocess.run([sys.executable, __file__, name]).returncode for name in wanted or topics))
    print(f"{wanted[0]} (Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores)", flush=True)
    for what, figure in runpy.run_path(str(topics[wanted[0]]))["run"]():
        print(f"  {what}: {figure}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
