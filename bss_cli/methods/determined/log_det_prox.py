"""The proximal step of -log |det W| (Algorithm 2), across bins.

Each singular value s becomes (s + sqrt(s^2 + 4 step)) / 2. Matrices are planes, (n, n, 2, bins).
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.elementary import f32
from bss_cli.dsp.jit import inline, kernel

_TINY = f32(1e-30)
_BINS_PER_TILE = 128
_MAX_SWEEPS = 12
# Jacobi's method converges quadratically, so the sweep that starts below this ends at rounding error.
_LAST_SWEEP_COHERENCE = f32(1e-6)


def log_det_prox(matrices: Real, step: float) -> None:
    """Apply the step in place."""
    (_closed_form if len(matrices) == 2 else _by_rotations)(matrices, f32(step))


@kernel
def _closed_form(matrices: Real, step: np.float32) -> None:
    """For 2 x 2 matrices, with no singular vectors.

    B = adj(A)^H det(A) / |det(A)| is A with its two singular values exchanged, so the answer is a
    combination of A and B.
    """
    a, b, c, d = matrices[0, 0], matrices[0, 1], matrices[1, 0], matrices[1, 1]
    for f in range(matrices.shape[-1]):
        a_re, a_im, b_re, b_im = a[0, f], a[1, f], b[0, f], b[1, f]
        c_re, c_im, d_re, d_im = c[0, f], c[1, f], d[0, f], d[1, f]
        det_re = a_re * d_re - a_im * d_im - b_re * c_re + b_im * c_im + f32(1e-15)
        det_im = a_re * d_im + a_im * d_re - b_re * c_im - b_im * c_re
        det = np.sqrt(det_re * det_re + det_im * det_im) + _TINY
        energy = a_re * a_re + a_im * a_im + b_re * b_re + b_im * b_im
        energy += c_re * c_re + c_im * c_im + d_re * d_re + d_im * d_im
        total = np.sqrt(energy + f32(2) * det)  # s1 + s2
        product = np.sqrt(det * det + f32(4) * step * (energy + f32(4) * step))
        roots = np.sqrt(energy + f32(8) * step + f32(2) * product)  # The sum of sqrt(s^2 + 4 step).
        keep = f32(0.5) + f32(0.25) * (roots / total + total / roots)
        swap = f32(0.25) * (roots / total - total / roots) / det
        re, im = swap * det_re, swap * det_im
        a[0, f], a[1, f] = keep * a_re + re * d_re + im * d_im, keep * a_im + im * d_re - re * d_im
        b[0, f], b[1, f] = keep * b_re - re * c_re - im * c_im, keep * b_im - im * c_re + re * c_im
        c[0, f], c[1, f] = keep * c_re - re * b_re - im * b_im, keep * c_im - im * b_re + re * b_im
        d[0, f], d[1, f] = keep * d_re + re * a_re + im * a_im, keep * d_im + im * a_re - re * a_im


@kernel
def _by_rotations(matrices: Real, step: np.float32) -> None:
    """One-sided Jacobi: rotating the rows of [A, I] until A's are orthogonal gives [S V^H, U^H]."""
    n, n_bins = len(matrices), matrices.shape[-1]
    rows = np.empty((n, 2 * n, 2, _BINS_PER_TILE), np.float32)
    work = np.empty((4, _BINS_PER_TILE), np.float32)
    for start in range(0, n_bins, _BINS_PER_TILE):
        width = min(_BINS_PER_TILE, n_bins - start)
        for i in range(n):
            for j in range(n):
                for part in range(2):
                    source = matrices[i, j, part, start:]
                    for f in range(width):
                        rows[i, j, part, f] = source[f]
                        rows[i, n + j, part, f] = f32(i == j and part == 0)
        for _ in range(_MAX_SWEEPS):
            n_coherent = 0
            for i in range(n):
                for j in range(i):
                    n_coherent += _orthogonalise(rows[i], rows[j], work, width)
            if n_coherent == 0:
                break
        _add_growth(rows, step, work[0], matrices, start, width)


@inline
def _orthogonalise(upper: Real, lower: Real, work: Real, width: int) -> int:
    """Rotate two rows. Returns the number of bins in which they were far from orthogonal."""
    for k in range(4):
        for f in range(width):
            work[k, f] = 0
    for j in range(len(upper) // 2):
        for f in range(width):
            u_re, u_im, v_re, v_im = upper[j, 0, f], upper[j, 1, f], lower[j, 0, f], lower[j, 1, f]
            work[0, f] += u_re * u_re + u_im * u_im
            work[1, f] += v_re * v_re + v_im * v_im
            work[2, f] += u_re * v_re + u_im * v_im
            work[3, f] += u_im * v_re - u_re * v_im
    n_coherent = 0
    for f in range(width):
        overlap = work[2, f] * work[2, f] + work[3, f] * work[3, f]
        n_coherent += overlap > _LAST_SWEEP_COHERENCE * work[0, f] * work[1, f]
        gap = f32(0.5) * (work[0, f] - work[1, f])
        slope = f32(1) / (gap + np.copysign(np.sqrt(gap * gap + overlap) + f32(1e-15), gap))
        work[0, f] = f32(1) / np.sqrt(f32(1) + overlap * slope * slope)
        work[2, f] *= slope * work[0, f]
        work[3, f] *= slope * work[0, f]
    for j in range(len(upper)):
        for f in range(width):
            u_re, u_im, v_re, v_im = upper[j, 0, f], upper[j, 1, f], lower[j, 0, f], lower[j, 1, f]
            cosine, s_re, s_im = work[0, f], work[2, f], work[3, f]
            upper[j, 0, f] = cosine * u_re + s_re * v_re - s_im * v_im
            upper[j, 1, f] = cosine * u_im + s_re * v_im + s_im * v_re
            lower[j, 0, f] = cosine * v_re - s_re * u_re - s_im * u_im
            lower[j, 1, f] = cosine * v_im - s_re * u_im + s_im * u_re
    return n_coherent


@inline
def _add_growth(rows: Real, step: np.float32, growth: Real, matrices: Real, start: int, width: int) -> None:
    """A += U diag(new s / s - 1) S V^H."""
    n = len(rows)
    for k in range(n):
        for f in range(width):
            growth[f] = _TINY
        for j in range(n):
            for f in range(width):
                growth[f] += rows[k, j, 0, f] * rows[k, j, 0, f] + rows[k, j, 1, f] * rows[k, j, 1, f]
        for f in range(width):
            growth[f] = f32(0.5) * (np.sqrt(f32(1) + f32(4) * step / growth[f]) - f32(1))
        for i in range(n):
            for j in range(n):
                u, v = rows[k, n + i], rows[k, j]
                real, imaginary = matrices[i, j, 0, start:], matrices[i, j, 1, start:]
                for f in range(width):
                    real[f] += growth[f] * (u[0, f] * v[0, f] + u[1, f] * v[1, f])
                    imaginary[f] += growth[f] * (u[0, f] * v[1, f] - u[1, f] * v[0, f])
