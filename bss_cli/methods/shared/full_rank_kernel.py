"""EM for the full-rank model, one bin at a time: x(t) is Gaussian with covariance S = sum of v_k(t) R_k.

With y = S^-1 x, the posterior second moment of image k is v_k R_k + v_k^2 R_k (y y^H - S^-1) R_k.
Both updates therefore need only the *surprise* y y^H - S^-1, which all sources share, and no matrix
per source and frame is ever formed.
"""

import numpy as np

from bss_cli.arrays import Complex, Indices, Real, f32
from bss_cli.dsp import hermitian
from bss_cli.dsp.elementary import log
from bss_cli.dsp.jit import kernel

# All relative to whitened data. The least eigenvalue of R, over their mean, suits single precision.
EIGENVALUE_FLOOR = 1e-4
VARIANCE_FLOOR = 1e-8
SILENCE = 1e-10


def fit(
    white: Complex,
    covariances: Complex,
    variances: Real,
    learn_covariances: bool,
    iterations: int,
    tolerance: float,
) -> tuple[Complex, Real, Real, Indices]:
    """Run EM on `white` (bins, components, frames) from R (bins, sources, components, components) and v.

    A bin stops once its cost, the mean negative log-likelihood, falls by less than `tolerance`.
    Returns R, v, the costs (bins, iterations) before each iteration, and each bin's iterations.
    """
    covariances = np.array(covariances, np.complex64, order="C")
    variances = np.maximum(variances, VARIANCE_FLOOR, dtype=f32, order="C")
    costs, counts = np.zeros((len(white), iterations), f32), np.zeros(len(white), np.int64)
    white = np.ascontiguousarray(white)
    _fit(white, covariances, variances, learn_covariances, f32(tolerance), costs, counts)
    return covariances, variances, costs, counts


def wiener_filter(white: Complex, covariances: Complex, variances: Real, back: Complex) -> Complex:
    """The images v_k R_k S^-1 x, taken to the microphones by `back`: (sources, bins, channels, frames)."""
    images = np.empty((variances.shape[1], *back.shape[:2], white.shape[2]), np.complex64)
    _wiener_filter(white, covariances, variances, back[:, None] @ covariances, images)
    return images


@kernel
def _fit(
    white: Complex,
    covariances: Complex,
    variances: Real,
    learn_covariances: bool,
    tolerance: np.float32,
    costs: Real,
    counts: Indices,
) -> None:
    n_bins, size, n_frames = white.shape
    n_sources = variances.shape[1]
    vectors = np.empty((2, 2, size, n_frames), f32)
    mixture, solved = vectors[0], vectors[1]
    surprise, pivots = np.empty((size * size, n_frames), f32), np.empty((size, n_frames), f32)
    present = np.empty(n_frames, f32)
    weights = np.empty((n_sources, n_frames), f32)
    columns, rows = np.empty((size * size, n_sources), f32), np.empty((n_sources, size * size), f32)
    kept = np.empty(n_sources, f32)
    matrices = np.empty((2, size, size), np.complex64)

    for f in range(n_bins):
        covariance, variance = covariances[f], variances[f]
        hermitian.split(white[f], mixture)
        n_present = _mark_present(mixture, present)
        for k in range(n_sources):
            _keep_definite(covariance[k], matrices[0])
        for step in range(costs.shape[1] if n_present else 0):
            _solve(mixture, covariance, variance, columns, surprise, pivots, solved)
            cost = _cost(mixture, solved, pivots, present) / n_present
            for later in range(step, costs.shape[1]):
                costs[f, later] = cost
            if step and abs(costs[f, step - 1] - cost) < tolerance:
                break
            hermitian.add_outer(solved, surprise)
            for k in range(n_sources):
                hermitian.pack(covariance[k], rows[k], f32(2))
            hermitian.combine(rows, surprise, weights)
            _update_variances(variance, weights, kept, present, size)
            if learn_covariances:
                hermitian.correlate(weights, surprise, rows)
                _update_covariances(covariance, rows, kept, n_present, matrices)
            counts[f] += 1


@kernel
def _mark_present(mixture: Real, present: Real) -> np.float32:
    """Digital silence says nothing about directions, so those frames are left out."""
    present.fill(0)
    for i in range(mixture.shape[1]):
        for t in range(len(present)):
            present[t] += mixture[0, i, t] ** 2 + mixture[1, i, t] ** 2
    count = f32(0)
    for t in range(len(present)):
        present[t] = present[t] > f32(SILENCE)
        count += present[t]
    return count


