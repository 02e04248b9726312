"""Whole commands beside those of an earlier release, which --earlier names. The targets are for 2e72bae."""

import os
import sys
import tempfile
from collections.abc import Iterator
from unittest import mock

from scripts.benchmarks import recordings
from scripts.benchmarks.harness import Bench, Cost, heading, print_row

Command = tuple[object, ...]


def run(bench: Bench) -> None:
    if not bench.earlier:
        sys.exit("This suite needs --earlier, the bss command of another release.")
    heading("whole command (peak MiB, now and earlier)", "earlier", target=True)
    for label, commands, target in comparisons(bench):
        compare(bench, label, commands, target)
    command = "separate", bench.case(2, 2).path
    print_costs(
        "The first `auto`, which compiles", *(first_run(bench, command, old) for old in (False, True))
    )


def comparisons(bench: Bench) -> Iterator[tuple[str, list[Command], float]]:
    """Each with the least ratio that is aimed at."""
    rooms = sorted(bench.data.glob("real_rooms/*_mix.wav")) if bench.data else []
    noisy = [(path, "-n", "auto", "--denoise") for path in rooms or [recordings.noisy_room(bench)]]
    yield "`-n auto --denoise` on 32 s of 3 channels", noisy, 1.4
    yield "`auto` on three talkers in stereo", [(bench.case(3, 2).path, "-n", 3)], 1.25
    yield "`auto` on three talkers in 3 channels", [(bench.case(3, 3).path,)], 1.25
    yield "`auto` on two talkers", [(bench.case(2, 2).path,)], 1
    yield "`hva` on two talkers", [(bench.case(2, 2).path, "-m", "hva")], 1
    meeting = bench.meeting or recordings.meeting(bench)
    yield "`meeting` on 8 channels", [(meeting, "-m", "meeting")], 1 / 1.3
    table = bench.close_mics or recordings.close_microphones(bench)
    yield "`close-mic` on 4 talkers", [(table, "-m", "close-mic")], 1 / 1.3


def compare(bench: Bench, label: str, commands: list[Command], target: float) -> None:
    """The commands' times add up. A first round, in which either side may compile, is not counted."""

    def total(earlier: bool) -> Cost:
        costs = [bench.cost("separate", *command, earlier=earlier) for command in commands]
        return Cost(sum(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs))

    rounds = [(total(False), total(True)) for _ in range(bench.repeats + 1)][1:]
    print_costs(label, *(sorted(side)[(len(side) - 1) // 2] for side in zip(*rounds, strict=True)), target)


def first_run(bench: Bench, command: Command, earlier: bool) -> Cost:
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=bench.scratch)):
        return bench.cost(*command, earlier=earlier)


def print_costs(label: str, ours: Cost, earlier: Cost, target: float = 1) -> None:
    memory = ", ".join(f"{cost.peak_bytes / 2**20:.0f}" for cost in (ours, earlier))
    print_row(f"{label} ({memory})", ours.seconds, earlier.seconds, target)
