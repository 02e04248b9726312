"""The kernel of the live canceller. Arrays are shaped as in `live_canceller`."""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.runtime.jit import kernel

_MOST_SIZE = f32(30)  # Times the prior. A larger coefficient is not expected to move any more for it.
_FRESH = f32(0.5)  # Of a frame's evidence. The rest was in the frames that it overlaps.


@kernel
def adapt(
    filters: Complex,
    doubts: Real,
    inputs: Complex,
    errors: Complex,
    own: Real,
    priors: Real,
    drift: np.float32,
) -> Real:
    """One step of a Kalman filter whose coefficients are taken to be independent.

    Returns the power (bins, channels) that their `doubts` let one expect in `errors`, beside `own`.
    """
    n_bins, n_channels, size = filters.shape
    expected, powers = np.empty((n_bins, n_channels), f32), np.empty(size, f32)
    for f in range(n_bins):
        u = inputs[f]
        for i in range(size):
            powers[i] = u[i].real * u[i].real + u[i].imag * u[i].imag
        for m in range(n_channels):
            h, p, prior, total = filters[f, m], doubts[f, m], priors[m], f32(0)
            for i in range(size):
                total += p[i] * powers[i]
            expected[f, m] = total
            inverse = f32(1) / (total + own[f, m])
            real, imag = errors[f, m].real * inverse, errors[f, m].imag * inverse
            for i in range(size):
                h_real = h[i].real + p[i] * (real * u[i].real + imag * u[i].imag)
                h_imag = h[i].imag + p[i] * (imag * u[i].real - real * u[i].imag)
                h[i] = complex(h_real, h_imag)
                left = p[i] * (f32(1) - _FRESH * inverse * p[i] * powers[i])
                size_now = min(h_real * h_real + h_imag * h_imag, _MOST_SIZE * prior[i])
                p[i] = left + drift * (size_now + prior[i] - left)
    return expected
