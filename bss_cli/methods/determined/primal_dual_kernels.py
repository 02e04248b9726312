"""The lines of Algorithm 5 on blocks of bins.

Matrices are (blocks, sources, channels) and spectrograms (blocks, frames, channels). What a mask reads and
writes is (frames, sources, blocks), so that each spectrum is one row.
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.methods.determined.log_det_prox import log_det_prox
from bss_cli.runtime.jit import kernel
from bss_cli.runtime.lanes import COMPLEX, Blocks, abs2, conj, lanes, prefetch, sqrt, sum_over_bins

_POINTS_PER_RUN = 32  # Frames times channels. So many stay in the nearest cache while they are correlated.


@kernel
def iterate(
    first: int,
    last: int,
    data: Blocks,
    dual: Blocks,
    demixing: Blocks,
    proposal: Blocks,
    power: Blocks,
    steps: Real,
) -> None:
    """From one mask to the next, for the blocks in `range(first, last)`. `power` brings the mask's gains.

    `steps` are mu_1, mu_2 and alpha. Each block of the data is fetched once, and used twice.
    """
    primal_step, dual_step, relaxation = steps[0], steps[1], steps[2]
    size = data.shape[2]
    correlation, work = np.empty((size, size), COMPLEX), np.empty((size + 1, size), COMPLEX)
    w, new, gradient = lanes(demixing), lanes(proposal), lanes(correlation)
    for k in range(first, last):
        _reject(power, k, relaxation, proposal[k], data[k], dual[k], correlation)
        for n, m in np.ndindex(size, size):  # Line 4.
            new[k, n, m] = w[k, n, m] - primal_step * dual_step * gradient[n, m]
        log_det_prox(proposal[k], primal_step, work)
        for n, m in np.ndindex(size, size):  # Line 8, and line 5's 2 w~ - w.
            step = new[k, n, m] - w[k, n, m]
            new[k, n, m] += step
            w[k, n, m] += relaxation * step
        _demix(proposal[k], data, dual, power, k)


@kernel
def _demix(matrix: Blocks, data: Blocks, dual: Blocks, power: Blocks, block: int) -> None:
    """Line 5: z = y + X w takes the place of y. Also |z|^2. Meanwhile the next block is fetched."""
    n_blocks, n_frames, size = data.shape
    w, x, y, squared = lanes(matrix), lanes(data), lanes(dual), lanes(power)
    following = min(block + 1, n_blocks - 1)
    for t in range(n_frames):
        for n in range(size):
            prefetch(x, (following, t, n))
            prefetch(y, (following, t, n))
            prefetch(squared, (t, n, following))
            z = y[block, t, n]
            for m in range(size):
                z += w[n, m] * x[block, t, m]
            y[block, t, n], squared[t, n, block] = z, abs2(z)


@kernel
def _reject(
    gains: Blocks,
    block: int,
    relaxation: np.float32,
    matrix: Blocks,
    data: Blocks,
    dual: Blocks,
    correlation: Blocks,
) -> None:
    """Lines 6 and 7: y moves towards what the mask rejects of z. Then Algorithm 4: X^H y."""
    n_frames, size = data.shape
    gain, w, x, y, result = lanes(gains), lanes(matrix), lanes(data), lanes(dual), lanes(correlation)
    for n, m in np.ndindex(size, size):
        result[n, m] = 0.0
    run = max(_POINTS_PER_RUN // size, 4)
    for start in range(0, n_frames, run):
        stop = min(start + run, n_frames)
        for t in range(start, stop):
            for n in range(size):
                rejected = y[t, n] * (1 - relaxation * gain[t, n, block])
                for m in range(size if relaxation != 1 else 0):  # The old y is z - X w.
                    rejected += (relaxation - 1) * w[n, m] * x[t, m]
                y[t, n] = rejected
        for n in range(size):
            for m in range(size):
                total = result[n, m]
                for t in range(start, stop):
                    total += y[t, n] * conj(x[t, m])
                result[n, m] = total


@kernel
def total_turn(demixing: Blocks, earlier: Blocks, weights: Blocks) -> float:
    """The weighted sum of the sines of the angles between each filter and its earlier self.

    `earlier` then becomes a copy of `demixing`.
    """
    n_blocks, n_sources, n_channels = demixing.shape
    w, old, weight = lanes(demixing), lanes(earlier), lanes(weights)
    total = 0.0
    for k, n in np.ndindex(n_blocks, n_sources):
        overlap, size, old_size, across = 0.0, 1e-30, 1e-30, 0.0
        for m in range(n_channels):
            overlap += w[k, n, m] * conj(old[k, n, m])
            size += abs2(w[k, n, m])
            old_size += abs2(old[k, n, m])
        along = overlap / old_size
        for m in range(n_channels):
            across += abs2(w[k, n, m] - along * old[k, n, m])
            old[k, n, m] = w[k, n, m]
        total += sum_over_bins(weight[k] * sqrt(across / size))
    return total
