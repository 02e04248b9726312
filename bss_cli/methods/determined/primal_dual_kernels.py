"""The lines of Algorithm 5 on planes.

Matrices are (sources, channels, 2, bins) and spectrograms (frames, channels, 2, bins).
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.elementary import f32
from bss_cli.dsp.jit import kernel


@kernel
def descend(demixing: Real, correlations: Real, step: np.float32, proposal: Real) -> None:
    """Line 4 before its proximal step: w - step X^H y, with X^H y given as one term per block."""
    current, result = demixing.reshape(-1), proposal.reshape(-1)
    for i in range(len(result)):
        result[i] = current[i]
    for block in range(len(correlations)):
        term = correlations[block].reshape(-1)
        for i in range(len(result)):
            result[i] -= step * term[i]


@kernel
def advance(proposal: Real, relaxation: np.float32, demixing: Real, extrapolated: Real) -> float:
    """Line 8, and line 5's 2 w~ - w. Returns the relative change of w."""
    new, current, ahead = proposal.reshape(-1), demixing.reshape(-1), extrapolated.reshape(-1)
    change = size = f32(0)
    for i in range(len(new)):
        step = new[i] - current[i]
        ahead[i] = new[i] + step
        current[i] += relaxation * step
        change += step * step
        size += new[i] * new[i]
    return float(relaxation * np.sqrt(change / size))


@kernel
def demix(matrices: Real, data: Real, dual: Real, outputs: Real, power: Real) -> None:
    """Line 5: z = y + X w, and |z|^2."""
    n_frames, n_channels, _, n_bins = data.shape
    for t in range(n_frames):
        for n in range(n_channels):
            y, z = dual[t, n], outputs[t, n]
            for m in range(n_channels):
                w, x = matrices[n, m], data[t, m]
                if m:
                    for f in range(n_bins):
                        z[0, f] += w[0, f] * x[0, f] - w[1, f] * x[1, f]
                        z[1, f] += w[0, f] * x[1, f] + w[1, f] * x[0, f]
                else:
                    for f in range(n_bins):
                        z[0, f] = y[0, f] + w[0, f] * x[0, f] - w[1, f] * x[1, f]
                        z[1, f] = y[1, f] + w[0, f] * x[1, f] + w[1, f] * x[0, f]
            for f in range(n_bins):
                power[t, n, f] = z[0, f] * z[0, f] + z[1, f] * z[1, f]


@kernel
def reject(
    gains: Real, outputs: Real, relaxation: np.float32, data: Real, dual: Real, correlation: Real
) -> None:
    """Lines 6 and 7: move y towards what the mask rejects of z. Then Algorithm 4: X^H y."""
    n_frames, n_channels, _, n_bins = data.shape
    flat = correlation.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0
    for n in range(n_channels):
        for t in range(n_frames):
            y, z, gain = dual[t, n], outputs[t, n], gains[t, n]
            for part in range(2):
                for f in range(n_bins):
                    y[part, f] += relaxation * ((f32(1) - gain[f]) * z[part, f] - y[part, f])
            for m in range(n_channels):
                total, x = correlation[n, m], data[t, m]
                for f in range(n_bins):
                    y_re, y_im, x_re, x_im = y[0, f], y[1, f], x[0, f], x[1, f]
                    total[0, f] += y_re * x_re + y_im * x_im
                    total[1, f] += y_im * x_re - y_re * x_im
