"""A folder of clips on two cores and on one."""

import shutil

from scripts.benchmarks.harness import Bench, heading, timed


def run(bench: Bench) -> None:
    (bench.scratch / "clips").mkdir()
    for index in range(40):
        shutil.copy(bench.case(2, 2).path, bench.scratch / "clips" / f"{index}.wav")
    heading("batch", "-j 1")
    two, one = (timed(lambda j=jobs: bench.bss("separate", "clips", "-m", "hva", "-j", j)) for jobs in (2, 1))
    bench.compare("40 clips of 10 s, hva, -j 2", two, one)
