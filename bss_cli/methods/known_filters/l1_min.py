"""At each time-frequency point, the sources of least l1 norm that add up to the mixture."""

import math

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem
from bss_cli.dsp.convolution import ridge_inverse
from bss_cli.dsp.proximal import soft_threshold
from bss_cli.dsp.solvers import Iterates, converge, energy
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.known_filters.models import MIN_POWER, Narrowband, history_row, longest_history

# For points of unit norm. It sets the speed, and not the solution.
_THRESHOLD = 0.5


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    taper: bool
    normalise: bool
    iterations: PositiveCount
    tolerance: NonNegative


def separate(problem: Problem, config: Config) -> Estimate:
    """N-l1 in Kowalski, Vincent and Gribonval (2010), by Douglas-Rachford splitting."""
    model = Narrowband(problem, config.stft, taper=config.taper, normalise=config.normalise)
    sources, histories = problem.workers.map_bins(
        solve_bins, [model.mixture, model.mixing], config, progress=problem.progress
    )
    return model.estimate(sources, longest_history(histories))


def solve_bins(mixture: Complex, mixing: Complex, config: Config) -> tuple[Complex, Real]:
    """Sources of (bins, sources, frames). Points are scaled alike, so that all converge together."""
    inverse = ridge_inverse(mixing.transpose(1, 2, 0), MIN_POWER).transpose(2, 0, 1).copy()
    least_squares = inverse @ mixture
    scale = np.linalg.norm(least_squares, axis=1, keepdims=True) + np.float32(1e-20)
    null_space = np.eye(mixing.shape[-1], dtype=np.complex64) - inverse @ mixing
    sources, history = converge(
        _douglas_rachford(least_squares / scale, null_space),
        at_most=config.iterations,
        tolerance=config.tolerance,
    )
    return sources * scale, history_row(history, config.iterations)


def _douglas_rachford(least_squares: Complex, null_space: Complex) -> Iterates:
    """Yield sources that fit the mixture, and their RMS distance per point from sparse ones."""
    thresholds = np.full(len(least_squares), _THRESHOLD, np.float32)
    state = least_squares.copy()
    while True:
        sparse = soft_threshold(state, thresholds)
        fitting = least_squares + null_space @ (2 * sparse - state)
        gap = fitting - sparse
        state += gap
        yield fitting, math.sqrt(energy(gap) / gap[:, 0].size)
