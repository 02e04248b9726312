"""The proximal step of -log |det W| (Algorithm 2), on the (n, n) matrices of one block of bins.

Each singular value s becomes (s + sqrt(s^2 + 4 step)) / 2.
"""

import numpy as np

from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import Blocks, Lanes, abs2, at_least, conj, lanes, sqrt, sum_over_bins

_TINY = 1e-30
_NUDGE = 1e-15  # Gives a phase or a sign to zero.
_MAX_SWEEPS = 12
# Jacobi's method converges quadratically, so the sweep that starts below this ends at rounding error.
_LAST_SWEEP_COHERENCE = 1e-5


@kernel
def log_det_prox(matrix: Blocks, step: np.float32, work: Blocks) -> None:
    """Apply the step in place. `work` is (n + 1, n)."""
    if len(matrix) == 2:
        _closed_form(matrix, step)
    else:
        _by_rotations(matrix, step, work)


@kernel
def _closed_form(matrix: Blocks, step: np.float32) -> None:
    """For 2 x 2 matrices, with no singular vectors.

    adj(A)^H det(A) / |det(A)| is A with its two singular values exchanged, so the answer is a combination
    of that and A.
    """
    w = lanes(matrix)
    a, b, c, d = w[0, 0], w[0, 1], w[1, 0], w[1, 1]
    det = a * d - b * c + _NUDGE
    volume, energy = sqrt(abs2(det)) + _TINY, abs2(a) + abs2(b) + abs2(c) + abs2(d)
    product = sqrt(abs2(det) + 4 * step * (energy + 4 * step))
    # The sum of both sqrt(s^2 + 4 step) over the sum of both s.
    growth = sqrt((energy + 8 * step + 2 * product) / (energy + 2 * volume))
    keep, swap = 0.5 + 0.25 * (growth + 1 / growth), 0.25 * (growth - 1 / growth) * (det / volume)
    w[0, 0], w[0, 1] = keep * a + swap * conj(d), keep * b - swap * conj(c)
    w[1, 0], w[1, 1] = keep * c - swap * conj(b), keep * d + swap * conj(a)


@kernel
def _by_rotations(matrix: Blocks, step: np.float32, work: Blocks) -> None:
    """One-sided Jacobi: rotating the rows of A until they are orthogonal gives S V^H. Then A v is s u."""
    n = len(matrix)
    w, rows = lanes(matrix), lanes(work)
    for i, j in np.ndindex(n, n):
        rows[i, j] = w[i, j]
    for _ in range(_MAX_SWEEPS):
        coherence = 0.0
        for i in range(n):
            for j in range(i):
                coherence = max(coherence, _orthogonalise(rows, i, j, n))
        if coherence < _LAST_SWEEP_COHERENCE:
            break
    for singular in range(n):  # A += (new s - s) u v^H. The spare row holds u, at some length.
        squared, length = _TINY, _TINY
        for i in range(n):
            total = 0j
            for j in range(n):
                total += w[i, j] * conj(rows[singular, j])
            rows[n, i] = total
            squared += abs2(rows[singular, i])
            length += abs2(total)
        growth = 0.5 * (sqrt(1 + 4 * step / squared) - 1) / sqrt(length)
        for i in range(n):
            left = growth * rows[n, i]
            for j in range(n):
                w[i, j] += left * rows[singular, j]


@inline
def _orthogonalise(rows: Lanes, upper: int, lower: int, n: int) -> float:
    """Rotate two rows. Returns how far from orthogonal they were."""
    upper_power, lower_power, overlap = _NUDGE, _NUDGE, 0.0
    for j in range(n):
        upper_power += abs2(rows[upper, j])
        lower_power += abs2(rows[lower, j])
        overlap += rows[upper, j] * conj(rows[lower, j])
    gap = 0.5 * (upper_power - lower_power)
    sign = 2 * at_least(gap + _NUDGE, 0.0) / at_least(gap + _NUDGE, _TINY) - 1
    tangent = overlap / (gap + sign * (sqrt(gap * gap + abs2(overlap)) + _NUDGE))
    cosine = 1 / sqrt(1 + abs2(tangent))
    sine = tangent * cosine
    for j in range(n):
        u, v = rows[upper, j], rows[lower, j]
        rows[upper, j], rows[lower, j] = cosine * u + sine * v, cosine * v - conj(sine) * u
    return sum_over_bins(abs2(overlap) / (upper_power * lower_power))
