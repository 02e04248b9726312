"""The lines of Algorithm 5 on blocks of bins.

Matrices are (blocks, sources, channels) and spectrograms (blocks, frames, channels). What a mask reads and
writes is (frames, sources, blocks), so that each spectrum is one row.
"""

import numpy as np

from bss_cli.dsp.jit import kernel
from bss_cli.dsp.lanes import Blocks, abs2, conj, lanes, sqrt, sum_over_bins


@kernel
def descend(demixing: Blocks, correlations: Blocks, step: np.float32, proposal: Blocks) -> None:
    """Line 4 before its proximal step: w - step X^H y, with X^H y given as one term per span."""
    w, terms, result = lanes(demixing), lanes(correlations), lanes(proposal)
    for k, n, m in np.ndindex(demixing.shape):
        total = 0.0
        for span in range(len(correlations)):
            total += terms[span, k, n, m]
        result[k, n, m] = w[k, n, m] - step * total


@kernel
def advance(proposal: Blocks, relaxation: np.float32, demixing: Blocks) -> None:
    """Line 8. `proposal` becomes line 5's 2 w~ - w."""
    w, new = lanes(demixing), lanes(proposal)
    for k, n, m in np.ndindex(demixing.shape):
        step = new[k, n, m] - w[k, n, m]
        new[k, n, m] += step
        w[k, n, m] += relaxation * step


@kernel
def total_turn(demixing: Blocks, earlier: Blocks, weights: Blocks) -> float:
    """The weighted sum of the sines of the angles between each filter and its earlier self."""
    n_blocks, n_sources, n_channels = demixing.shape
    w, old, weight = lanes(demixing), lanes(earlier), lanes(weights)
    total = 0.0
    for k, n in np.ndindex(n_blocks, n_sources):
        overlap, size, old_size, across = 0.0, 1e-30, 1e-30, 0.0
        for m in range(n_channels):
            overlap += w[k, n, m] * conj(old[k, n, m])
            size += abs2(w[k, n, m])
            old_size += abs2(old[k, n, m])
        for m in range(n_channels):
            across += abs2(w[k, n, m] - overlap / old_size * old[k, n, m])
        total += sum_over_bins(weight[k] * sqrt(across / size))
    return total


@kernel
def demix(matrices: Blocks, data: Blocks, dual: Blocks, power: Blocks) -> None:
    """Line 5: z = y + X w takes the place of y. Also |z|^2."""
    n_blocks, n_frames, n_channels = data.shape
    w, x, y, squared = lanes(matrices), lanes(data), lanes(dual), lanes(power)
    for k in range(n_blocks):
        for t in range(n_frames):
            for n in range(n_channels):
                z = y[k, t, n]
                for m in range(n_channels):
                    z += w[k, n, m] * x[k, t, m]
                y[k, t, n], squared[t, n, k] = z, abs2(z)


@kernel
def reject(
    gains: Blocks, relaxation: np.float32, matrices: Blocks, data: Blocks, dual: Blocks, correlation: Blocks
) -> None:
    """Lines 6 and 7: y moves towards what the mask rejects of z. Then Algorithm 4: X^H y."""
    n_blocks, n_frames, n_channels = data.shape
    gain, w, x, y, result = lanes(gains), lanes(matrices), lanes(data), lanes(dual), lanes(correlation)
    for k in range(n_blocks):
        for n in range(n_channels):
            for t in range(n_frames):
                y[k, t, n] *= 1 - relaxation * gain[t, n, k]
            for m in range(n_channels if relaxation != 1 else 0):  # The old y is z - X w.
                weight = (relaxation - 1) * w[k, n, m]
                for t in range(n_frames):
                    y[k, t, n] += weight * x[k, t, m]
            for m in range(n_channels):
                total = 0.0
                for t in range(n_frames):
                    total += y[k, t, n] * conj(x[k, t, m])
                result[k, n, m] = total
