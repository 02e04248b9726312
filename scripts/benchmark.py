"""Time bss beside its peers and its NumPy twins, and print Markdown tables. Run it on an idle machine.

python scripts/benchmark.py [SUITE...] [--data FOLDER] [--repeats N]
"""

import argparse
import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

SUITES = "hva determined underdetermined known_filters moving auto scoring scaling batch long quality"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"by default all of: {SUITES}")
    parser.add_argument(
        "--data", type=Path, help="the development recordings; by default cases are synthetic"
    )
    parser.add_argument("--repeats", type=int, default=3, help="timed rounds; the median is shown")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES.split()):
        parser.error(f"no suite is named {unknown.pop()}; choose from: {SUITES}")

    sys.path.insert(0, str(Path(__file__).parents[1]))  # The suites use the twins under tests/.
    from scripts.benchmarks.harness import Bench

    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in options.suites or SUITES.split():
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch), options.data and options.data.absolute(), options.repeats)
            importlib.import_module(f"scripts.benchmarks.{name}").run(bench)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


if __name__ == "__main__":
    main()
