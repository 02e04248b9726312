"""Kernels that both `vem` and `block-mnmf` use, each for one block of bins (see `bss_cli.runtime.lanes`).

Results are written to the last arguments. In the symbols of Kounades-Bastian et al. (2016):

    mixture   (frames, channels)             x
    mixing    (frames, sources * channels)   the posterior mean of a, which is A column after column
    gram      (frames, sources, sources)     U = E[A^H A]
    noise     (frames,)                      v
    variance  (frames, sources)              the sum of w h over each source's components
    sources   (frames, sources)              the posterior mean of s
    moments   (frames, sources, sources)     Q = E[s s^H]
"""

from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import Blocks, Lanes, abs2, at_least, conj, lanes, log, real


@inline
def set_hermitian(stack: Lanes, at: int, row: int, column: int, value: Lanes) -> None:
    stack[at, column, row] = conj(value)
    stack[at, row, column] = value


@inline
def invert(stack: Lanes, at: int, size: int) -> Lanes:
    """Invert the positive definite `stack[at]` in place by symmetric sweeps. Returns its determinant."""
    determinant = 1.0
    for k in range(size):
        pivot = real(stack[at, k, k])
        determinant *= pivot
        scale = 1 / pivot
        for i in range(size):
            if i != k:
                factor = stack[at, i, k] * scale
                for j in range(i + 1):
                    if j != k:
                        set_hermitian(stack, at, i, j, stack[at, i, j] - factor * stack[at, k, j])
        for i in range(size):
            set_hermitian(stack, at, i, k, stack[at, i, k] * scale)
        stack[at, k, k] = -scale
    for i in range(size):
        for j in range(size):
            stack[at, i, j] = -stack[at, i, j]
    return determinant


@kernel
def infer_sources(
    mixture: Blocks,
    mixing: Blocks,
    gram: Blocks,
    noise: Blocks,
    variance: Blocks,
    sources: Blocks,
    moments: Blocks,
    slope: Blocks,
    evidence: Blocks,
) -> None:
    """The E-S step (equations 27 and 28).

    `slope` (frames, sources) gets the free energy's derivative by `variance`, which is all that the E-C step
    needs. `evidence` (1,) gets the free energy's terms in x and s, less the constant log(pi).
    """
    (n_frames, n_channels), n_sources = mixture.shape, sources.shape[1]
    x, a, u, v = lanes(mixture), lanes(mixing), lanes(gram), lanes(noise)
    prior, s, q, gradient = lanes(variance), lanes(sources), lanes(moments), lanes(slope)
    total = 0.0
    for t in range(n_frames):
        precision = 1 / v[t]
        determinant = 1.0
        for j in range(n_sources):
            determinant *= prior[t, j]
            for r in range(n_sources):
                q[t, j, r] = u[t, j, r] * precision
            q[t, j, j] += 1 / prior[t, j]
            s[t, j] = 0.0
        determinant *= invert(q, t, n_sources)

        for r in range(n_sources):
            matched = 0.0
            for i in range(n_channels):
                matched += conj(a[t, r * n_channels + i]) * x[t, i]
            for j in range(n_sources):
                s[t, j] += q[t, j, r] * (matched * precision)
        for j in range(n_sources):
            for r in range(n_sources):
                q[t, j, r] += s[t, j] * conj(s[t, r])
            gradient[t, j] = (real(q[t, j, j]) - prior[t, j]) / (prior[t, j] * prior[t, j])

        for i in range(n_channels):
            residual = x[t, i]
            for j in range(n_sources):
                residual -= a[t, j * n_channels + i] * s[t, j]
            total -= real(conj(x[t, i]) * residual) * precision
            determinant *= v[t]
        total -= log(determinant)
    lanes(evidence)[0] = total


@kernel
def estimate_noise(
    mixture: Blocks,
    mixing: Blocks,
    gram: Blocks,
    sources: Blocks,
    moments: Blocks,
    floor: Blocks,
    noise: Blocks,
) -> None:
    """The M-V step (equation 33): one variance for all these frames, and no less than `floor` (1,)."""
    (n_frames, n_channels), n_sources = mixture.shape, sources.shape[1]
    x, a, u, s, q, v = (
        lanes(mixture),
        lanes(mixing),
        lanes(gram),
        lanes(sources),
        lanes(moments),
        lanes(noise),
    )
    total = 0.0
    for t in range(n_frames):
        for j in range(n_sources):
            for r in range(n_sources):
                total += real(u[t, j, r] * q[t, r, j])
        for i in range(n_channels):
            model = 0.0
            for j in range(n_sources):
                model += a[t, j * n_channels + i] * s[t, j]
            total += abs2(x[t, i]) - 2 * real(conj(x[t, i]) * model)
    for t in range(n_frames):
        v[t] = at_least(total / (n_frames * n_channels), lanes(floor)[0])


@kernel
def estimate_mixing(
    mixture: Blocks, sources: Blocks, moments: Blocks, scratch: Blocks, mixing: Blocks, gram: Blocks
) -> None:
    """One matrix for all these frames: A = (sum of x s^H) (sum of Q)^-1. `scratch` is like one Q."""
    (n_frames, n_channels), n_sources = mixture.shape, sources.shape[1]
    x, s, q, a, u = lanes(mixture), lanes(sources), lanes(moments), lanes(mixing), lanes(gram)
    inverse = lanes(scratch)
    for j in range(n_sources):
        for r in range(n_sources):
            total = 0.0
            for t in range(n_frames):
                total += q[t, j, r]
            inverse[0, j, r] = total
        for i in range(n_channels):
            a[0, j * n_channels + i] = 0.0
    invert(inverse, 0, n_sources)

    for i in range(n_channels):
        for r in range(n_sources):
            total = 0.0
            for t in range(n_frames):
                total += x[t, i] * conj(s[t, r])
            for j in range(n_sources):
                a[0, j * n_channels + i] += total * inverse[0, r, j]

    for j in range(n_sources):
        for r in range(n_sources):
            total = 0.0
            for i in range(n_channels):
                total += conj(a[0, j * n_channels + i]) * a[0, r * n_channels + i]
            for t in range(n_frames):
                u[t, j, r] = total
    for t in range(1, n_frames):
        for m in range(n_sources * n_channels):
            a[t, m] = a[0, m]
