"""What a second core gains in solve time, on one recording.

Two runs with -j 1 side by side show what the machine's second core is worth at best. Cores that share their
units or their memory with others give well under 2.
"""

import functools
import json
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scripts.benchmarks import recordings
from scripts.benchmarks.harness import Bench, heading, print_row


def run(bench: Bench) -> None:
    heading("solve time with -j 2", "-j 1", target=True)
    compare(bench, "c-palm", bench.case(3, 2).path, "-n", 3)
    compare(bench, "meeting", bench.meeting or recordings.meeting(bench))


def compare(bench: Bench, method: str, *arguments: object) -> None:
    outputs: dict[int, list[bytes]] = {}

    def solve_seconds(jobs: int, folder: str = "separated") -> float:
        result = json.loads(
            bench.bss("separate", *arguments, "-m", method, "-j", jobs, "-o", folder, "--json")
        )
        sources = [bench.scratch / path for path in result["paths"] if Path(path).suffix == ".wav"]
        outputs[jobs] = [path.read_bytes() for path in sources]
        return result["seconds"]["solve"]

    def side_by_side() -> float:
        with ThreadPoolExecutor(2) as threads:
            return statistics.mean(threads.map(functools.partial(solve_seconds, 1), ("left", "right"))) / 2

    two, one, apart = bench.medians(
        *(functools.partial(solve_seconds, jobs) for jobs in (2, 1)), side_by_side
    )
    print_row(f"{method}, with {'equal' if outputs[1] == outputs[2] else 'DIFFERENT'} output", two, one, 1.6)
    print_row(f"{method}, each of two runs side by side", apart, one)
