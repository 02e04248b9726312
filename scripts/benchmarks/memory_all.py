"""Peak memory of every method at 48 kHz, with three sources and with the most that it takes."""

import soundfile

from bss_cli.methods import registry
from scripts.benchmarks.harness import Bench
from scripts.benchmarks.memory import LIMITS_GIB, measure, open_table
from scripts.benchmarks.recordings import RATE, scene_at_48_khz

SECONDS = 59, 130  # In one piece if it fits, and in blocks.


def run(bench: Bench) -> None:
    open_table()
    for n_channels in LIMITS_GIB:
        for method in map(registry.find, registry.built_in_names()):
            if n_channels <= method.max_channels and method.name != "pds-custom":
                for options in variants(bench, method, n_channels):
                    for seconds in SECONDS:
                        measure(bench, n_channels, seconds, method.name, options)


def variants(bench: Bench, method: registry.Method, n_channels: int) -> list[list[object]]:
    """Memory does not depend on the number of iterations, so few are run."""
    quick = ["--set=iterations=3"] if "iterations" in registry.resolve({"method": method.name}) else []
    if method.family == "close_mic":
        return [quick]
    if method.family != "known_filters":
        return [["-n", n_sources, *quick] for n_sources in (3, min(n_channels, method.max_sources))]
    for k, responses in enumerate(scene_at_48_khz().filters):
        soundfile.write(bench.scratch / f"filter_{k}.wav", responses[:n_channels].T, RATE, "FLOAT")
    return [[*(f"--filter=filter_{k}.wav" for k in range(3)), *quick]]
