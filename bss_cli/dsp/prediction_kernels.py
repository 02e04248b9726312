"""Kernels of `prediction`. Each works on one block of bins.

`history` is the signal that predicts, flattened from (frames, channels) and led by enough silence that the
past of frame t is the `order` values from `t * step` on. They are taken latest first. `target` is
(frames, channels).
"""

import numpy as np

from bss_cli.dsp.jit import kernel
from bss_cli.dsp.lanes import COMPLEX, Blocks, abs2, at_least, conj, lanes, real, sqrt

_FRAMES_PER_TILE = 24  # A tile and the sums then share the second-level cache.
_TINY = 1e-20


@kernel
def correlate(history: Blocks, step: int, order: int, target: Blocks, weights: Blocks) -> Blocks:
    """The weighted sum of v v^H, where v is a frame's past followed by its target. Lower triangle only."""
    n_frames, n_channels = target.shape
    size = order + n_channels + (order + n_channels) % 2
    sums, tile = np.zeros((size, size), COMPLEX), np.zeros((size, _FRAMES_PER_TILE), COMPLEX)
    past, now, weight, v, s = lanes(history), lanes(target), lanes(weights), lanes(tile), lanes(sums)
    for start in range(0, n_frames, _FRAMES_PER_TILE):
        length = min(_FRAMES_PER_TILE, n_frames - start)
        for t in range(length):
            scale = sqrt(weight[start + t])
            for i in range(order):
                v[order - 1 - i, t] = scale * past[(start + t) * step + i]
            for i in range(n_channels):
                v[order + i, t] = scale * now[start + t, i]
        for i in range(0, size, 2):  # Two by two, so that each value loaded is used twice.
            for j in range(0, i + 1, 2):
                a, b, c, d = 0j, 0j, 0j, 0j
                for t in range(length):
                    a += v[i, t] * conj(v[j, t])
                    b += v[i, t] * conj(v[j + 1, t])
                    c += v[i + 1, t] * conj(v[j, t])
                    d += v[i + 1, t] * conj(v[j + 1, t])
                s[i, j] += a
                s[i, j + 1] += b
                s[i + 1, j] += c
                s[i + 1, j + 1] += d
    return sums


@kernel
def factor(sums: Blocks, order: int, loading: np.float32) -> None:
    """Cholesky's method, over the past alone. The diagonal gets the inverse of each pivot.

    A target's row then says how much each value of the past predicts that the later ones did not.
    """
    s = lanes(sums)
    for j in range(order):
        floor = loading * real(s[j, j]) + _TINY
        pivot = real(s[j, j]) + floor
        for k in range(j):
            pivot -= abs2(s[j, k])
        inverse = 1 / sqrt(at_least(pivot, floor))
        s[j, j] = inverse
        for i in range(j + 1, len(sums)):
            total = s[i, j]
            for k in range(j):
                total -= s[i, k] * conj(s[j, k])
            s[i, j] = total * inverse


@kernel
def subtract(
    history: Blocks, step: int, order: int, target: Blocks, sums: Blocks, errors: Blocks, powers: Blocks
) -> None:
    """Solve the factored `sums`. Write what the past does not predict, and its mean power."""
    n_frames, n_channels = target.shape
    past, now, s, error, power = lanes(history), lanes(target), lanes(sums), lanes(errors), lanes(powers)
    for i in range(order, order + n_channels):
        for j in range(order - 1, -1, -1):
            left = s[i, j]
            for k in range(j + 1, order):
                left -= s[i, k] * s[k, j]
            s[i, j] = left * real(s[j, j])
    for t in range(n_frames):
        total = 0.0
        for i in range(n_channels):
            left = now[t, i]
            for j in range(order):
                left -= s[order + i, order - 1 - j] * past[t * step + j]
            error[t, i] = left
            total += abs2(left)
        power[t] = total / n_channels
