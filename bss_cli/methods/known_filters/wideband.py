"""W-Lasso and W-E-Lasso of Kowalski, Vincent and Gribonval (2010): a sparse fit to the waveform itself."""

from collections.abc import Callable

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.convolution import adjoint_response
from bss_cli.dsp.solvers import Functional, largest_eigenvalue
from bss_cli.methods.known_filters.lasso import ELITIST, L1, LassoConfig, Penalty, minimise
from bss_cli.methods.known_filters.models import Wideband

# Whitening lifts no direction that is weaker than this, where the filters have unit mean power.
WHITENING_RIDGE = 1e-3
# It would also lift the click of a cut, and L with it, so over these seconds at each end of the recording
# the plain residual takes over.
WHITENING_FADE = 0.1


class Config(LassoConfig, frozen=True):
    whiten: bool


def lasso(problem: Problem, config: Config) -> Estimate:
    return _separate(problem, config, L1)


def elitist_lasso(problem: Problem, config: Config) -> Estimate:
    return _separate(problem, config, ELITIST)


def _separate(problem: Problem, config: Config, penalty: Penalty) -> Estimate:
    """Algorithm 6, over the sources' synthesis coefficients of (sources, frames, bins)."""
    model = Wideband(problem, config.stft)
    frame = model.frame
    pull_back = _whitened_adjoint(model, problem.rate) if config.whiten else _adjoint(model)

    # The frame is tight, so it has no part in L (equation 19).
    noise = problem.rng().standard_normal((problem.n_sources, frame.period), np.float32)
    lipschitz = largest_eigenvalue(lambda sources: pull_back(model.mix(sources)), noise) or 1.0
    correlations = frame.analyse(pull_back(model.mixture))
    unit = np.full(1, penalty.unit(correlations, lipschitz) / lipschitz, np.float32)

    def gradient(coefficients: Complex) -> Complex:  # Equation 16, with the sign of equation 14.
        residual = model.mix(frame.synthesise(coefficients)) - model.mixture
        return frame.analyse(pull_back(residual / lipschitz))

    def prox(coefficients: Complex, weight: float) -> Complex:
        one_group = coefficients.reshape(1, problem.n_sources, -1)
        return penalty.prox(one_group, weight * unit).reshape(coefficients.shape)

    start = np.zeros_like(correlations)
    coefficients, history = minimise(Functional(gradient, prox), start, config, problem.progress)
    return model.estimate(frame.synthesise(coefficients), history)


def _adjoint(model: Wideband) -> Callable[[Real], Real]:
    """A*, from a residual of (channels, samples) to (sources, period)."""
    reversed_filters = adjoint_response(model.response)
    return lambda residual: model.convolver.apply(reversed_filters, residual)


def _whitened_adjoint(model: Wideband, rate: int) -> Callable[[Real], Real]:
    """A* for a data term that measures the residual after the filters' pseudo-inverse.

    The same sources fit exactly, so the solution for a vanishing lambda is the same. But every frequency and
    direction now converges at one pace, where a room's peaks and dips spread them over 40 dB.
    """
    adjoint = _adjoint(model)
    inverse = model.convolver.invert(model.response, WHITENING_RIDGE)
    weighting = np.einsum("nmf,nkf->mkf", inverse.conj(), inverse, order="C")
    to_edge = np.minimum(np.arange(model.n_samples) + 1, np.arange(model.n_samples, 0, -1))
    fade = np.minimum(to_edge / (WHITENING_FADE * rate), 1).astype(np.float32)
    plain_weight = (1 - fade**2) / np.sum(np.abs(model.response) ** 2, axis=(0, 1)).max()

    def whitened(residual: Real) -> Real:
        weighted = model.convolver.apply(weighting, fade * residual)[:, : model.n_samples]
        return adjoint(fade * weighted + plain_weight * residual)

    return whitened
