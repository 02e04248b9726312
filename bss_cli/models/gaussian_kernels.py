"""Kernels of `gaussians`, which names the arrays. Most work on the blocks of bins in `range(first, last)`.

`mixture` is (blocks, frames, components) and `covariances` (blocks, classes, components, components).
`variances` is (classes, frames, blocks), which NumPy can read as plain rows of bins.
"""

import numpy as np

from bss_cli.arrays import Complex, Flags, Indices, Real
from bss_cli.dsp import cholesky
from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import COMPLEX, WIDTH, Blocks, Lanes, abs2, at_least, conj, lanes, log, real

LOADING = 2e-5  # Of a covariance's mean eigenvalue. It bounds the condition for single precision.
TINY = 1e-12
_ROUNDING = np.float32(1e-6)


@inline
def _factor(
    mixture: Blocks,
    covariances: Blocks,
    variances: Blocks,
    active: Flags,
    block: int,
    frame: int,
    system: Blocks,
) -> None:
    """Set up S and x for one frame, and factor them."""
    size = mixture.shape[2]
    x, r, v, s = lanes(mixture), lanes(covariances), lanes(variances), lanes(system)
    for i in range(size):
        for j in range(i + 1):
            total = complex(TINY if i == j else 0.0)
            for k in range(len(active)):
                if active[k, frame]:
                    total += v[k, frame, block] * r[block, k, i, j]
            s[i, j] = total
        s[size, i] = conj(x[block, frame, i])
    cholesky.factor(system, size, _ROUNDING)


@kernel
def measure(
    first: int,
    last: int,
    mixture: Blocks,
    covariances: Blocks,
    variances: Blocks,
    active: Flags,
    rise: Blocks,
    fall: Blocks,
    steps: Real,
) -> None:
    """Write y^H R y to `rise` and tr(S^-1 R) to `fall`. Then move each R by its share in `steps` of R G R.

    G is the sum over frames of v (y y^H - S^-1), so a step of one over the frames is EM's.
    """
    _, n_frames, size = mixture.shape
    system, gradients = np.empty((size + 1, size), COMPLEX), np.empty((len(active), size, size), COMPLEX)
    r, v, s, g = lanes(covariances), lanes(variances), lanes(system), lanes(gradients)
    up, down, is_learning = lanes(rise), lanes(fall), steps.any()
    for block in range(first, last):
        for k in range(len(active)):
            for i in range(size):
                for j in range(i + 1):
                    g[k, i, j] = 0.0
        for t in range(n_frames):
            _factor(mixture, covariances, variances, active, block, t, system)
            cholesky.substitute(system, size)
            cholesky.invert(system, size)
            for k in range(len(active)):
                if active[k, t]:
                    up[k, t, block], down[k, t, block] = _slopes(r, block, k, s, size)
            for i in range(size if is_learning else 0):
                for j in range(i + 1):
                    surprise = conj(s[size, i]) * s[size, j] - s[i, j]
                    for k in range(len(active)):
                        if active[k, t]:
                            g[k, i, j] += v[k, t, block] * surprise
        for k in range(len(active)):
            if steps[k]:
                _move(covariances[block, k], gradients[k], steps[k], system)


@inline
def _slopes(r: Lanes, block: int, k: int, s: Lanes, size: int) -> tuple[Lanes, Lanes]:
    """y^H R y and tr(S^-1 R), from an inverted system."""
    fit, trace = 0.0, 0.0
    for i in range(size):
        row = 0.5 * real(r[block, k, i, i]) * conj(s[size, i])
        trace += 0.5 * real(r[block, k, i, i]) * real(s[i, i])
        for j in range(i):
            row += r[block, k, i, j] * conj(s[size, j])
            trace += real(r[block, k, i, j] * conj(s[i, j]))
        fit += real(row * s[size, i])
    return at_least(2 * fit, 0.0), at_least(2 * trace, TINY)


