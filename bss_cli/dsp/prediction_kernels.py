"""Kernels of `prediction`. Each works on one block of bins.

`history` is the signal that predicts, flattened from (frames, channels) and led by enough silence that the
past of frame t is the `order` values from `t * step` on. They are taken latest first. `target` is
(frames, channels).
"""

import numpy as np

from bss_cli.runtime.jit import kernel
from bss_cli.runtime.lanes import NARROW_COMPLEX, Blocks, abs2, conj, lanes, sqrt

_FRAMES_PER_TILE = 36  # A tile and the sums then share the second-level cache.


@kernel
def correlate(history: Blocks, step: int, order: int, target: Blocks, weights: Blocks) -> Blocks:
    """The weighted sum of v v^H, where v is a frame's past followed by its target. Lower triangle only."""
    n_frames, n_channels = target.shape
    size = order + n_channels + (order + n_channels) % 2
    sums, tile = np.zeros((size, size), NARROW_COMPLEX), np.zeros((size, _FRAMES_PER_TILE), NARROW_COMPLEX)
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
def subtract(
    history: Blocks, step: int, order: int, target: Blocks, sums: Blocks, errors: Blocks, powers: Blocks
) -> None:
    """Write what the past does not predict, and its mean power. `sums` have been solved."""
    n_frames, n_channels = target.shape
    past, now, s, error, power = lanes(history), lanes(target), lanes(sums), lanes(errors), lanes(powers)
    last = n_frames - 1
    for start in range(0, n_frames, 4):  # Four frames at once, since a single sum would wait on itself.
        t, u, v, w = start, min(start + 1, last), min(start + 2, last), min(start + 3, last)
        first = second = third = fourth = 0.0
        for i in range(n_channels):
            a, b, c, d = now[t, i], now[u, i], now[v, i], now[w, i]
            for j in range(order):
                gain = s[order + i, order - 1 - j]
                a, b = a - gain * past[t * step + j], b - gain * past[u * step + j]
                c, d = c - gain * past[v * step + j], d - gain * past[w * step + j]
            error[t, i], error[u, i], error[v, i], error[w, i] = a, b, c, d
            first, second = first + abs2(a), second + abs2(b)
            third, fourth = third + abs2(c), fourth + abs2(d)
        power[t], power[u] = first / n_channels, second / n_channels
        power[v], power[w] = third / n_channels, fourth / n_channels
