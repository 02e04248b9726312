"""An iteration of vem against batched NumPy, and how the whole method grows with the duration."""

import functools

import numpy as np

from bss_cli.core.problem import Problem
from bss_cli.dsp.nmf import Spectra
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods import registry
from bss_cli.methods.moving.model import State, run_em
from bss_cli.methods.moving.vem import RandomWalk
from bss_cli.runtime.lanes import from_blocks
from scripts.benchmarks.harness import Bench, duration, heading, timed
from tests.twins import moving as twin
from tests.walking import make_walk

PATHS = [[-0.9, -0.1], [-0.4, 0.4], [0.1, 0.9]]
ITERATIONS = 10


def run(bench: Bench) -> None:
    heading("vem, one iteration on 2 s with the paper's settings, one core", "NumPy twin")
    for n_sources, n_channels in (2, 2), (3, 2), (3, 4):
        _compare_iteration(bench, _problem(bench, n_sources, n_channels, seconds=2))

    print(
        "\n| three talkers, one core | track-mask | vem, with it | per second of audio |\n|---|---|---|---|"
    )
    stages = [registry.resolve({"method": method}) for method in ("track-mask", "vem")]
    for seconds in 2, 5, 10, 20:
        solve = functools.partial(registry.run, _problem(bench, 3, 2, seconds))
        mask, whole = bench.medians(*(timed(functools.partial(solve, stage)) for stage in stages))
        print(
            f"| {seconds} s | {duration(mask)} | {duration(whole)} | {duration(whole / seconds)} |",
            flush=True,
        )


def _problem(bench: Bench, n_sources: int, n_channels: int, seconds: float) -> Problem:
    channels = [np.multiply(PATHS[:n_sources], k / (n_channels - 1)) for k in range(1, n_channels)]
    return Problem(make_walk(*channels, seconds=seconds, rate=bench.rate).mixture, bench.rate, n_sources)


def _compare_iteration(bench: Bench, problem: Problem) -> None:
    mixture = problem.stft(StftSettings("32ms", "50%", "sine")).analyse(problem.audio).astype(complex)
    (n_bins, n_channels, n_frames), n_sources = mixture.shape, problem.n_sources
    state = State.start(mixture, np.ones((n_bins, n_frames, n_sources, n_channels), complex), 1000, 1000)
    walk = RandomWalk(n_bins, n_frames, n_sources * n_channels, 1.0)
    random = Spectra.random((n_sources, n_bins, n_frames), 25, problem.rng())
    factors = random.basis.astype(float), random.activation.astype(float)
    mixing, gram, noise = (from_blocks(blocks, n_bins) for blocks in (state.mixing, state.gram, state.noise))
    posterior = twin.Posterior(mixing, gram, noise[:, 0], walk.evolution, *factors)
    spectra = Spectra(*factors)
    bench.compare(
        f"{n_sources} sources, {n_channels} microphones",
        timed(lambda: run_em(problem, state, spectra, walk, ITERATIONS, 0), per=ITERATIONS),
        timed(lambda: twin.iterate(mixture.mT, posterior)),
    )
