"""HVA beside ssspy's, on the paper's STFT."""

import functools

import numpy as np
from ssspy.bss.hva import HVA

from bss_cli.core.problem import Problem
from bss_cli.dsp.whitening import whiten
from bss_cli.methods import registry
from bss_cli.methods.determined import hva, primal_dual
from bss_cli.runtime.parallel import Workers, available_cores
from scripts.benchmarks.harness import Bench, heading, print_row, timed

STFT = {"length": 4096, "hop": 2048}


def run(bench: Bench) -> None:
    heading("HVA iteration", "baseline", target=True)
    for n_sources, n_channels in [(2, 2), (3, 3), (3, 6)]:
        compare_iterations(bench, bench.case(n_sources, n_channels).audio)

    mixture = bench.case(2, 2).path
    settings = [f"--set=stft.{key}={value}" for key, value in STFT.items()]
    ours = timed(lambda: bench.bss("separate", mixture, "-m", "hva", "--set=iterations=200", *settings))
    peer = bench.peer("ssspy-hva", mixture, iterations=200, **STFT)
    heading("whole command", "ssspy script")
    bench.compare("2 channels, 200 iterations", ours, peer)


def compare_iterations(bench: Bench, audio: np.ndarray, n_iterations: int = 100) -> None:
    """Both solvers get the same whitened spectrogram, with as many sources as channels."""
    n_channels = len(audio)
    stage = registry.resolve({"method": "hva", "stft": STFT, "iterations": n_iterations, "tolerance": 0})
    config = registry.find("hva").configure(stage)
    white = whiten(Problem(audio, bench.rate, n_channels).stft(config.stft).analyse(audio)).white
    n_bins, _, n_frames = white.shape
    identity = np.tile(np.eye(n_channels, dtype=np.complex64), (n_bins, 1, 1))

    def solve(jobs: int) -> None:
        with Workers(jobs) as workers:
            problem = Problem(audio, bench.rate, n_channels, workers=workers)
            primal_dual.solve(
                problem, config, functools.partial(hva.harmonic_mask, config), False, white, identity
            )

    def transforms_alone() -> None:
        rows = np.ones((n_frames * n_channels // 4, hva.cepstrum_length(n_bins)), np.float32)
        cepstra = np.fft.rfft(rows)
        for _ in range(4 * n_iterations):
            np.fft.irfft(np.fft.rfft(rows, norm="ortho", out=cepstra), norm="ortho", out=rows)

    scaled = np.ascontiguousarray(white.swapaxes(0, 1), np.complex128) / np.sqrt(n_frames)
    peer = timed(lambda: HVA(scale_restoration=False)(scaled, n_iter=10), 10)
    cores = available_cores()
    ours = [timed(functools.partial(solve, jobs), n_iterations) for jobs in (cores, 1)]
    shared, single, transforms, slow = bench.medians(*ours, timed(transforms_alone, n_iterations), peer)
    target = 25 if n_channels == 2 else None
    print_row(f"{n_channels} channels, {cores} cores, against ssspy", shared, slow, target)
    print_row(f"{n_channels} channels, 1 core, against ssspy", single, slow)
    print_row(f"{n_channels} channels, 1 core, against its own two FFTs", single, transforms, 0.5)
