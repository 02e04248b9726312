"""Updates of a demixing matrix from weighted covariances, for use inside kernels on one block of bins.

With y = W x, both updates lower  sum_n w_n V_n w_n^H - 2 log |det W|,  where w_n is row n of W and V_n is
the mixture's covariance under output n's weights. Neither inverts a matrix.

The mixture (channels, frames) is white, and is taken to carry a little more white noise, NOISE. That keeps
every V_n positive definite, and every output's power positive, in silence and in bins of low rank.
"""

import numpy as np

from bss_cli.runtime.jit import inline
from bss_cli.runtime.lanes import COMPLEX, Blocks, Lanes, abs2, at_least, conj, lanes, real, sqrt

NOISE = 1e-6
_ROUNDING = 2.0**-23
_TINY = 1e-30
_SHORTEST, _LONGEST = 1e-2, 1e3


@inline
def output(mixture: Lanes, demixing: Lanes, size: int, row: int, frame: int) -> Lanes:
    """One element of W x."""
    total = demixing[row, 0] * mixture[0, frame]
    for channel in range(1, size):
        total += demixing[row, channel] * mixture[channel, frame]
    return total


@inline
def squared_norm(demixing: Lanes, size: int, row: int) -> Lanes:
    """The power that white noise of unit power gives one output."""
    total = 0.0
    for channel in range(size):
        total += abs2(demixing[row, channel])
    return total


@inline
def weigh_covariances(mixture: Blocks, weights: Lanes, out: Blocks) -> None:
    """out[n] = the mean over t of weights[n, t] (x_t x_t^H + NOISE I). Plain weights serve every bin."""
    size, n_frames = mixture.shape
    x, covariance = lanes(mixture), lanes(out)
    for i in range(size):
        for n in range(len(out)):
            diagonal = 0.0
            for t in range(n_frames):
                diagonal += weights[n, t] * (abs2(x[i, t]) + NOISE)
            covariance[n, i, i] = diagonal / n_frames
        for j in range(i):
            for n in range(len(out)):
                total = 0j
                for t in range(n_frames):
                    total += weights[n, t] * (x[i, t] * conj(x[j, t]))
                covariance[n, i, j] = total / n_frames
                covariance[n, j, i] = conj(total) / n_frames


@inline
def _dual(rows: Lanes, a: int, covariance: Lanes, n: int, size: int, duals: Lanes) -> Lanes:
    """Set duals[a] = V_n rows[a]^H. Returns rows[a] V_n rows[a]^H, held above its own rounding error."""
    squared_length, terms = 0.0, _TINY
    for i in range(size):
        total = 0j
        for j in range(size):
            total += covariance[n, i, j] * conj(rows[a, j])
        duals[a, i] = total
        squared_length += real(rows[a, i] * total)
        terms += abs2(rows[a, i]) * real(covariance[n, i, i])
    return at_least(squared_length, _ROUNDING * terms)


@inline
def _reject(rows: Lanes, a: int, b: int, duals: Lanes, squared_length: Lanes, size: int) -> None:
    """Make rows[a] orthogonal to rows[b], whose dual and length `_dual` gave."""
    overlap = 0j
    for i in range(size):
        overlap += rows[a, i] * duals[b, i]
    overlap /= squared_length
    for i in range(size):
        rows[a, i] -= overlap * rows[b, i]


@inline
def _scale_row(rows: Lanes, a: int, squared_length: Lanes, size: int, demixing: Lanes, n: int) -> None:
    """demixing[n] = rows[a] at unit length, as far as its plain length stays within bounds.

    A model of the variances can follow any scale, so on degenerate data rounding would drive it to overflow.
    """
    plain_length = sqrt(at_least(squared_norm(rows, size, a), _TINY))
    length = sqrt(squared_length)
    scale = at_least(1 / at_least(length, plain_length / _LONGEST), _SHORTEST / plain_length)
    for i in range(size):
        demixing[n, i] = scale * rows[a, i]


@inline
def project(demixing: Blocks, covariances: Blocks) -> None:
    """Iterative projection (Ono, 2011): each row in turn takes its best value given the others.

    That row has unit length, and is orthogonal to the others, in the inner product of its covariance.
    So it is the last row of a Gram-Schmidt sweep.
    """
    size = len(demixing)
    w, covariance = lanes(demixing), lanes(covariances)
    rows, duals = lanes(np.empty((size, size), COMPLEX)), lanes(np.empty((size, size), COMPLEX))
    for n in range(size):
        for a in range(size):
            for i in range(size):
                rows[a, i] = w[(n + 1 + a) % size, i]
        for b in range(size - 1):
            squared_length = _dual(rows, b, covariance, n, size, duals)
            for a in range(b + 1, size):
                _reject(rows, a, b, duals, squared_length, size)
        _scale_row(rows, size - 1, _dual(rows, size - 1, covariance, n, size, duals), size, w, n)


@inline
def steer(demixing: Blocks, covariances: Blocks) -> None:
    """Iterative source steering (Scheibler and Ono, 2020): each output in turn is taken out of the others."""
    size = len(demixing)
    w, covariance, duals = lanes(demixing), lanes(covariances), lanes(np.empty((size, size), COMPLEX))
    for k in range(size):
        for n in range(size):
            if n != k:
                _reject(w, n, k, duals, _dual(w, k, covariance, n, size, duals), size)
        _scale_row(w, k, _dual(w, k, covariance, k, size, duals), size, w, k)
