"""The whole `auto` command on 10 s of stereo, beside a script that runs 100 iterations of FastMNMF2."""

import os
import tempfile
from unittest import mock

from scripts.benchmarks.harness import Bench, heading, print_row, timed


def run(bench: Bench) -> None:
    heading("auto on 10 s of stereo", "baseline", target=True)
    compare(bench, n_sources=2, target=3)
    compare(bench, n_sources=3, target=5)


def compare(bench: Bench, n_sources: int, target: float) -> None:
    path = bench.case(n_sources, 2).path
    command = "separate", path, "-n", n_sources
    ours = timed(lambda: bench.bss(*command))
    peer = bench.peer("fastmnmf2", path, sources=n_sources, iterations=100, length=2048, hop=512)
    warm, slow = bench.medians(ours, peer)
    print_row(f"{n_sources} talkers, against the FastMNMF2 script", warm, slow, target)
    if n_sources > 2:
        return
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=bench.scratch)):
        print_row("The first run, which compiles, against that script", ours(), slow, 1 / 2.5)
