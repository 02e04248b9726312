"""The whole `auto` command on three talkers at once, 8 channels at 48 kHz."""

from scripts.benchmarks.harness import Bench
from scripts.benchmarks.recordings import talkers_at_once

SECONDS = 59  # The longest that is separated in one piece.


def run(bench: Bench) -> None:
    short, path = (talkers_at_once(bench, 8, seconds) for seconds in (2, SECONDS))
    bench.bss("separate", short, "-n", 3)
    cost = bench.cost("separate", path, "-n", 3)
    print(f"\n{SECONDS} s of 8 channels at 48 kHz take {cost}.")
