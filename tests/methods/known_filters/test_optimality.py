"""Small whole problems, written out as matrices for cvxpy, and the plain NumPy twins."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import toeplitz

from bss_cli.core.problem import Problem
from bss_cli.dsp.solvers import converge
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods import registry
from bss_cli.methods.known_filters import exact, wideband
from bss_cli.methods.known_filters.duet import best_single_source
from bss_cli.methods.known_filters.exact_kernels import update_sparse_copy
from bss_cli.methods.known_filters.models import Narrowband, Wideband
from tests.twins import as_printed
from tests.twins import known_filters as twin

STFT = {"length": 16, "hop": 8, "window": "sine"}
LAMBDA = 0.05
N_SAMPLES = 40


@pytest.fixture(scope="module")
def problem():
    """Three sources and two channels, with filters already of unit energy per channel."""
    rng = np.random.default_rng(0)
    filters = rng.standard_normal((3, 2, 5), np.float32)
    filters *= 2**0.5 / np.linalg.norm(filters, axis=(1, 2), keepdims=True)
    return Problem(rng.standard_normal((2, N_SAMPLES), np.float32), 100, 3, filters=filters)


def run(problem, method, settings):
    stage = {"method": method, "stft": STFT, "iterations": 3000, "tolerance": 1e-4} | settings
    return registry.run(problem, registry.resolve(stage))


def penalty(coefficients, counts, squared):
    """Of (sources, points), where each point counts `counts` times."""
    sums = cp.sum(cp.abs(coefficients), axis=0)
    return counts @ (sums**2 / 2 if squared else sums)


def minimum(variable, objective, *constraints):
    cp.Problem(cp.Minimize(objective), list(constraints)).solve(cp.CLARABEL)
    return variable.value


class Matrices:
    """The wideband model: `sources @ analysis` and `mixing @ sources.ravel()`."""

    def __init__(self, problem):
        self.model = Wideband(problem, StftSettings(**STFT))
        frame = self.model.frame
        self.analysis = twin.analyse(np.eye(frame.period), frame.window, frame.hop).reshape(frame.period, -1)
        self.counts = np.tile([1, *[2] * (frame.n_bins - 2), 1], frame.n_frames)
        taps = np.pad(problem.filters, [(0, 0), (0, 0), (0, frame.period - problem.filters.shape[-1])])
        self.mixing = np.block(
            [[toeplitz(h, np.roll(h[::-1], 1))[:N_SAMPLES] for h in row] for row in taps.swapaxes(0, 1)]
        ).astype(float)

    def residual(self, sources):
        return self.mixing @ cp.vec(sources, "C") - self.model.mixture.ravel()


@pytest.mark.parametrize(("method", "squared"), [("w-lasso", False), ("w-elasso", True)])
def test_wideband_lassos_reach_the_minimum(problem, method, squared):
    matrices = Matrices(problem)
    correlations = (problem.audio.ravel() @ matrices.mixing).reshape(3, -1) @ matrices.analysis
    unit = 1.05 * np.linalg.norm(matrices.mixing, 2) ** 2 if squared else np.abs(correlations).max()
    coefficients = cp.Variable(correlations.shape, complex=True)
    sources = cp.real(coefficients @ (matrices.counts * matrices.analysis).conj().T)
    cost = cp.sum_squares(matrices.residual(sources)) / 2
    best = minimum(sources, cost + LAMBDA * unit * penalty(coefficients, matrices.counts, squared))
    found = run(problem, method, {"lambda": LAMBDA, "whiten": False})
    np.testing.assert_allclose(found.dry, best[:, :N_SAMPLES], atol=0.01)


@pytest.mark.parametrize(("method", "squared"), [("w-lasso", False), ("w-elasso", True)])
def test_wideband_lassos_take_the_steps_of_algorithm_6(problem, monkeypatch, method, squared):
    """Both sides get the exact L of equation 19, which the method only estimates."""
    matrices = Matrices(problem)
    lipschitz = float(np.linalg.norm(matrices.mixing, 2) ** 2)
    monkeypatch.setattr(wideband, "largest_eigenvalue", lambda *_: lipschitz)

    def synthesise(coefficients):
        return (coefficients @ (matrices.counts * matrices.analysis).conj().T).real

    def gradient(coefficients):
        residual = problem.audio.ravel() - matrices.mixing @ synthesise(coefficients).ravel()
        return -(residual @ matrices.mixing).reshape(3, -1) @ matrices.analysis

    silence = np.zeros((3, matrices.analysis.shape[1]))
    unit = lipschitz if squared else np.abs(gradient(silence)).max()
    prox = twin.elitist_threshold if squared else as_printed.soft_threshold
    expected = as_printed.fista(gradient, prox, lipschitz, silence, unit * np.geomspace(0.1, 1e-3, 30))
    found = run(problem, method, {"lambda": 1e-3, "iterations": 30, "whiten": False})
    np.testing.assert_allclose(found.dry, synthesise(expected)[:, :N_SAMPLES], atol=1e-3)


@pytest.mark.parametrize("whiten", [False, True])
def test_a_vanishing_lambda_gives_the_papers_exact_fit_whitened_or_not(problem, whiten):
    """Remark 2. It is all that whitening, which the paper does not have, promises to keep."""
    matrices = Matrices(problem)
    coefficients = cp.Variable((3, matrices.analysis.shape[1]), complex=True)
    sources = cp.real(coefficients @ (matrices.counts * matrices.analysis).conj().T)
    best = minimum(sources, penalty(coefficients, matrices.counts, False), matrices.residual(sources) == 0)
    found = run(problem, "w-lasso", {"lambda": 2e-4, "whiten": whiten, "continuation": 1000})
    np.testing.assert_allclose(found.dry, best[:, :N_SAMPLES], atol=0.03)


def test_the_papers_narrowband_model_is_the_filters_fourier_transform(problem):
    """Equation 6, with filters longer than the window. Each source's delay is taken out of its column."""
    filters = np.random.default_rng(1).standard_normal((3, 2, 37), np.float32)
    filters *= 2**0.5 / np.linalg.norm(filters, axis=(1, 2), keepdims=True)
    posed = dataclasses.replace(problem, filters=filters)
    mixing = Narrowband(posed, StftSettings(**STFT), taper=False, normalise=False).mixing
    for column, taps in zip(mixing.T, filters, strict=True):
        times = np.arange(37) - np.sum(taps**2, axis=0).argmax()
        expected = taps @ np.exp(-2j * np.pi * np.outer(times, np.arange(9) / 16))
        np.testing.assert_allclose(column, expected, atol=1e-5)


