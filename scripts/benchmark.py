"""Time bss beside its peers and its NumPy twins, and print Markdown tables. Run it on an idle machine.

python scripts/benchmark.py [SUITE...] [--data FOLDER] [--repeats N] [--earlier BSS]
"""

import argparse
import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

DEFAULT_SUITES = "auto many_channels conversations dereverberation hva cores memory live"
OTHER_SUITES = (
    "earlier hours memory_all determined underdetermined known_filters moving scoring scaling batch long "
    "quality live_hours"
)
SUITES = f"{DEFAULT_SUITES} {OTHER_SUITES}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"by default: {DEFAULT_SUITES}. Also: {OTHER_SUITES}"
    )
    parser.add_argument(
        "--data", type=Path, help="the development recordings; by default cases are synthetic"
    )
    parser.add_argument("--repeats", type=int, default=2, help="timed rounds; the median is shown")
    parser.add_argument(
        "--earlier", type=Path, metavar="BSS", help="another release's command, for the suite `earlier`"
    )
    parser.add_argument("--meeting", type=Path, metavar="FILE", help="8 channels, in place of a simulation")
    parser.add_argument("--close-mics", type=Path, metavar="FILE", help="4 channels, likewise")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES.split()):
        parser.error(f"no suite is named {unknown.pop()}; choose from: {SUITES}")

    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Every command would otherwise compile its imports.
    sys.path.insert(0, str(Path(__file__).parents[1]))  # The suites use the twins under tests/.
    from scripts.benchmarks.harness import Bench

    given = {name: getattr(options, name) for name in ("data", "earlier", "meeting", "close_mics")}
    paths = {name: path and path.absolute() for name, path in given.items()}
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in options.suites or DEFAULT_SUITES.split():
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch), repeats=options.repeats, **paths)
            importlib.import_module(f"scripts.benchmarks.{name}").run(bench)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


if __name__ == "__main__":
    main()
