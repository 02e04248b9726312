"""Peak memory at 48 kHz, for a few methods. `memory_all` has the others."""

from collections.abc import Sequence

from scripts.benchmarks.harness import Bench
from scripts.benchmarks.recordings import talkers_at_once

LIMITS_GIB = {8: 1.5, 16: 3.0}


def run(bench: Bench) -> None:
    open_table()
    measure(bench, 8, 59, "auxiva", ["--mono"])
    measure(bench, 8, 59, "c-palm", ["-n", 3])
    measure(bench, 16, 40, "hva", ["-n", 3])


def open_table() -> None:
    print("\n| command | channels | seconds | time, peak memory | limit |\n|---|---|---|---|---|", flush=True)


def measure(bench: Bench, n_channels: int, seconds: int, method: str, options: Sequence[object]) -> None:
    cost = bench.cost("separate", talkers_at_once(bench, n_channels, seconds), "-m", method, *options)
    label = " ".join([method, *(str(option) for option in options if not str(option).startswith("--filter"))])
    print(
        f"| {label} | {n_channels} | {seconds} | {cost} | {cost.within(LIMITS_GIB[n_channels])} |", flush=True
    )
