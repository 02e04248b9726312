"""`meeting` and `close-mic` on up to an hour at 48 kHz: time, which should be linear, and peak memory."""

import shutil

import soundfile

from scripts.benchmarks.harness import Bench
from scripts.benchmarks.recordings import RATE, close_microphones, meeting, repeated

MINUTES = 6, 60
LIMIT_GIB = 1.5


def run(bench: Bench) -> None:
    ring, table = (soundfile.read(make(bench, RATE, 45))[0] for make in (meeting, close_microphones))
    print("\n| command | minutes | time, peak memory | s per minute | limit |\n|---|---|---|---|---|")
    for minutes in MINUTES:
        path = repeated(ring, bench.scratch / "ring.wav", minutes)
        measure(bench, "meeting --mono, 8 channels", minutes, path, "-m", "meeting", "--mono")
    for minutes in MINUTES:
        paths = [repeated(one, bench.scratch / f"talker_{k}.wav", minutes) for k, one in enumerate(table.T)]
        measure(bench, "close-mic --merge, 4 files", minutes, *paths, "-m", "close-mic", "--merge")


def measure(bench: Bench, label: str, minutes: int, *arguments: object) -> None:
    cost = bench.cost("separate", *arguments)
    shutil.rmtree(bench.scratch / "separated")
    print(
        f"| {label} | {minutes} | {cost} | {cost.seconds / minutes:.1f} | {cost.within(LIMIT_GIB)} |",
        flush=True,
    )
