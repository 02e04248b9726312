"""Positive definite systems by Cholesky's method, S = L L^H, for kernels on lanes.

A `system` holds the lower triangle of S in its first `size` rows. Each further row is some x^H.
"""

import numpy as np

from bss_cli.runtime.jit import inline
from bss_cli.runtime.lanes import Blocks, abs2, at_least, conj, lanes, real, sqrt

_TINY = 1e-20


@inline
def factor(system: Blocks, size: int, loading: np.float32) -> None:
    """S becomes L, with its diagonal inverted, and each x becomes L^-1 x.

    `loading` is the share by which the diagonal of S is raised. Rounding takes no pivot below that.
    """
    s = lanes(system)
    for j in range(size):
        floor = loading * real(s[j, j]) + _TINY
        pivot = real(s[j, j]) + floor
        for k in range(j):
            pivot -= abs2(s[j, k])
        inverse = 1 / sqrt(at_least(pivot, floor))
        s[j, j] = inverse
        for i in range(j + 1, len(system)):
            total = s[i, j]
            for k in range(j):
                total -= s[i, k] * conj(s[j, k])
            s[i, j] = total * inverse


@inline
def substitute(system: Blocks, size: int) -> None:
    """After `factor`: each x becomes S^-1 x."""
    s = lanes(system)
    for i in range(size, len(system)):
        for j in range(size - 1, -1, -1):
            left = s[i, j]
            for k in range(j + 1, size):
                left -= s[i, k] * s[k, j]
            s[i, j] = left * real(s[j, j])


@inline
def invert(system: Blocks, size: int) -> None:
    """After `factor`: L becomes the lower triangle of S^-1, by way of L^-1."""
    s = lanes(system)
    for i in range(size):
        for j in range(i):
            total = s[i, j] * real(s[j, j])
            for k in range(j + 1, i):
                total += s[i, k] * s[k, j]
            s[i, j] = total * -real(s[i, i])
    for i in range(size):
        for j in range(i):
            total = s[i, j] * real(s[i, i])
            for k in range(i + 1, size):
                total += conj(s[k, i]) * s[k, j]
            s[i, j] = total
        diagonal = 0.0
        for k in range(i, size):
            diagonal += abs2(s[k, i])
        s[i, i] = diagonal
