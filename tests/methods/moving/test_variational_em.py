import numpy as np
import pytest

from bss_cli.core.problem import Problem
from bss_cli.dsp.nmf import Spectra
from bss_cli.methods.moving.block_mnmf import Piecewise
from bss_cli.methods.moving.model import State, run_em
from bss_cli.methods.moving.vem import EVOLUTION_FLOOR, RandomWalk
from bss_cli.runtime.lanes import from_blocks
from tests.twins import moving as twin

N_BINS = 11  # One block of lanes and part of another.


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


class Drawn:
    """Data from the model, and a state that knows the spectra and the first mixing vector."""

    def __init__(self, n_sources, n_channels, n_frames, step=0.03):
        rng = np.random.default_rng(0)
        shapes = (n_sources, N_BINS, 2), (n_sources, 2, n_frames)
        self.spectra = Spectra(*(rng.gamma(0.7, size=shape) + 0.01 for shape in shapes))
        self.variance = self.spectra.values.transpose(1, 2, 0)
        steps = step * normal(rng, N_BINS, n_frames, n_sources, n_channels)
        self.truth = normal(rng, N_BINS, 1, n_sources, n_channels) + steps.cumsum(axis=1)
        sources = np.sqrt(self.variance) * normal(rng, *self.variance.shape)
        self.mixture = np.matvec(self.truth.mT, sources) + 0.02 * normal(rng, N_BINS, n_frames, n_channels)
        self.first = np.repeat(self.truth[:, :1], n_frames, axis=1)
        self.state = State.start(self.mixture.mT, self.first, 0.01, 0.1)
        self.walk = RandomWalk(N_BINS, n_frames, n_sources * n_channels, 0.01)

    def read(self, name):
        return from_blocks(getattr(self.state, name), N_BINS)

    def posterior(self):
        arrays = self.read("mixing"), self.read("gram"), self.read("noise")[:, 0], self.walk.evolution
        return twin.Posterior(*arrays, self.spectra.basis, self.spectra.activation)

    def run(self, model, iterations, tolerance=0):
        problem = Problem(np.empty((0, 0)), 8000, 0)
        return run_em(problem, self.state, self.spectra, model, iterations, tolerance)


def test_the_smoother_equals_a_dense_gaussian_solve():
    n_frames, size = 7, 6
    drawn = Drawn(3, 2, n_frames)
    drawn.run(drawn.walk, 2)  # Leaves a full evolution covariance.
    old = drawn.posterior()
    variance = drawn.spectra.values.transpose(1, 2, 0)
    sources = twin.infer_sources(drawn.mixture, old.mixing, old.gram, old.noise, variance)
    precisions, weighted = twin.measurements(drawn.mixture, *sources, old.noise)
    drawn.run(drawn.walk, 1)

    difference = np.eye(n_frames) - np.eye(n_frames, k=-1)
    for f in range(N_BINS):
        stiffness = np.linalg.inv(old.evolution[f])
        measured = np.einsum("tmn,tu->tmun", precisions[f], np.eye(n_frames)).reshape(n_frames * size, -1)
        covariance = np.linalg.inv(np.kron(difference.T @ difference, stiffness) + measured)
        weighted[f, 0] += stiffness @ old.mixing[f, 0]
        mean = (covariance @ weighted[f].ravel()).reshape(n_frames, size)
        np.testing.assert_allclose(drawn.read("mixing")[f], mean, atol=1e-9)

        blocks, steps = covariance.reshape(n_frames, size, n_frames, size), np.diff(mean, axis=0)
        scatter = np.einsum("st,tmun,su->mn", difference, blocks, difference) + steps.T @ steps.conj()
        expected = scatter / n_frames + EVOLUTION_FLOOR * np.eye(size)
        np.testing.assert_allclose(drawn.walk.evolution[f], expected, atol=1e-9)


@pytest.mark.parametrize(("n_sources", "n_channels"), [(2, 2), (3, 2), (2, 3), (6, 4)])
def test_iterations_equal_the_twin(n_sources, n_channels):
    drawn = Drawn(n_sources, n_channels, 12)
    expected = drawn.posterior()
    for _ in range(3):
        expected = twin.iterate(drawn.mixture, expected)
    drawn.run(drawn.walk, 3)
    for ours, theirs in zip(drawn.posterior(), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-8)


def test_the_spectra_follow_the_components_posterior():
    """Equations 30, 31 and 38 as printed, with a matrix over all components at every point."""
    drawn = Drawn(3, 2, 5)
    old = drawn.posterior()
    drawn.run(drawn.walk, 1)
    grouping, noise = np.repeat(np.eye(3), 2, axis=1), old.noise[:, None, None, None]
    prior = np.einsum("jfk,jkt->ftjk", old.basis, old.activation).reshape(N_BINS, 5, 6)
    covariance = np.linalg.inv(np.eye(6) / prior[..., None] + grouping.T @ old.gram @ grouping / noise)
    mean = np.matvec(covariance @ grouping.T @ drawn.first.conj() / noise, drawn.mixture)
    power = (np.einsum("ftkk->ftk", covariance).real + np.abs(mean) ** 2).reshape(N_BINS, 5, 3, 2)
    basis = np.einsum("ftjk,jkt->jfk", power, 1 / old.activation) / 5
    activation = np.einsum("ftjk,jfk->jkt", power, 1 / basis) / N_BINS
    np.testing.assert_allclose(drawn.spectra.basis, basis, rtol=1e-6)
    np.testing.assert_allclose(drawn.spectra.activation, activation, rtol=1e-6)


@pytest.mark.parametrize("n_sources", [2, 3])
@pytest.mark.parametrize("moving", [True, False])
def test_the_free_energy_never_falls(n_sources, moving):
    drawn = Drawn(n_sources, 2, 60)
    energies = drawn.run(drawn.walk if moving else Piecewise([slice(0, 25), slice(25, 60)]), 60)
    assert len(energies) == 60
    assert np.diff(energies).min() > 0


def test_with_one_block_the_free_energy_is_the_static_log_likelihood():
    drawn = Drawn(3, 2, 40)
    energies = drawn.run(Piecewise([slice(0, 40)]), 4)
    mixing = drawn.read("mixing").reshape(drawn.truth.shape)
    assert np.all(mixing == mixing[:, :1])
    variance = drawn.spectra.values.transpose(1, 2, 0)[..., None]
    covariance = mixing.mT @ (variance * mixing.conj()) + drawn.read("noise")[..., None, None] * np.eye(2)
    misfit = np.vecdot(drawn.mixture, np.matvec(np.linalg.inv(covariance), drawn.mixture)).real
    assert energies[-1] == pytest.approx(np.mean(-misfit - np.linalg.slogdet(np.pi * covariance)[1]))


def test_a_drifting_filter_is_recovered():
    drawn = Drawn(2, 3, 400, step=0.04)

    def misdirection(mixing):
        found = mixing.reshape(drawn.truth.shape)
        lengths = np.linalg.norm(found, axis=-1) * np.linalg.norm(drawn.truth, axis=-1)
        return np.mean(1 - (np.abs(np.vecdot(found, drawn.truth)) / lengths) ** 2)

    drawn.run(drawn.walk, 100)
    assert misdirection(drawn.first) > 0.15
    assert misdirection(drawn.read("mixing")) < 0.03


def test_a_tolerance_stops_the_iterations():
    drawn = Drawn(2, 2, 30)
    energies = drawn.run(drawn.walk, 500, tolerance=0.01)
    assert len(energies) < 100
    assert energies[-1] - energies[-2] < 0.01 < energies[1] - energies[0]
