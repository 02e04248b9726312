"""EM for the full-rank model, one bin at a time: x(t) is Gaussian with covariance S = sum of v_k(t) R_k.

With y = S^-1 x, the posterior second moment of image k is v_k R_k + v_k^2 R_k (y y^H - S^-1) R_k.
Both updates therefore need only the *surprise* y y^H - S^-1, which all sources share, and no matrix
per source and frame is ever formed. The kernels' lanes are frames.
"""

import numpy as np

from bss_cli.arrays import Complex, Indices, Real, f32
from bss_cli.dsp import cholesky, hermitian
from bss_cli.dsp.elementary import log
from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import (
    COMPLEX,
    REAL,
    WIDTH,
    Blocks,
    abs2,
    at_least,
    conj,
    imag,
    lanes,
    real,
    sum_over_bins,
)

# All relative to whitened data. The least eigenvalue of R, over their mean, suits single precision.
EIGENVALUE_FLOOR = 1e-4
VARIANCE_FLOOR = 1e-8
SILENCE = 1e-10
_ROUNDING = f32(2**-23)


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
    n_sources, n_blocks = variances.shape[1], -(-n_frames // WIDTH)
    mixture, present = np.zeros((2, size, n_blocks), REAL), np.empty(n_blocks, REAL)
    variance, proposed = np.zeros((n_sources, n_blocks), REAL), np.zeros((n_sources, n_blocks), REAL)
    system, pivots = np.empty((size + 1, size), COMPLEX), np.empty((size, n_blocks), REAL)
    sums, kept = np.empty((n_sources, size, size), COMPLEX), np.empty(n_sources, f32)
    matrices = np.empty((2, size, size), np.complex64)

    for f in range(n_bins):
        covariance = covariances[f]
        hermitian.split(white[f], mixture.view(f32))
        _copy(variances[f], variance.view(f32), n_frames)
        n_present = _mark_present(mixture, present)
        for k in range(n_sources):
            _keep_definite(covariance[k], matrices[0])
        for step in range(costs.shape[1] if n_present else 0):
            sums.view(f32).fill(0)
            kept.fill(0)
            misfit = f32(0)
            for block in range(n_blocks):
                _factor(mixture, covariance, variance, block, system)
                misfit += _surprise(system, present, block, pivots)
                _propose(system, covariance, variance, present, block, proposed, kept, sums)
            cost = (misfit + _log_determinants(pivots.view(f32), present.view(f32))) / n_present
            for later in range(step, costs.shape[1]):
                costs[f, later] = cost
            if step and abs(costs[f, step - 1] - cost) < tolerance:
                break
            variance, proposed = proposed, variance
            if learn_covariances:
                _update_covariances(covariance, sums, kept, n_present, matrices)
            counts[f] += 1
        _copy(variance.view(f32), variances[f], n_frames)


@inline
def _copy(rows: Real, out: Real, n_frames: int) -> None:
    """Variances to or from whole blocks. Any positive value serves for the padding."""
    for k in range(len(rows)):
        for t in range(n_frames):
            out[k, t] = rows[k, t]
        for t in range(n_frames, out.shape[1]):
            out[k, t] = 1


@inline
def _mark_present(mixture: Blocks, present: Blocks) -> np.float32:
    """Digital silence says nothing about directions, so those frames are left out."""
    x, heard = lanes(mixture), lanes(present)
    for block in range(len(present)):
        power = 0.0
        for i in range(mixture.shape[1]):
            power += abs2(x[0, i, block]) + abs2(x[1, i, block])
        heard[block] = power
    flags, count = present.view(f32), f32(0)
    for t in range(len(flags)):
        flags[t] = f32(1) if flags[t] > f32(SILENCE) else f32(0)
        count += flags[t]
    return count


@inline
def _factor(mixture: Blocks, covariance: Complex, variance: Blocks, block: int, system: Blocks) -> None:
    """Set up S and x for one block of frames, and factor them."""
    x, v, s, size = lanes(mixture), lanes(variance), lanes(system), mixture.shape[1]
    for i in range(size):
        diagonal = 0.0
        for k in range(len(variance)):
            diagonal += v[k, block] * covariance[k, i, i].real
        s[i, i], s[size, i] = diagonal, x[0, i, block] - 1j * x[1, i, block]
        for j in range(i):
            total = 0j
            for k in range(len(variance)):
                total += v[k, block] * covariance[k, i, j]
            s[i, j] = total
    cholesky.factor(system, size, _ROUNDING)


@inline
def _surprise(system: Blocks, present: Blocks, block: int, pivots: Blocks) -> np.float32:
    """Turn the factored system into the surprise. Keeps its pivots, and returns the sum of x^H S^-1 x."""
    s, pivot, size = lanes(system), lanes(pivots), len(pivots)
    misfit = 0.0
    for i in range(size):
        misfit += abs2(s[size, i])
        pivot[i, block] = real(s[i, i])
    cholesky.substitute(system, size)
    cholesky.invert(system, size)
    for i in range(size):
        for j in range(i + 1):
            s[i, j] = conj(s[size, i]) * s[size, j] - s[i, j]
    return f32(sum_over_bins(lanes(present)[block] * misfit))


@inline
def _propose(
    surprise: Blocks,
    covariance: Complex,
    variance: Blocks,
    present: Blocks,
    block: int,
    proposed: Blocks,
    kept: Real,
    sums: Blocks,
) -> None:
    """The next variances. `kept` sums v / v_new, and `sums` the surprise times v^2 / v_new."""
    s, v, new, total, size = lanes(surprise), lanes(variance), lanes(proposed), lanes(sums), sums.shape[1]
    heard = lanes(present)
    for k in range(len(variance)):
        trace = 0.0
        for i in range(size):
            trace += f32(0.5) * covariance[k, i, i].real * real(s[i, i])
            for j in range(i):
                trace += real(conj(s[i, j]) * covariance[k, i, j])
        old = v[k, block]
        new[k, block] = at_least(old + old * old * trace * f32(2 / size), VARIANCE_FLOOR)
        ratio = heard[block] * old / new[k, block]
        kept[k] += sum_over_bins(ratio)
        weight = ratio * old
        for i in range(size):
            for j in range(i + 1):
                total[k, i, j] += weight * s[i, j]


@kernel
def _log_determinants(inverse_pivots: Real, present: Real) -> np.float32:
    """The sum over frames of log det S."""
    total = f32(0)
    for i in range(len(inverse_pivots)):
        for t in range(len(present)):
            total += present[t] * log(inverse_pivots[i, t])
    return f32(-2) * total


@kernel
def _update_covariances(
    covariance: Complex, sums: Blocks, kept: Real, count: np.float32, scratch: Complex
) -> None:
    """R becomes (kept R + R G R) / count, where `sums` holds each G, the weighted sum of surprises."""
    size = covariance.shape[1]
    gradient, product = scratch[0], scratch[1]
    scale = f32(1) / count
    for k in range(len(covariance)):
        for i in range(size):
            for j in range(i + 1):
                entry = lanes(sums)[k, i, j]
                gradient[i, j] = complex(sum_over_bins(real(entry)), sum_over_bins(imag(entry)))
                gradient[j, i] = gradient[i, j].conjugate()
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
    n_sources, n_blocks = len(images), -(-n_frames // WIDTH)
    mixture, variance = np.zeros((2, size, n_blocks), REAL), np.zeros((n_sources, n_blocks), REAL)
    system, image = np.empty((size + 1, size), COMPLEX), np.empty((2, n_blocks), REAL)
    solved = np.empty((n_blocks, size), COMPLEX)
    s, y, v, out, parts = lanes(system), lanes(solved), lanes(variance), lanes(image), image.view(f32)
    for f in range(n_bins):
        covariance = covariances[f]
        hermitian.split(white[f], mixture.view(f32))
        _copy(variances[f], variance.view(f32), n_frames)
        for block in range(n_blocks):
            _factor(mixture, covariance, variance, block, system)
            cholesky.substitute(system, size)
            for i in range(size):
                y[block, i] = conj(s[size, i])
        for k, channel in np.ndindex(n_sources, images.shape[2]):
            for block in range(n_blocks):
                total = 0j
                for i in range(size):
                    total += gains[f, k, channel, i] * y[block, i]
                out[0, block], out[1, block] = v[k, block] * real(total), v[k, block] * imag(total)
            for t in range(n_frames):
                images[k, f, channel, t] = complex(parts[0, t], parts[1, t])
