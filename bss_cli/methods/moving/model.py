"""The model that `vem` and `block-mnmf` share, and its EM loop.

In each bin the mixture is A s plus white noise, and each source s is Gaussian with a low-rank variance.
The two methods differ only in how A may change from frame to frame.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.core.problem import Problem
from bss_cli.dsp.nmf import FLOOR, Spectra
from bss_cli.methods.moving import source_kernels
from bss_cli.runtime.lanes import DOUBLE_COMPLEX, DOUBLE_REAL, Blocks, from_blocks, to_blocks, zeros

# Section IV-6, taken relative to the power of the bin.
NOISE_FLOOR = 1e-7


class State(NamedTuple):
    """Blocks of bins, or one such block. `source_kernels` names the arrays and their shapes."""

    mixture: Blocks
    mixing: Blocks
    gram: Blocks
    noise: Blocks
    noise_floor: Blocks
    sources: Blocks

    @classmethod
    def start(cls, mixture: Complex, mixing: Complex, uncertainty: float, noise: float) -> "State":
        """Each entry of `mixing` (bins, frames, sources, channels) has the variance `uncertainty`.

        `noise` is in units of each bin's mean power.
        """
        n_bins, n_frames, n_sources, n_channels = mixing.shape
        level = np.mean(np.abs(mixture) ** 2, axis=(1, 2), dtype=float)[:, None] + FLOOR
        gram = mixing.conj() @ mixing.mT + np.diag(np.full(n_sources, n_channels * uncertainty))
        blocks = to_blocks(mixture.mT, DOUBLE_COMPLEX)
        return cls(
            mixture=blocks,
            mixing=to_blocks(mixing.reshape(n_bins, n_frames, -1), DOUBLE_COMPLEX),
            gram=to_blocks(gram, DOUBLE_COMPLEX),
            noise=to_blocks(np.repeat(max(noise, NOISE_FLOOR) * level, n_frames, axis=1), DOUBLE_REAL),
            noise_floor=to_blocks(NOISE_FLOOR * level, DOUBLE_REAL),
            sources=zeros((len(blocks), n_frames, n_sources), DOUBLE_COMPLEX),
        )

    def block(self, index: int) -> "State":
        return State(*(blocks[index] for blocks in self))

    def images(self, n_bins: int) -> Complex:
        """Section III-H: (sources, bins, channels, frames)."""
        sources = from_blocks(self.sources, n_bins).astype(np.complex64)
        mixing = from_blocks(self.mixing, n_bins).astype(np.complex64).reshape(*sources.shape, -1)
        return (mixing * sources[..., None]).transpose(2, 0, 3, 1)


class MixingModel(Protocol):
    def update(self, index: int, block: State, moments: Blocks) -> None:
        """Renew the mixing vectors, their Gram matrices and the noise of one block of bins."""

    def finish_iteration(self) -> float:
        """Renew what is left, and return this model's own terms of the free energy."""


def run_em(
    problem: Problem, state: State, spectra: Spectra, model: MixingModel, iterations: int, tolerance: float
) -> list[float]:
    """Algorithm 1. Returns the free energy after each iteration, per time-frequency point.

    The free energy is read off the E-S step, so the loop ends on one, which leaves the sources up to date.
    """
    sweep = functools.partial(_sweep, problem, state, spectra)
    n_points = spectra.basis.shape[1] * spectra.activation.shape[2]
    energies: list[float] = []
    slope, _ = sweep(model.update)
    for iteration in range(1, iterations + 1):
        maximise_spectra(spectra, slope)
        mixing_terms = model.finish_iteration()
        settled = tolerance > 0 and len(energies) > 1 and energies[-1] - energies[-2] < tolerance
        is_last = settled or iteration == iterations
        slope, evidence = sweep(None if is_last else model.update)
        energies.append((evidence + mixing_terms) / n_points)
        problem.progress(iteration, iterations)
        if is_last:
            break
    return energies


def _sweep(
    problem: Problem, state: State, spectra: Spectra, update: Callable[[int, State, Blocks], None] | None
) -> tuple[Real, float]:
    """The E-S step and then `update`, block by block, so that the sources' moments are never all held."""
    n_blocks, n_frames, n_sources = state.sources.shape
    n_bins, n_channels = spectra.basis.shape[1], state.mixture.shape[2]
    variance = to_blocks(spectra.values.transpose(1, 2, 0), DOUBLE_REAL)
    slope, evidence = zeros(variance.shape, DOUBLE_REAL), zeros((n_blocks, 1), DOUBLE_REAL)

    def visit(index: int) -> None:
        block, moments = state.block(index), zeros((n_frames, n_sources, n_sources), DOUBLE_COMPLEX)
        given = block.mixture, block.mixing, block.gram, block.noise, variance[index]
        source_kernels.infer_sources(*given, block.sources, moments, slope[index], evidence[index])
        if update:
            update(index, block, moments)

    problem.workers.map(visit, range(n_blocks))
    total = from_blocks(evidence, n_bins).sum() - n_bins * n_frames * n_channels * np.log(np.pi)
    return np.ascontiguousarray(from_blocks(slope, n_bins).transpose(2, 0, 1)), float(total)


def maximise_spectra(spectra: Spectra, slope: Real) -> None:
    """The E-C and M-C steps (equations 38, 40 and 41), from the free energy's `slope` by the variances.

    A component's posterior power is w h + (w h)^2 slope, so its sums over frames and over bins are
    matrix products, and no array over components, bins and frames is needed.
    """
    basis, activation = spectra.basis, spectra.activation
    n_bins, n_frames = slope.shape[-2:]
    spectra.basis = np.maximum(basis + basis**2 * (slope @ activation.mT) / n_frames, FLOOR)
    ratio = basis / spectra.basis
    sums = activation * ratio.sum(-2)[..., None] + activation**2 * ((ratio * basis).mT @ slope)
    spectra.activation = np.maximum(sums / n_bins, FLOOR)