@kernel
def _solve(
    mixture: Real,
    covariance: Complex,
    variance: Real,
    columns: Real,
    packed: Real,
    pivots: Real,
    solved: Real,
) -> None:
    """Leave -S^-1 in `packed` and -S^-1 x in `solved`."""
    for k in range(len(covariance)):
        hermitian.pack(covariance[k], columns[:, k], f32(1))
    hermitian.combine(columns, variance, packed)
    hermitian.negative_inverse(packed, pivots, solved)
    hermitian.apply(packed, mixture, solved)


@kernel
def _cost(mixture: Real, solved: Real, pivots: Real, present: Real) -> np.float32:
    """The sum over frames of x^H S^-1 x + log det S."""
    total = f32(0)
    for i in range(len(pivots)):
        for t in range(len(present)):
            fit = mixture[0, i, t] * solved[0, i, t] + mixture[1, i, t] * solved[1, i, t]
            total -= present[t] * (fit + log(pivots[i, t]))
    return total


@kernel
def _update_variances(variance: Real, weights: Real, kept: Real, present: Real, size: int) -> None:
    """`weights` brings tr(R_k surprise) and leaves as v^2 / v_new; `kept` sums v / v_new."""
    for k in range(len(variance)):
        total = f32(0)
        for t in range(len(present)):
            old = variance[k, t]
            new = max(old + old * old * weights[k, t] / f32(size), f32(VARIANCE_FLOOR))
            ratio = present[t] * old / new
            variance[k, t], weights[k, t] = new, ratio * old
            total += ratio
        kept[k] = total


@kernel
def _update_covariances(
    covariance: Complex, sums: Real, kept: Real, count: np.float32, scratch: Complex
) -> None:
    """R becomes (kept R + R G R) / count, where `sums` holds each G, the weighted sum of surprises."""
    size = covariance.shape[1]
    gradient, product = scratch[0], scratch[1]
    scale = f32(1) / count
    for k in range(len(covariance)):
        hermitian.unpack(sums[k], gradient)
        for i in range(size):
            for j in range(size):
                total = np.complex64(kept[k] if i == j else f32(0))
                for m in range(size):
                    total += covariance[k, i, m] * gradient[m, j]
                product[i, j] = total * scale
        for i in range(size):
            for j in range(i + 1):
                total = np.complex64(0)
                for m in range(size):
                    total += product[i, m] * covariance[k, m, j]
                gradient[i, j] = total
        for i in range(size):
            covariance[k, i, i] = gradient[i, i].real
            for j in range(i):
                covariance[k, i, j], covariance[k, j, i] = gradient[i, j], gradient[i, j].conjugate()
        _keep_definite(covariance[k], product)


@kernel
def _keep_definite(matrix: Complex, scratch: Complex) -> None:
    """Load the diagonal, only if need be, until the least eigenvalue clears its floor."""
    size = len(matrix)
    floor = SILENCE
    for i in range(size):
        floor += EIGENVALUE_FLOOR * abs(matrix[i, i].real) / size
    for attempt in range(32):
        if hermitian.factor(matrix, floor, scratch):
            return
        for i in range(size):
            matrix[i, i] += floor * 2.0**attempt


@kernel
def _wiener_filter(
    white: Complex, covariances: Complex, variances: Real, gains: Complex, images: Complex
) -> None:
    n_bins, size, n_frames = white.shape
    n_sources, _, n_channels, _ = images.shape
    vectors = np.empty((2, 2, size, n_frames), f32)
    mixture, solved = vectors[0], vectors[1]
    packed, pivots = np.empty((size * size, n_frames), f32), np.empty((size, n_frames), f32)
    columns, image = np.empty((size * size, n_sources), f32), np.empty((2, n_frames), f32)
    for f in range(n_bins):
        hermitian.split(white[f], mixture)
        _solve(mixture, covariances[f], variances[f], columns, packed, pivots, solved)
        for k in range(n_sources):
            for channel in range(n_channels):
                image.fill(0)
                for i in range(size):
                    a, b = gains[f, k, channel, i].real, gains[f, k, channel, i].imag
                    for t in range(n_frames):
                        image[0, t] -= a * solved[0, i, t] - b * solved[1, i, t]
                        image[1, t] -= a * solved[1, i, t] + b * solved[0, i, t]
                for t in range(n_frames):
                    variance = variances[f, k, t]
                    images[k, f, channel, t] = complex(variance * image[0, t], variance * image[1, t])
