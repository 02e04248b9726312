"""DUET with known filters: each time-frequency point goes to the one source that fits it best."""

import numpy as np

from bss_cli.arrays import Complex
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import adjoint
from bss_cli.methods.known_filters.models import Narrowband


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    taper: bool


def separate(problem: Problem, config: Config) -> Estimate:
    """N-DUET in Kowalski, Vincent and Gribonval (2010). One pass, too short to be worth the pool."""
    model = Narrowband(problem, config.stft, taper=config.taper, normalise=True)
    return model.estimate(best_single_source(model.mixture, model.mixing), [])


def best_single_source(mixture: Complex, mixing: Complex) -> Complex:
    """Sources of (bins, sources, frames). Among unit columns, the most correlated leaves the least error."""
    correlation = adjoint(mixing) @ mixture
    winner = np.abs(correlation).argmax(axis=1, keepdims=True)
    return correlation * (winner == np.arange(mixing.shape[-1])[:, None])
