"""A scene as a sum of Gaussian classes, each of which sounds only in some frames.

In each bin, frame t of the mixture x has the covariance S = sum of v_k(t) R_k over the classes that are
active then (Duong, Vincent and Gribonval, 2010). R is a class's spatial covariance, and v its variance.
The caller holds the prior on v: `measure` gives the two parts of the likelihood's slope, whose ratio says
by how much each variance should grow.

Long windows leave few frames and many bins, so the kernels vectorise over bins. Arrays of one number per
point are therefore rows of bins here, (..., frames, bins), padded to whole blocks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bss_cli.arrays import Complex, Flags, Indices, Real, f32
from bss_cli.dsp.stft import Stft
from bss_cli.dsp.whitening import whitener
from bss_cli.models import gaussian_kernels as kernels
from bss_cli.runtime.lanes import COMPLEX, REAL, WIDTH, Blocks, to_blocks, zeros
from bss_cli.runtime.parallel import Workers, slices

_BLOCKS_PER_TASK = 8


def _run(workers: Workers, kernel: Callable[..., None], blocks: Blocks, *others: Any) -> None:
    tasks = slices(len(blocks), _BLOCKS_PER_TASK)
    workers.map(lambda task: kernel(task.start, task.stop, blocks, *others), tasks)


def image_gains(inverse: Blocks, covariance: Blocks, workers: Workers) -> Blocks:
    """One class's R, as the microphones hear it through some rows of a basis's `inverse`."""
    gains = np.empty(inverse.shape, COMPLEX)
    _run(workers, kernels.multiply, inverse, np.ascontiguousarray(covariance.swapaxes(1, 2)), gains)
    return gains


def _numbers(covariances: Blocks) -> Real:
    """A view as (blocks, classes, components, components, real and imaginary, bins)."""
    return covariances[..., None].view(f32).reshape(*covariances.shape, 2, WIDTH)


def mix_covariances(*terms: tuple[Real | float, Blocks]) -> Blocks:
    """The sum of weights times covariances. Weights are one number, one per class, or (classes, bins)."""
    total = zeros(terms[0][1].shape, COMPLEX)
    for weight, covariances in terms:
        weights = np.asarray(weight, f32)
        if weights.ndim == 2:
            weights = weights.reshape(len(weights), -1, 1, 1, 1, WIDTH).swapaxes(0, 1)
        else:
            weights = weights.reshape(-1, 1, 1, 1, 1)
        _numbers(total)[...] += weights * _numbers(covariances)
    return total


def mean_eigenvalues(covariances: Blocks) -> Real:
    """(classes, bins)."""
    traces = np.einsum("bkiiw->kbw", covariances["real"])
    return traces.reshape(len(traces), -1) / f32(covariances.shape[-1])


def normalised(covariances: Blocks, loading: float = kernels.LOADING) -> Blocks:
    """Scaled to a mean eigenvalue of one, with `loading` added to each eigenvalue."""
    scaled = mix_covariances((1 / (mean_eigenvalues(covariances) + f32(kernels.TINY)), covariances))
    np.einsum("bkiiw->bkiw", scaled["real"])[...] += f32(loading)
    return scaled


@dataclass(frozen=True, eq=False)
class Basis:
    """Each bin's principal components, at unit power. Single precision needs that with close microphones."""

    forward: Blocks  # (blocks, components, channels)
    inverse: Blocks  # (blocks, channels, components)

    @classmethod
    def of(cls, mixture: Complex, most_components: int, workers: Workers) -> Self:
        size = min(most_components, mixture.shape[1])
        return cls(*(to_blocks(matrix, COMPLEX) for matrix in whitener(mixture, size, workers=workers)))


