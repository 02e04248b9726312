"""DUET with known filters: each time-frequency point goes to the one source that fits it best."""

import numpy as np

from bss_cli.arrays import Complex
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import adjoint
from bss_cli.methods.known_filters.models import Narrowband
from bss_cli.methods.problem import Estimate, MethodConfig, Problem

# Bounds a source's gain where its filters, of unit mean power, pass nothing.
_RIDGE = 1e-6


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    taper: bool


def separate(problem: Problem, config: Config) -> Estimate:
    """N-DUET in Kowalski, Vincent and Gribonval (2010). One pass, too short to be worth the pool."""
    model = Narrowband(problem, config.stft, config.taper)
    return model.estimate(best_single_source(model.mixture, model.mixing), [])


def best_single_source(mixture: Complex, mixing: Complex) -> Complex:
    """(bins, channels, frames) and (bins, channels, sources) to (bins, sources, frames)."""
    correlation = adjoint(mixing) @ mixture
    power = np.sum(np.abs(mixing) ** 2, axis=1)[..., None] + _RIDGE
    winner = (np.abs(correlation) ** 2 / power).argmax(axis=1, keepdims=True)
    return correlation / power * (winner == np.arange(mixing.shape[-1])[:, None])