@kernel
def _move(covariance: Blocks, gradient: Blocks, step: np.float32, work: Blocks) -> None:
    size = len(covariance)
    r, g, product = lanes(covariance), lanes(gradient), lanes(work)
    for i in range(size):
        for j in range(i):
            g[j, i] = conj(g[i, j])
    for i in range(size):
        for j in range(size):
            total = 0j
            for m in range(size):
                total += r[i, m] * g[m, j]
            product[i, j] = total
    trace = 0.0
    for i in range(size):
        for j in range(i + 1):
            total = 0j
            for m in range(size):
                total += product[i, m] * r[m, j]
            g[i, j] = r[i, j] + step * total
        trace += at_least(real(g[i, i]), TINY)
    for i in range(size):
        for j in range(i):
            r[i, j], r[j, i] = g[i, j], conj(g[i, j])
        r[i, i] = at_least(real(g[i, i]), TINY) + trace * (LOADING / size)


@kernel
def solve(
    first: int,
    last: int,
    mixture: Blocks,
    covariances: Blocks,
    variances: Blocks,
    active: Flags,
    solved: Blocks,
    costs: Blocks,
) -> None:
    """Write y, shaped like the mixture. Unless `costs` (frames, blocks) is empty: x^H y + log det S."""
    _, n_frames, size = mixture.shape
    system = np.empty((size + 1, size), COMPLEX)
    y, s, cost = lanes(solved), lanes(system), lanes(costs)
    for block in range(first, last):
        for t in range(n_frames):
            _factor(mixture, covariances, variances, active, block, t, system)
            if len(costs):
                total = 0.0
                for i in range(size):
                    total += abs2(s[size, i]) - 2 * log(real(s[i, i]))
                cost[t, block] = total
            cholesky.substitute(system, size)
            for i in range(size):
                y[block, t, i] = conj(s[size, i])


@kernel
def image(
    solved: Blocks, gains: Blocks, channel: int, variances: Real, frames: Indices, spectra: Complex
) -> None:
    """Write one class's v R y at one channel and in `frames`. `variances` and `spectra` have rows of bins."""
    n_blocks, _, size = solved.shape
    point = np.empty(1, COMPLEX)
    y, gain, total, parts = lanes(solved), lanes(gains), lanes(point), point.view(np.float32)
    for block in range(n_blocks):
        for row, t in enumerate(frames):
            total[0] = 0.0
            for i in range(size):
                total[0] += gain[block, channel, i] * y[block, t, i]
            for lane in range(WIDTH):
                f = np.uintp(block * WIDTH + lane)
                spectra[row, f] = complex(
                    variances[t, f] * parts[lane], variances[t, f] * parts[WIDTH + lane]
                )


@kernel
def scatter(
    first: int, last: int, mixture: Blocks, weights: Blocks, active: Flags, covariances: Blocks
) -> None:
    """Write each class's weighted sum of x x^H. `weights` is shaped like the variances."""
    _, n_frames, size = mixture.shape
    x, weight, r = lanes(mixture), lanes(weights), lanes(covariances)
    for block in range(first, last):
        for k in range(len(active)):
            for i in range(size):
                for j in range(i + 1):
                    total = 0j
                    for t in range(n_frames):
                        if active[k, t]:
                            total += weight[k, t, block] * (x[block, t, i] * conj(x[block, t, j]))
                    r[block, k, j, i], r[block, k, i, j] = conj(total), total


@kernel
def powers(first: int, last: int, mixture: Blocks, out: Blocks) -> None:
    """Write the mean over the components of |x|^2, as (frames, blocks)."""
    _, n_frames, size = mixture.shape
    x, power = lanes(mixture), lanes(out)
    for block in range(first, last):
        for t in range(n_frames):
            total = 0.0
            for i in range(size):
                total += abs2(x[block, t, i])
            power[t, block] = total / size


@kernel
def multiply(first: int, last: int, left: Blocks, right: Blocks, out: Blocks) -> None:
    """out = left @ right^T in each bin."""
    a, b, product = lanes(left), lanes(right), lanes(out)
    for block in range(first, last):
        for i in range(left.shape[1]):
            for j in range(right.shape[1]):
                total = 0j
                for m in range(left.shape[2]):
                    total += a[block, i, m] * b[block, j, m]
                product[block, i, j] = total
