"""The E-A step of Kounades-Bastian et al. (2016): a Kalman smoother over the mixing vector of each bin.

The posterior precision of the whole walk is block tridiagonal. Eliminating it frame by frame gives what
equations 13 to 22 give, with one inversion a frame and without counting the last frame twice.
`source_kernels` names the arrays; `size` is sources * channels.
"""

from bss_cli.methods.moving.source_kernels import invert, set_hermitian
from bss_cli.runtime.jit import kernel
from bss_cli.runtime.lanes import Blocks, conj, lanes, log


@kernel
def filter_forward(
    mixture: Blocks,
    sources: Blocks,
    moments: Blocks,
    noise: Blocks,
    origin: Blocks,
    stiffness: Blocks,
    mixing: Blocks,
    covariance: Blocks,
    gain: Blocks,
    entropy: Blocks,
) -> None:
    """The forward pass, for a walk from `origin` (size,) whose steps have the precision `stiffness`.

    Given a[t + 1], a[t] is left with the mean `mixing[t] + gain[t] @ a[t + 1]` and with `covariance[t]`.
    `entropy` (1,) gets the sum of those covariances' log determinants.
    """
    (n_frames, n_channels), n_sources, size = mixture.shape, sources.shape[1], mixing.shape[1]
    x, s, q, v, first = lanes(mixture), lanes(sources), lanes(moments), lanes(noise), lanes(origin)
    spring, a, c, g = lanes(stiffness), lanes(mixing), lanes(covariance), lanes(gain)
    total = 0.0
    for t in range(n_frames):
        precision = 1 / v[t]
        n_neighbours = 2 if t < n_frames - 1 else 1
        for m in range(size):
            for n in range(m + 1):
                value = n_neighbours * spring[m, n]
                for k in range(size if t else 0):
                    value -= spring[m, k] * g[t - 1, k, n]
                set_hermitian(c, t, m, n, value)
        for j in range(n_sources):
            for r in range(n_sources):
                for i in range(n_channels):
                    c[t, j * n_channels + i, r * n_channels + i] += q[t, r, j] * precision
        total -= log(invert(c, t, size))

        for m in range(size):
            mean = 0.0
            for n in range(size):
                value = 0.0
                for k in range(size):
                    value += c[t, m, k] * spring[k, n]
                g[t, m, n] = value
                mean += value * (a[t - 1, n] if t else first[n])
            for j in range(n_sources):
                value = 0.0
                for i in range(n_channels):
                    value += c[t, m, j * n_channels + i] * x[t, i]
                mean += value * (conj(s[t, j]) * precision)  # Equation 39.
            a[t, m] = mean
    lanes(entropy)[0] = total


@kernel
def smooth_backward(gain: Blocks, scratch: Blocks, mixing: Blocks, covariance: Blocks, steps: Blocks) -> None:
    """The backward pass: turns `mixing` and `covariance` into the marginals (equations 19 and 20).

    `steps` (1, size, size) gets the bracket of equation 37. `scratch` is (size, size).
    """
    n_frames, size = mixing.shape
    g, cross, a, c, total = lanes(gain), lanes(scratch), lanes(mixing), lanes(covariance), lanes(steps)
    for m in range(size):
        for n in range(size):
            total[0, m, n] = 0.0
    for t in range(n_frames - 2, -1, -1):
        for m in range(size):
            mean = a[t, m]
            for n in range(size):
                mean += g[t, m, n] * a[t + 1, n]
                value = 0.0
                for k in range(size):
                    value += g[t, m, k] * c[t + 1, k, n]
                cross[m, n] = value
            a[t, m] = mean
        for m in range(size):
            step = a[t + 1, m] - a[t, m]
            for n in range(m + 1):
                value = c[t, m, n]
                for k in range(size):
                    value += cross[m, k] * conj(g[t, n, k])
                set_hermitian(c, t, m, n, value)
                value += c[t + 1, m, n] - cross[m, n] - conj(cross[n, m])
                total[0, m, n] += value + step * conj(a[t + 1, n] - a[t, n])
    for m in range(size):
        for n in range(m + 1):
            set_hermitian(total, 0, m, n, total[0, m, n] + c[0, m, n])


@kernel
def expect_gram(mixing: Blocks, covariance: Blocks, gram: Blocks) -> None:
    """Equation 25."""
    n_frames, n_sources, _ = gram.shape
    n_channels = mixing.shape[1] // n_sources
    a, c, u = lanes(mixing), lanes(covariance), lanes(gram)
    for t in range(n_frames):
        for j in range(n_sources):
            for r in range(j + 1):
                value = 0.0
                for i in range(n_channels):
                    m, n = j * n_channels + i, r * n_channels + i
                    value += conj(a[t, m]) * a[t, n] + c[t, n, m]
                set_hermitian(u, t, j, r, value)
