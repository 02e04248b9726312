"""Proximal operators of sparsity penalties.

Each takes complex values of (groups, sources, points) and one weight per group, and returns the minimiser
over u of |values - u|^2 / 2 + weight * penalty(u). The proposition numbers are those of Kowalski, Vincent
and Gribonval (2010).
"""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.runtime.jit import kernel

_TINY = f32(1e-30)
_POINTS_PER_TILE = 512


@kernel
def soft_threshold(values: Complex, weights: Real) -> Complex:
    """The l1 norm (Proposition 1): every magnitude falls by the weight, and stops at zero."""
    shrunk = np.empty_like(values)
    for group in range(values.shape[0]):
        weight = weights[group]
        for source in range(values.shape[1]):
            row, result = values[group, source], shrunk[group, source]
            for point in range(len(row)):
                real, imag = row[point].real, row[point].imag
                gain = f32(1) - weight / np.sqrt(real * real + imag * imag + _TINY)
                gain = gain if gain > f32(0) else f32(0)
                result[point] = complex(gain * real, gain * imag)
    return shrunk


@kernel
def elitist_threshold(values: Complex, weights: Real) -> Complex:
    """Half the squared l1,2 norm (Proposition 2, Algorithm 4): the sources compete at each point.

    Algorithm 4 sorts the magnitudes to find which survive. Its threshold, weight * sum / (1 + weight * count)
    over the survivors, is also the largest that any leading set gives. So each source is tried as the weakest
    survivor, which needs no sort and no branch.
    """
    n_groups, n_sources, n_points = values.shape
    shrunk = np.empty_like(values)
    magnitude = np.empty((n_sources, _POINTS_PER_TILE), np.float32)
    threshold = np.empty(_POINTS_PER_TILE, np.float32)
    total, count = np.empty_like(threshold), np.empty_like(threshold)
    for group in range(n_groups):
        weight = weights[group]
        for start in range(0, n_points, _POINTS_PER_TILE):
            size = min(_POINTS_PER_TILE, n_points - start)
            for source in range(n_sources):
                row = values[group, source, start:]
                for k in range(size):
                    magnitude[source, k] = np.sqrt(
                        row[k].real * row[k].real + row[k].imag * row[k].imag + _TINY
                    )
                    threshold[k] = f32(0)
            for weakest in range(n_sources):
                for k in range(size):
                    total[k], count[k] = f32(0), f32(0)
                for source in range(n_sources):
                    for k in range(size):
                        survives = f32(1) if magnitude[source, k] >= magnitude[weakest, k] else f32(0)
                        total[k] += survives * magnitude[source, k]
                        count[k] += survives
                for k in range(size):
                    candidate = weight * total[k] / (f32(1) + weight * count[k])
                    threshold[k] = candidate if candidate > threshold[k] else threshold[k]
            for source in range(n_sources):
                row, result = values[group, source, start:], shrunk[group, source, start:]
                for k in range(size):
                    gain = f32(1) - threshold[k] / magnitude[source, k]
                    gain = gain if gain > f32(0) else f32(0)
                    result[k] = complex(gain * row[k].real, gain * row[k].imag)
    return shrunk
