"""Kernels of `gaussians`, which names the arrays. Each works on the blocks of bins in `range(first, last)`.

`mixture` is (blocks, frames, components) and `covariances` (blocks, classes, components, components).
`variances` is (classes, frames, blocks), which NumPy can read as plain rows of bins.
"""

import numpy as np

from bss_cli.arrays import Flags, Real
from bss_cli.dsp.jit import kernel
from bss_cli.dsp.lanes import COMPLEX, REAL, Blocks, abs2, at_least, conj, lanes, log, real

LOADING = 2e-5  # Of a covariance's mean eigenvalue. It bounds the condition for single precision.
TINY = 1e-12


@kernel
def _solve(
    mixture: Blocks,
    covariances: Blocks,
    variances: Blocks,
    active: Flags,
    block: int,
    frame: int,
    work: Blocks,
    pivots: Blocks,
) -> None:
    """Leave the lower triangle of -S^-1 in `work`, and y = S^-1 x in its last row, by the sweep operator."""
    size = mixture.shape[2]
    x, r, v, s, pivot = lanes(mixture), lanes(covariances), lanes(variances), lanes(work), lanes(pivots)
    for i in range(size):
        for j in range(i + 1):
            s[i, j] = TINY if i == j else 0.0
        s[size, i] = conj(x[block, frame, i])
    for k in range(len(active)):
        if active[k, frame]:
            for i in range(size):
                for j in range(i + 1):
                    s[i, j] += v[k, frame, block] * r[block, k, i, j]
    for i in range(size):
        pivot[i] = real(s[i, i]) * (LOADING / 10)  # Rounding must not take a pivot below this.

    for p in range(size):
        pivot[p] = at_least(real(s[p, p]), pivot[p])
        scale = 1 / pivot[p]
        for i in range(size + 1):  # The spare row keeps column p.
            s[size + 1, i] = s[i, p] if i > p else conj(s[p, i])
        for i in range(size + 1):
            share = s[size + 1, i] * scale
            for j in range(min(i + 1, size)):
                s[i, j] -= share * conj(s[size + 1, j])
        for i in range(p):
            s[p, i] = conj(s[size + 1, i]) * scale
        for i in range(p + 1, size + 1):
            s[i, p] = s[size + 1, i] * scale
        s[p, p] = -scale
    for i in range(size):
        s[size, i] = conj(s[size, i])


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
    work, pivots = np.empty((size + 2, size + 1), COMPLEX), np.empty(size, REAL)
    gradients = np.empty((len(active), size, size), COMPLEX)
    r, v, s, g = lanes(covariances), lanes(variances), lanes(work), lanes(gradients)
    up, down = lanes(rise), lanes(fall)
    for block in range(first, last):
        for k in range(len(active)):
            for i in range(size):
                for j in range(i + 1):
                    g[k, i, j] = 0.0
        for t in range(n_frames):
            _solve(mixture, covariances, variances, active, block, t, work, pivots)
            for k in range(len(active)):
                if not active[k, t]:
                    continue
                fit, trace = 0.0, 0.0
                for i in range(size):
                    row = 0.5 * real(r[block, k, i, i]) * s[size, i]
                    trace += 0.5 * real(r[block, k, i, i]) * real(s[i, i])
                    for j in range(i):
                        row += r[block, k, i, j] * s[size, j]
                        trace += real(r[block, k, i, j] * conj(s[i, j]))
                    fit += real(row * conj(s[size, i]))
                up[k, t, block], down[k, t, block] = at_least(2 * fit, 0.0), at_least(-2 * trace, TINY)
                for i in range(size if steps[k] else 0):
                    for j in range(i + 1):
                        g[k, i, j] += v[k, t, block] * (s[size, i] * conj(s[size, j]) + s[i, j])
        for k in range(len(active)):
            if steps[k]:
                _move(covariances[block, k], gradients[k], steps[k], work)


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
    work, pivots = np.empty((size + 2, size + 1), COMPLEX), np.empty(size, REAL)
    x, y, s, pivot, cost = lanes(mixture), lanes(solved), lanes(work), lanes(pivots), lanes(costs)
    for block in range(first, last):
        for t in range(n_frames):
            _solve(mixture, covariances, variances, active, block, t, work, pivots)
            for i in range(size):
                y[block, t, i] = s[size, i]
            if len(costs):
                total = 0.0
                for i in range(size):
                    total += real(conj(x[block, t, i]) * s[size, i]) + log(pivot[i])
                cost[t, block] = total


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
