"""The whole `auto` command on three talkers at once, 8 channels at 48 kHz, beside an earlier bss."""

import functools

from scripts.benchmarks.harness import Bench, heading, timed
from scripts.benchmarks.recordings import talkers_at_once

SECONDS = 59  # The longest that is separated in one piece.


def run(bench: Bench) -> None:
    short, path = (talkers_at_once(bench, 8, seconds) for seconds in (2, SECONDS))
    bench.bss("separate", short, "-n", 3)
    cost = bench.cost("separate", path, "-n", 3)
    print(f"\n{SECONDS} s of 8 channels at 48 kHz take {cost}.")
    if bench.earlier:
        bench.earlier_bss("separate", short, "-n", 3)
        heading("auto on those", "the earlier bss", target=True)
        ours, earlier = (
            timed(functools.partial(command, "separate", path, "-n", 3))
            for command in (bench.bss, bench.earlier_bss)
        )
        bench.compare("3 talkers", ours, earlier, 3)
