"""Measure symbd beside its peers, in one run: `python tests/benchmarks/run.py [TOPIC ...]`."""

import os
import platform
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).parent


def main(wanted):
    sys.path.insert(1, str(HERE.parent))
    topics = {path.stem: path for path in sorted(HERE.glob("*.py")) if "\ndef run(" in path.read_text("utf-8")}
    if unknown := set(wanted) - set(topics):
        sys.exit(f"no benchmark called {', '.join(sorted(unknown))}; there are {', '.join(topics)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in wanted or topics:
        print(f"\n{name}", flush=True)
        for what, figure in runpy.run_path(str(topics[name]))["run"]():
            print(f"  {what}: {figure}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
