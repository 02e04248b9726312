"""What a second core gains in solve time, on one recording."""

import functools
import json
from pathlib import Path

from scripts.benchmarks import recordings
from scripts.benchmarks.harness import Bench, heading, print_row


def run(bench: Bench) -> None:
    heading("solve time with -j 2", "-j 1", target=True)
    compare(bench, "c-palm", bench.case(3, 2).path, "-n", 3)
    compare(bench, "meeting", bench.meeting or recordings.meeting(bench))


def compare(bench: Bench, method: str, *arguments: object) -> None:
    outputs: dict[int, list[bytes]] = {}

    def solve_seconds(jobs: int) -> float:
        result = json.loads(bench.bss("separate", *arguments, "-m", method, "-j", jobs, "--json"))
        sources = [bench.scratch / path for path in result["paths"] if Path(path).suffix == ".wav"]
        outputs[jobs] = [path.read_bytes() for path in sources]
        return result["seconds"]["solve"]

    two, one = bench.medians(*(functools.partial(solve_seconds, jobs) for jobs in (2, 1)))
    print_row(f"{method}, with {'equal' if outputs[1] == outputs[2] else 'DIFFERENT'} output", two, one, 1.6)
