"""AuxIVA, ILRMA and FastMNMF2 beside pyroomacoustics', with the peer's number of components."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyroomacoustics

from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import Stft
from bss_cli.methods import registry
from bss_cli.runtime.parallel import Workers, available_cores
from scripts.benchmarks.harness import Bench, heading, print_row, timed

STFT = {"length": 4096, "hop": 2048}
PEER = Path(__file__).with_name("peers.py")


class Pair(NamedTuple):
    method: str
    peer: str
    settings: dict[str, Any]  # What makes ours the same model.


PAIRS = [
    Pair("auxiva", "auxiva", {"model": "laplace", "update": "projection"}),
    Pair("ilrma", "ilrma", {"components": 2}),
    Pair("fastmnmf", "fastmnmf2", {"components": 8}),
]


def run(bench: Bench) -> None:
    heading("iteration", "pyroomacoustics")
    for pair in PAIRS:
        for n_sources, n_channels in [(2, 2), (3, 3), (3, 6)]:
            compare_iterations(bench, pair, bench.case(n_sources, n_channels).audio)

    heading("whole command, 2 channels, 100 iterations", "pyroomacoustics script")
    for pair in PAIRS[:2]:  # The peer's FastMNMF2 is slow, and the quality suite times it.
        compare_commands(bench, pair, bench.case(2, 2).path)


def compare_iterations(bench: Bench, pair: Pair, audio: np.ndarray) -> None:
    """Both get the same spectrogram, with as many sources as channels. Neither's set-up is counted."""
    n_channels, cores = len(audio), available_cores()
    stage = registry.resolve({"method": pair.method, "stft": STFT, "tolerance": 0, **pair.settings})
    stft = Stft(STFT["length"], STFT["hop"], audio.shape[1], bench.rate)
    spectrogram = np.ascontiguousarray(stft.analyse(audio).transpose(2, 0, 1), np.complex128)

    def ours(jobs: int, n_iterations: int) -> None:
        with Workers(jobs) as workers:
            problem = Problem(audio, bench.rate, n_channels, workers=workers)
            registry.run(problem, stage | {"iterations": n_iterations, "alignment": "none"})

    def peer(n_iterations: int) -> None:
        getattr(pyroomacoustics.bss, pair.peer)(spectrogram, n_iter=n_iterations)

    scale = 36 // n_channels**2
    measures = [per_iteration(functools.partial(ours, jobs), 16 * scale) for jobs in (cores, 1)]
    shared, single, slow = bench.medians(*measures, per_iteration(peer, 1 + scale))
    print_row(f"{pair.method}, {n_channels} channels, {cores} cores", shared, slow)
    print_row(f"{pair.method}, {n_channels} channels, 1 core", single, slow)


def per_iteration(solve: Callable[[int], None], n_iterations: int) -> Callable[[], float]:
    """A measure: what each further iteration adds to a run of one."""
    long, short = timed(lambda: solve(1 + n_iterations)), timed(lambda: solve(1))
    return lambda: (long() - short()) / n_iterations


def compare_commands(bench: Bench, pair: Pair, mixture: Path) -> None:
    settings = {f"stft.{key}": value for key, value in STFT.items()} | pair.settings
    options = [
        f"--set={key}={value}" for key, value in (settings | {"iterations": 100, "tolerance": 0}).items()
    ]
    peer_options = [f"--{key}={value}" for key, value in (STFT | {"iterations": 100}).items()]
    bench.compare(
        pair.method,
        timed(lambda: bench.bss("separate", mixture, "-m", pair.method, *options)),
        timed(lambda: bench.python(PEER, pair.peer, mixture, "peer", *peer_options)),
    )
