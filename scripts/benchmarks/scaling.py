"""How the time and peak memory of a whole command grow with length, channels and cores."""

import soundfile

from scripts.benchmarks.harness import Bench
from tests.synthetic import make_scene

METHODS = ("hva", "auto")
# Seconds, channels, cores. There are always two sources.
POINTS = [(10, 2, 2), (30, 2, 2), (60, 2, 2), (10, 4, 2), (10, 8, 2), (10, 16, 2), (10, 2, 1), (60, 2, 1)]


def run(bench: Bench) -> None:
    print(f"\n| seconds | channels | cores | {' | '.join(METHODS)} |\n|---|---|---|{'---|' * len(METHODS)}")
    for seconds, n_channels, cores in POINTS:
        scene = make_scene(2, n_channels, seconds, bench.rate, rt60=0.2)
        soundfile.write(bench.scratch / "mix.wav", 0.05 * scene.mixture.T, bench.rate)
        costs = [
            min(bench.cost("separate", "mix.wav", "-m", method, "-n", 2, "-j", cores) for _ in range(2))
            for method in METHODS
        ]
        print(f"| {seconds} | {n_channels} | {cores} | {' | '.join(map(str, costs))} |", flush=True)
