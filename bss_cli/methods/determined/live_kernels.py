"""Kernels of online AuxIVA, for one frame. `mixture` is (blocks, channels)."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.row_updates import NOISE, project, steer
from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import COMPLEX, Blocks, abs2, at_least, conj, lanes, real, sum_over_bins

_TINY = 1e-20


@kernel
def output_energies(mixture: Blocks, demixing: Blocks, present: Blocks) -> Real:
    """Each output's |W x|^2, summed over the bins."""
    n_blocks, size = mixture.shape
    x, w, is_bin, energies = lanes(mixture), lanes(demixing), lanes(present), np.zeros(size)
    for block in range(n_blocks):
        for n in range(size):
            total = 0j
            for i in range(size):
                total += w[block, n, i] * x[block, i]
            energies[n] += sum_over_bins(is_bin[block] * abs2(total))
    return energies


@kernel
def step(
    mixture: Blocks,
    demixing: Blocks,
    covariances: Blocks,
    weights: Real,
    kept: np.float32,
    is_steered: bool,
    channel: int,
    images: Blocks,
) -> None:
    """Add the frame to each covariance, renew the rows, and write each output as `channel` hears it."""
    n_blocks, size = mixture.shape
    x, v, shares = lanes(mixture), lanes(covariances), (np.float32(1) - kept) * weights
    for block in range(n_blocks):
        for i in range(size):
            for j in range(size):
                product = x[block, i] * conj(x[block, j]) + (NOISE if i == j else 0.0)
                for n in range(size):
                    v[block, n, i, j] = kept * v[block, n, i, j] + shares[n] * product
        if is_steered:
            steer(demixing[block], covariances[block])
        else:
            project(demixing[block], covariances[block])
        _project_back(mixture[block], demixing[block], channel, images[block])


@inline
def _project_back(mixture: Blocks, demixing: Blocks, channel: int, images: Blocks) -> None:
    """Find the a with a W = row `channel` of the identity, by Gram-Schmidt on W = L Q, and write a_n y_n."""
    size = len(mixture)
    x, w, out = lanes(mixture), lanes(demixing), lanes(images)
    q, low = lanes(np.empty((size, size), COMPLEX)), lanes(np.empty((size, size), COMPLEX))
    for n in range(size):
        for i in range(size):
            q[n, i] = w[n, i]
        for m in range(n):
            overlap = 0j
            for i in range(size):
                overlap += q[n, i] * conj(q[m, i])
            low[n, m] = overlap / real(low[m, m])
            for i in range(size):
                q[n, i] -= low[n, m] * q[m, i]
        length = 0.0
        for i in range(size):
            length += abs2(q[n, i])
        low[n, n] = at_least(length, _TINY)  # L has ones there, so its diagonal holds the rows' lengths.
    for n in range(size - 1, -1, -1):
        gain = conj(q[n, channel]) / real(low[n, n])
        for m in range(n + 1, size):
            gain -= out[m] * low[m, n]
        out[n] = gain
    for n in range(size):
        total = 0j
        for i in range(size):
            total += w[n, i] * x[i]
        out[n] *= total
