"""Many small Hermitian matrices at once, for kernels.

A stack is *packed* as real planes (size * size, count): plane `i * size + j` holds the real part of entry
(i, j) where i >= j, and its mirror plane `j * size + i` the imaginary part. Every operation is then a
loop along the planes, which vectorises whatever the size.
"""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.runtime.jit import inline, kernel


@inline
def split(vectors: Complex, parts: Real) -> None:
    """Complex (size, count) to real and imaginary planes (2, size, count)."""
    for i in range(vectors.shape[0]):
        for t in range(vectors.shape[1]):
            parts[0, i, t], parts[1, i, t] = vectors[i, t].real, vectors[i, t].imag


@inline
def unpack(row: Real, matrix: Complex) -> None:
    size = len(matrix)
    for i in range(size):
        matrix[i, i] = row[i * size + i]
        for j in range(i):
            matrix[i, j] = complex(row[i * size + j], row[j * size + i])
            matrix[j, i] = complex(row[i * size + j], -row[j * size + i])


@kernel
def add_outer(vectors: Real, packed: Real) -> None:
    """Add x x^H to each matrix, for the split vectors x."""
    _, size, count = vectors.shape
    re, im = vectors[0], vectors[1]
    for i in range(size):
        for t in range(count):
            packed[i * size + i, t] += re[i, t] * re[i, t] + im[i, t] * im[i, t]
        for j in range(i):
            for t in range(count):
                packed[i * size + j, t] += re[i, t] * re[j, t] + im[i, t] * im[j, t]
                packed[j * size + i, t] += im[i, t] * re[j, t] - re[i, t] * im[j, t]


@kernel
def apply(packed: Real, vectors: Real, out: Real) -> None:
    """Multiply each split vector by its matrix."""
    _, size, count = vectors.shape
    re, im = vectors[0], vectors[1]
    for i in range(size):
        for t in range(count):
            out[0, i, t] = packed[i * size + i, t] * re[i, t]
            out[1, i, t] = packed[i * size + i, t] * im[i, t]
        for j in range(size):
            if j != i:
                lower, upper = max(i, j) * size + min(i, j), min(i, j) * size + max(i, j)
                sign = f32(1 if i > j else -1)
                for t in range(count):
                    a, b = packed[lower, t], sign * packed[upper, t]
                    out[0, i, t] += a * re[j, t] - b * im[j, t]
                    out[1, i, t] += a * im[j, t] + b * re[j, t]


@kernel
def negative_inverse(packed: Real, pivots: Real, column: Real) -> None:
    """Replace each positive definite matrix A by -A^-1, with the sweep operator.

    `pivots` (size, count) receives numbers whose product is 1 / det A. `column` (2, size, count) is scratch.
    """
    size, count = pivots.shape
    re, im = column[0], column[1]
    for p in range(size):
        for t in range(count):
            pivots[p, t] = f32(1) / packed[p * size + p, t]
            packed[p * size + p, t] = -pivots[p, t]
        for i in range(size):
            if i == p:
                continue
            lower, upper = max(i, p) * size + min(i, p), min(i, p) * size + max(i, p)
            sign = f32(1 if i > p else -1)
            for t in range(count):
                re[i, t] = packed[lower, t]
                packed[lower, t] *= pivots[p, t]
            for t in range(count):
                im[i, t] = sign * packed[upper, t]
                packed[upper, t] *= pivots[p, t]
            for t in range(count):
                packed[i * size + i, t] -= (re[i, t] * re[i, t] + im[i, t] * im[i, t]) * pivots[p, t]
            for j in range(i):
                if j != p:
                    for t in range(count):
                        packed[i * size + j, t] -= (re[i, t] * re[j, t] + im[i, t] * im[j, t]) * pivots[p, t]
                        packed[j * size + i, t] -= (im[i, t] * re[j, t] - re[i, t] * im[j, t]) * pivots[p, t]


@kernel
def combine(weights: Real, planes: Real, out: Real) -> None:
    """`out = weights @ planes`. Four planes at a time, since loads and stores bound the speed."""
    n_planes, count = planes.shape
    n_singles = n_planes % 4
    for i in range(out.shape[0]):
        for t in range(count):
            out[i, t] = 0
        for j in range(n_singles):
            a = weights[i, j]
            for t in range(count):
                out[i, t] += a * planes[j, t]
        for j in range(n_singles, n_planes, 4):
            a, b, c, d = weights[i, j], weights[i, j + 1], weights[i, j + 2], weights[i, j + 3]
            p, q, r, s = planes[j], planes[j + 1], planes[j + 2], planes[j + 3]
            for t in range(count):
                out[i, t] += a * p[t] + b * q[t] + c * r[t] + d * s[t]


@kernel
def correlate(weights: Real, planes: Real, out: Real) -> None:
    """`out = weights @ planes.T`, likewise."""
    n_planes, count = planes.shape
    n_singles = n_planes % 4
    for i in range(weights.shape[0]):
        for j in range(n_singles):
            a = f32(0)
            for t in range(count):
                a += weights[i, t] * planes[j, t]
            out[i, j] = a
        for j in range(n_singles, n_planes, 4):
            a = b = c = d = f32(0)
            p, q, r, s = planes[j], planes[j + 1], planes[j + 2], planes[j + 3]
            for t in range(count):
                weight = weights[i, t]
                a, b, c, d = a + weight * p[t], b + weight * q[t], c + weight * r[t], d + weight * s[t]
            out[i, j], out[i, j + 1], out[i, j + 2], out[i, j + 3] = a, b, c, d


@kernel
def factor(matrix: Complex, shift: float, lower: Complex) -> bool:
    """Write the Cholesky factor of `matrix - shift * I`, or return False if that is not positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k].conjugate()
            if j < i:
                lower[i, j] = rest * (1 / lower[j, j].real)
            elif rest.real > shift:
                lower[i, i] = np.sqrt(rest.real - shift)
            else:
                return False
    return True