class Gaussians:
    """One stretch of audio under the model. The caller sets `covariances`, `variances` and `active`."""

    covariances: Blocks  # (blocks, classes, components, components)
    variances: Real  # (classes, frames, bins)
    active: Flags  # (classes, frames)

    def __init__(self, mixture: Complex, stft: Stft, basis: Basis) -> None:
        self.stft, self._basis, self._workers = stft, basis, stft.workers
        n_frames = mixture.shape[2]
        self._mixture = zeros((len(basis.forward), n_frames, basis.forward.shape[1]), COMPLEX)

        def project(task: slice) -> None:
            blocks = to_blocks(mixture[task.start * WIDTH : task.stop * WIDTH].swapaxes(1, 2), COMPLEX)
            kernels.multiply(0, len(blocks), blocks, basis.forward[task], self._mixture[task])

        self._workers.map(project, slices(len(self._mixture), _BLOCKS_PER_TASK))
        self.power = np.empty((n_frames, len(self._mixture) * WIDTH), f32)  # Per component.
        _run(self._workers, kernels.powers, self._mixture, self.power.view(REAL))

    def scatter(self, weights: Real) -> Blocks:
        """For `weights` (classes, frames, bins), each class's weighted sum of x x^H."""
        n_blocks, _, size = self._mixture.shape
        sums = np.empty((n_blocks, len(weights), size, size), COMPLEX)
        rows = np.ascontiguousarray(weights, f32)
        _run(self._workers, kernels.scatter, self._mixture, rows.view(REAL), rows.any(axis=2), sums)
        return sums

    def measure(self, steps: Real | float = 0.0) -> tuple[Real, Real]:
        """What pulls each variance up, and what pulls it down. Inactive points get 0 and 1.

        Each covariance then takes its share in `steps` of an EM step.
        """
        rise, fall = np.zeros(self.variances.shape, f32), np.empty(self.variances.shape, f32)
        self._workers.map(lambda plane: plane.fill(1), list(fall))
        shares = (steps / np.maximum(self.active.sum(axis=1), 1)).astype(f32)
        _run(self._workers, kernels.measure, *self._state, rise.view(REAL), fall.view(REAL), shares)
        return rise, fall

    def costs(self) -> Real:
        """The negative log-likelihood of each point, (frames, bins), up to a constant."""
        costs = np.empty_like(self.power)
        _run(self._workers, kernels.solve, *self._state, np.empty_like(self._mixture), costs.view(REAL))
        return costs

    def images(self, n_classes: int, channels: slice = slice(None), owners: Indices | None = None) -> Real:
        """The Wiener estimates v R S^-1 x of the first classes, as (classes, channels, samples).

        With `owners`, image K is that of all the classes which K owns.
        """
        owners = np.arange(n_classes) if owners is None else owners
        solved, inverse = self.solve(), np.ascontiguousarray(self._basis.inverse[:, channels])
        images = np.zeros((n_classes, inverse.shape[1], self.stft.n_samples), f32)
        gains = {
            k: image_gains(inverse, self.covariances[:, k], self._workers)
            for k in np.flatnonzero((owners >= 0) & (owners < n_classes)).tolist()
        }

        def write(image: int, channel: int) -> None:
            for k in np.flatnonzero(owners == image).tolist():
                spectra = self.spectra(solved, gains[k], k, channel)
                images[image, channel] += self.stft.overlap_add(spectra, np.flatnonzero(self.active[k]))

        self._workers.map(lambda row: write(*row), list(np.ndindex(images.shape[:2])))
        return images

    def solve(self) -> Blocks:
        """S^-1 x."""
        solved = np.empty_like(self._mixture)
        _run(self._workers, kernels.solve, *self._state, solved, np.empty((0, 0), REAL))
        return solved

    def spectra(self, solved: Blocks, gains: Blocks, k: int, channel: int) -> Complex:
        """Class k's image in its active frames, (frames, bins), from `solve` and its `image_gains`."""
        frames = np.flatnonzero(self.active[k])
        spectra = np.empty((len(frames), self.variances.shape[-1]), np.complex64)
        kernels.image(solved, gains, channel, self.variances[k], frames, spectra)
        return spectra

    @property
    def _state(self) -> tuple[Any, ...]:
        self.variances = np.ascontiguousarray(self.variances, f32)
        return self._mixture, self.covariances, self.variances.view(REAL), np.ascontiguousarray(self.active)
