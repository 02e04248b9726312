"""C-PALM on three talkers in 10 s of stereo: beside FastMNMF2, beside its NumPy twin, and on two cores."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import whiten
from bss_cli.methods.underdetermined import sparse_kernels
from bss_cli.methods.underdetermined.sparse_bins import Fit, Schedule, iterate, probe_noise
from bss_cli.runtime.parallel import Workers
from scripts.benchmarks.harness import Bench, heading, timed
from tests.twins import sparse as twin

PEER = Path(__file__).with_name("peers.py")
N_SOURCES, N_TAPS, N_ITERATIONS = 3, 6, 30


def run(bench: Bench) -> None:
    case = bench.case(N_SOURCES, 2)
    ours = timed(lambda: bench.bss("separate", case.path, "-m", "c-palm", "-n", N_SOURCES))
    options = [f"--sources={N_SOURCES}", "--iterations=100", "--length=2048", "--hop=512"]
    peer = timed(lambda: bench.python(PEER, "fastmnmf2", case.path, "peer", *options))
    heading("whole command", "pyroomacoustics FastMNMF2 script")
    bench.compare("c-palm, 3 sources", ours, peer)

    heading("iteration on one core", "NumPy twin")
    compare_kernels(bench, case.audio)

    heading("solve time, -j 2", "-j 1")
    compare_jobs(bench, case.path, "c-palm")
    compare_jobs(bench, case.path, "c-palm", "--set=start=n-regu")


def compare_kernels(bench: Bench, audio: np.ndarray) -> None:
    """Both sides get every bin of the case in single precision, and neither stops early."""
    stft = Problem(audio, bench.rate, N_SOURCES).stft(StftSettings(2048, 512, "hann"))
    white = np.pad(whiten(stft.analyse(audio)).white, ((0, 0), (0, 0), (0, N_TAPS - 1)))
    draws = np.random.default_rng(0).standard_normal((len(white), 2, N_SOURCES, N_TAPS, 2)) @ [1, 1j]
    sources = np.zeros((len(white), N_SOURCES, stft.n_frames), np.complex64)
    bins = white, twin.normalise(draws).astype(np.complex64), sources, np.ones(sources.shape, np.float32)
    lambdas = np.full(N_ITERATIONS, 0.05, np.float32)
    extras = np.full(N_TAPS, 0.3, np.float32), np.float32(0.85)

    def solve_chunk(*arguments: Any) -> Fit:
        return iterate(sparse_kernels.c_palm, *arguments)

    bench.compare(
        f"c-palm, {N_TAPS} taps",
        timed(lambda: Workers().map_bins(solve_chunk, bins, Schedule(lambdas, 0), *extras), N_ITERATIONS),
        timed(lambda: twin.c_palm(*bins, probe_noise(N_SOURCES, N_TAPS), lambdas, *extras), N_ITERATIONS),
    )


def compare_jobs(bench: Bench, mixture: Path, method: str, *options: str) -> None:
    def solve_seconds(jobs: int) -> float:
        arguments = ["-m", method, "-n", N_SOURCES, "-j", jobs, "-o", f"jobs_{jobs}", *options]
        bench.bss("separate", mixture, *arguments)
        return json.loads((folder(jobs) / "metrics.json").read_text("utf-8"))["seconds"]["solve"]

    def folder(jobs: int) -> Path:
        return bench.scratch / f"jobs_{jobs}" / method / mixture.stem

    bench.compare(" ".join([method, *options]), lambda: solve_seconds(2), lambda: solve_seconds(1))
    for number in range(1, N_SOURCES + 1):
        if not np.array_equal(*(soundfile.read(folder(jobs) / f"source_{number}.wav")[0] for jobs in (1, 2))):
            sys.exit(f"{method}: source {number} differs between -j 1 and -j 2.")
