"""ADMM's update of the sparse copy, in one pass over the coefficients."""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.runtime.jit import kernel

_TINY = f32(1e-30)


@kernel
def update_sparse_copy(
    coefficients: Complex, dual: Complex, thresholds: Real, neighbours: Real, soft: bool
) -> None:
    """Shrink `coefficients + dual`, and overwrite them with the new target and the new dual.

    Both are (sources, frames, bins). Each value is scaled by 1 - r, or 1 - sqrt(r) if `soft`, where r is its
    bin's squared threshold over the power around it: a mean over frames, weighted by `neighbours`.
    """
    n_sources, n_frames, n_bins = dual.shape
    power = np.empty((n_frames, n_bins), np.float32)
    around = np.empty(n_bins, np.float32)
    for source in range(n_sources):
        for frame in range(n_frames):
            new, held, own = coefficients[source, frame], dual[source, frame], power[frame]
            for k in range(n_bins):
                real, imag = held[k].real + new[k].real, held[k].imag + new[k].imag
                held[k] = complex(real, imag)
                own[k] = real * real + imag * imag
        for frame in range(n_frames):
            for k in range(n_bins):
                around[k] = _TINY
            for offset in range(len(neighbours)):
                weight, other = neighbours[offset], power[(frame + offset - len(neighbours) // 2) % n_frames]
                for k in range(n_bins):
                    around[k] += weight * other[k]
            target, held = coefficients[source, frame], dual[source, frame]
            for k in range(n_bins):
                ratio = thresholds[k] * thresholds[k] / around[k]
                gain = f32(1) - (np.sqrt(ratio) if soft else ratio)
                gain = gain if gain > f32(0) else f32(0)
                rest = f32(1) - gain
                real, imag = held[k].real, held[k].imag
                target[k] = complex((gain - rest) * real, (gain - rest) * imag)
                held[k] = complex(rest * real, rest * imag)
