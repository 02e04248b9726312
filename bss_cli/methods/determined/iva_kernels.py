"""Kernels of AuxIVA and DR-BSS, which weigh each frame by the energy of an output over all bins.

`mixture` (blocks, channels, frames) is white, `demixing` is (blocks, channels, channels), and `present`
(blocks,) marks the true bins.
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.row_updates import NOISE, output, project, squared_norm, steer, weigh_covariances
from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import COMPLEX, REAL, Blocks, abs2, at_least, conj, lanes, sqrt, sum_over_bins

_MAX_DECORRELATION_STEPS = 50
_TINY = 1e-30


@kernel
def frame_energies(mixture: Blocks, demixing: Blocks, present: Blocks, n_sources: int) -> Real:
    n_blocks, size, n_frames = mixture.shape
    energies = np.empty((n_sources, n_frames), np.float32)
    for n in range(n_sources):
        sums = lanes(np.zeros(n_frames, REAL))
        for block in range(n_blocks):
            x, w, count = lanes(mixture[block]), lanes(demixing[block]), lanes(present)[block]
            noise = NOISE * squared_norm(w, size, n)
            for t in range(n_frames):
                sums[t] += count * (abs2(output(x, w, size, n, t)) + noise)
        for t in range(n_frames):
            energies[n, t] = sum_over_bins(sums[t])
    return energies


@kernel
def auxiliary_update(mixture: Blocks, demixing: Blocks, weights: Real, steering: bool) -> None:
    """One round of row updates. Rows beyond those of `weights` (sources, frames) are steady background."""
    n_blocks, size, _ = mixture.shape
    covariances = np.zeros((size, size, size), COMPLEX)
    for n in range(len(weights), size):
        for i in range(size):
            lanes(covariances)[n, i, i] = 1.0
    for block in range(n_blocks):
        weigh_covariances(mixture[block], weights, covariances[: len(weights)])
        if steering:
            steer(demixing[block], covariances)
        else:
            project(demixing[block], covariances)


@kernel
def newton_update(mixture: Blocks, demixing: Blocks, slope: Real, curvature: Real) -> None:
    """w <- E[G' + |y|^2 G''] w - E[G' y x^H] for each row, then decorrelation. G' is the `slope`."""
    n_blocks, size, n_frames = mixture.shape
    weighted = lanes(np.empty(n_frames, COMPLEX))
    for block in range(n_blocks):
        x, w = lanes(mixture[block]), lanes(demixing[block])
        for n in range(size):
            hessian, multiplier = 0.0, 0.0
            for t in range(n_frames):
                y = output(x, w, size, n, t)
                hessian += slope[n, t] + curvature[n, t] * abs2(y)
                multiplier += slope[n, t] * abs2(y)
                weighted[t] = slope[n, t] * y
            # The sign of equation 12's denominator keeps a settled row from flipping at every step.
            scale = (hessian - multiplier) / sqrt(at_least(abs2(hessian - multiplier), _TINY)) / n_frames
            for i in range(size):
                gradient = 0j
                for t in range(n_frames):
                    gradient += weighted[t] * conj(x[i, t])
                w[n, i] = scale * (hessian * w[n, i] - gradient)
        _decorrelate(demixing[block])


@inline
def _decorrelate(demixing: Blocks) -> None:
    """W <- (W W^H)^(-1/2) W, by repeating W <- W + (I - W W^H) W / 2 from singular values of at most one."""
    size = len(demixing)
    w, step = lanes(demixing), lanes(np.empty((size, size), COMPLEX))
    total = _TINY
    for n in range(size):
        total += squared_norm(w, size, n)
    for n in range(size):
        for i in range(size):
            w[n, i] /= sqrt(total)
    for _ in range(_MAX_DECORRELATION_STEPS):
        error = 0.0
        for n in range(size):
            for i in range(size):
                step[n, i] = 0.0
            for m in range(size):
                gap = 1.0 if m == n else 0.0
                for i in range(size):
                    gap -= w[n, i] * conj(w[m, i])
                error += abs2(gap)
                for i in range(size):
                    step[n, i] += gap * w[m, i]
        for n in range(size):
            for i in range(size):
                w[n, i] += 0.5 * step[n, i]
        if sum_over_bins(error) < 1e-7:  # The step just taken squared it.
            break
