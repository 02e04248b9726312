"""The sparsest sources that, filtered, add up to the mixture, by ADMM.

This is the constrained problem that Kowalski, Vincent and Gribonval (2010) set aside as too costly, posed on
the sources' analysis coefficients, with room for an error e from noise and imperfect filters:

    minimise  penalty(s Phi) + |e|^2 / (2 slack)  subject to  A * s + e = x  over the recorded samples.

ADMM keeps a copy of the coefficients s Phi and a copy of the mixture A * s + e. One is shrunk and the other
is set to the recording. The sources that agree best with both then take one small product per frequency.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import Fraction, NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.dsp.solvers import converge, energy
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.known_filters.exact_kernels import update_sparse_copy
from bss_cli.methods.known_filters.levels import measure_levels
from bss_cli.methods.known_filters.models import Wideband

RIDGE = 3e-3  # The weight of the coefficients' copy against the mixture's, for filters of unit mean power.
THRESHOLD = 0.6  # Of a source's RMS level at that frequency.
PERSISTENCE = 0.75  # Window lengths over which Wiener shrinkage looks back and ahead.

Shrinkage = Literal["wiener", "soft"]


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    shrinkage: Shrinkage
    fit_tolerance: Fraction | Literal["auto"]
    iterations: PositiveCount
    tolerance: NonNegative
    start: Stage | None


def separate(problem: Problem, config: Config) -> Estimate:
    """Thresholds follow the sources' level, so that weak frequencies converge as fast as strong ones."""
    model = Wideband(problem, config.stft)
    misfit = None if config.fit_tolerance == "auto" else config.fit_tolerance
    levels = measure_levels(model, problem.rate, misfit)
    thresholds = THRESHOLD * levels.source
    slack = (levels.error / thresholds) ** 2  # Shrinkage treats a threshold as the level of noise.
    if problem.start:
        start = model.sources_of(problem.start.images)
    else:
        start = np.zeros((problem.n_sources, model.frame.period), np.float32)
    sources, history = converge(
        admm(model, start, thresholds, slack, config.shrinkage),
        at_most=config.iterations,
        tolerance=config.tolerance,
        progress=problem.progress,
    )
    return dataclasses.replace(model.estimate(sources, history), details={"fit_tolerance": levels.misfit})


def admm(
    model: Wideband, sources: Real, thresholds: Real, slack: Real, shrinkage: Shrinkage
) -> Iterator[tuple[Real, float]]:
    """Yield ever better `sources` of (sources, period), and their relative change.

    `thresholds` and `slack` are per bin. Each copy has a scaled dual, which sums its past disagreements with
    the sources. The copy less its dual is the target that the next sources must agree with.
    """
    frame, convolver, response, n_samples = model.frame, model.convolver, model.response, model.n_samples
    slack = np.interp(np.linspace(0, len(slack) - 1, response.shape[-1]), np.arange(len(slack)), slack)
    inverse = convolver.invert(response, RIDGE + slack)
    unexplained_share = (RIDGE / (RIDGE + slack)).astype(np.float32)
    soft = shrinkage == "soft"
    neighbours = _neighbour_weights(1 if soft else PERSISTENCE * len(frame.window) / frame.hop)

    sparse_dual = np.zeros((len(sources), frame.n_frames, frame.n_bins), np.complex64)
    fit_dual = np.zeros_like(model.mixture)
    sparse_target, fit_target = sources, convolver.apply(response, sources)
    fit_target[:, :n_samples] = model.mixture
    while True:
        spectra, wanted = convolver.spectra(sparse_target), convolver.spectra(fit_target)
        spectra += convolver.multiply(inverse, convolver.leftover(wanted, response, spectra))
        previous, sources = sources, convolver.signals(spectra)
        yield sources, math.sqrt(energy(sources - previous) / (energy(sources) or 1))

        coefficients = frame.analyse(sources)
        update_sparse_copy(coefficients, sparse_dual, thresholds, neighbours, soft)
        sparse_target = frame.synthesise(coefficients)

        # The target becomes A * s + e, and stays so outside the recording, where nothing is known.
        fit_target -= convolver.signals(convolver.leftover(wanted, response, spectra, unexplained_share))
        fit_dual += fit_target[:, :n_samples] - model.mixture
        fit_target[:, :n_samples] = model.mixture - fit_dual


def _neighbour_weights(reach: float) -> Real:
    """A raised cosine over the frames less than `reach` away, with unit sum."""
    last = math.ceil(reach) - 1
    weights = 1 + np.cos(np.pi * np.arange(-last, last + 1) / reach)
    return (weights / weights.sum()).astype(np.float32)