@pytest.mark.parametrize("slack", [0, 0.1])
def test_admm_with_soft_shrinkage_reaches_the_minimum(problem, slack):
    matrices = Matrices(problem)
    sources = cp.Variable((3, len(matrices.analysis)))
    cost = penalty(sources @ matrices.analysis, matrices.counts, squared=False)
    residual = matrices.residual(sources)
    if slack:
        best = minimum(sources, cost + cp.sum_squares(residual) / (2 * slack))
    else:
        best = minimum(sources, cost, residual == 0)
    per_bin = np.ones(matrices.model.frame.n_bins, np.float32)
    iterates = exact.admm(
        matrices.model, np.zeros(sources.shape, np.float32), per_bin, slack * per_bin, "soft"
    )
    np.testing.assert_allclose(converge(iterates, at_most=4000, tolerance=0)[0], best, atol=0.01)


@pytest.mark.parametrize("method", ["l1-min", "n-lasso", "n-elasso"])
def test_narrowband_methods_reach_the_minimum(problem, method):
    model = Narrowband(problem, StftSettings(**STFT), taper=True, normalise=True)
    squared = method == "n-elasso"
    unit = (
        np.linalg.norm(model.mixing, 2, axis=(1, 2)) ** 2
        if squared
        else model.mixing.conj().mT @ model.mixture
    )
    best = []
    for mixing, mixture in zip(model.mixing.astype(complex), model.mixture.astype(complex), strict=True):
        sources = cp.Variable((3, mixture.shape[1]), complex=True)
        cost, residual = penalty(sources, np.ones(mixture.shape[1]), squared), mixing @ sources - mixture
        if method == "l1-min":
            best.append(minimum(sources, cost, residual == 0))
        else:
            best.append(minimum(sources, cp.sum_squares(residual) / 2 + LAMBDA * np.abs(unit).max() * cost))
    found = run(problem, method, {} if method == "l1-min" else {"lambda": LAMBDA})
    np.testing.assert_allclose(found.dry, model.estimate(np.complex64(best), []).dry, atol=0.01)


def test_duet_leaves_the_least_error_of_any_single_source(problem):
    model = Narrowband(problem, StftSettings(**STFT), taper=True, normalise=True)
    sources = best_single_source(model.mixture, model.mixing)
    columns = np.split(model.mixing, 3, axis=-1)
    errors = [np.linalg.norm(a @ np.linalg.pinv(a) @ model.mixture - model.mixture, axis=1) for a in columns]
    assert np.count_nonzero(sources, axis=1).max() == 1
    np.testing.assert_allclose(
        np.linalg.norm(model.mixing @ sources - model.mixture, axis=1), np.min(errors, axis=0), atol=1e-3
    )


@pytest.mark.parametrize("whiten", [False, True])
def test_w_lasso_follows_its_twin_step_for_step(problem, whiten):
    frame = Wideband(problem, StftSettings(**STFT)).frame
    noise = problem.rng().standard_normal((3, frame.period), np.float32)
    whitening = (wideband.WHITENING_RIDGE, wideband.WHITENING_FADE * problem.rate) if whiten else None
    lambdas = np.geomspace(0.1, 1e-3, 30)
    expected = twin.wideband_lasso(
        problem.audio, problem.filters, frame.window, frame.hop, noise, lambdas, whitening
    )
    found = run(problem, "w-lasso", {"lambda": 1e-3, "iterations": 30, "whiten": whiten})
    np.testing.assert_allclose(found.dry, expected[:, :N_SAMPLES], atol=1e-3)


@pytest.mark.parametrize("soft", [False, True])
def test_the_sparse_step_equals_its_twin(soft):
    rng = np.random.default_rng(0)
    coefficients, dual = rng.standard_normal((2, 3, 7, 40), np.float32).view(np.complex64)
    arguments = (
        coefficients,
        dual,
        rng.uniform(0, 3, 20).astype(np.float32),
        np.float32([0.2, 0.5, 0.3]),
        soft,
    )
    expected = twin.update_sparse_copy(*arguments)
    update_sparse_copy(*arguments)
    np.testing.assert_allclose([coefficients, dual], expected, atol=1e-5)
