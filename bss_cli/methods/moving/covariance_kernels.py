"""Spatial covariances that follow a source: weighted sums of x x^H over the frames around each frame.

A source's delays are undone before the sum, so that its direct sound stays put while it walks. Frames count
`memory` times less for each step away. Matrices are packed as in `bss_cli.dsp.hermitian`.
"""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp import hermitian
from bss_cli.dsp.elementary import log
from bss_cli.runtime.jit import kernel

LOADING = 2e-5  # Of the mean eigenvalue: about the least that single precision can invert.
FILTER_LOADING = 1e-4
TINY = 1e-12


@kernel
def held_out_fits(
    unit: Complex, weights: Real, turn: Real, memories: Real, gap: int, borrowed: Real, carried: float
) -> Real:
    """How well each point's direction fits one source: log-likelihoods (3, bins, frames).

    They are of complex angular Gaussians, whose shapes are learnt from the bins above, from the frames
    nearby, and from all frames with no delays undone. None has seen the frames within `gap` of the point, so
    a point that was given to the wrong source cannot vouch for itself.

    `unit` (bins, channels, frames) holds directions, `weights` (bins, frames) how far each is this source's,
    and `turn` (channels, frames) the angle by which its delays turn each bin beyond the one below.
    Each shape leans on a broader one as on `borrowed` points. The broadest is a mean over the bins above,
    which keeps the share `carried` from one bin to the next.
    """
    n_bins, size, n_frames = unit.shape
    fits = np.empty((3, n_bins, n_frames), f32)
    planes = np.zeros((7, size * size, n_frames), f32)
    heard, steered, above, slow, shape, weighted, scratch = (
        planes[0], planes[1], planes[2], planes[3], planes[4], planes[5], planes[6]
    )  # fmt: skip
    vectors, distance = np.empty((2, size, n_frames), f32), np.empty(n_frames, f32)
    step = np.exp(-1j * turn)
    phases = np.exp(1j * turn * (n_bins - 1))
    for i in range(size):
        above[i * size + i] = 1

    for f in range(n_bins - 1, -1, -1):
        _outer(unit[f], vectors, heard)
        _rotate(heard, phases, f32(1), steered)
        _advance(phases, step)
        _fit(above, steered, scratch, vectors, distance, fits[0, f])

        _weigh(steered, weights[f], distance, weighted)
        _sum_around(weighted, memories[0], gap, slow)
        _lean_on(slow, above, borrowed[0], size)
        _fit(slow, steered, scratch, vectors, distance, fits[1, f])

        _weigh(steered, weights[f], distance, weighted)
        _sum_around(weighted, memories[1], gap, shape)
        _lean_on(shape, slow, borrowed[1], size)
        _weigh(heard, weights[f], distance, weighted)
        _fit(shape, steered, scratch, vectors, distance, fits[1, f])

        _sum_around(weighted, f32(1), gap, shape)
        _rotate(above, phases, f32(-1), scratch)
        _lean_on(shape, scratch, borrowed[2], size)
        _fit(shape, heard, scratch, vectors, distance, fits[2, f])
        _mix(above, f32(carried), slow, f32(1 - carried))
    return fits


@kernel
def wiener_filter(
    mixture: Complex,
    weights: Real,
    variances: Real,
    noise: Real,
    turns: Real,
    first_bin: int,
    memories: Real,
    lasting: float,
) -> Complex:
    """The images v_k R_k S^-1 x (sources, bins, channels, frames), where S = noise + sum of v_k R_k.

    `weights` and `variances` are (bins, sources, frames), and `noise` is packed (bins, channels²).
    `turns` and `memories` have one entry for each source. Every frame, however far, counts `lasting`.
    """
    n_bins, size, n_frames = mixture.shape
    n_sources = len(turns)
    images = np.empty((n_sources, n_bins, size, n_frames), np.complex64)
    planes = np.empty((4, size * size, n_frames), f32)
    heard, steered, near, total = planes[0], planes[1], planes[2], planes[3]
    covariances = np.empty((n_sources, size * size, n_frames), f32)
    vectors, ones = np.empty((3, 2, size, n_frames), f32), np.ones(n_frames, f32)
    parts, solved, image = vectors[0], vectors[1], vectors[2]
    steps, phases = np.exp(1j * turns), np.exp(1j * turns * first_bin)

    for f in range(n_bins):
        _outer(mixture[f], parts, heard)
        for plane in range(size * size):
            total[plane] = noise[f, plane]
        for k in range(n_sources):
            _rotate(heard, phases[k], f32(1), steered)
            _weigh(steered, weights[f, k], ones, steered)
            _sum_around(steered, memories[k], 1, near)
            for plane in range(size * size):
                everywhere = f32(lasting) * steered[plane].sum()
                for t in range(n_frames):
                    near[plane, t] += steered[plane, t] + everywhere
            _normalise(near, size, f32(FILTER_LOADING))
            _weigh(near, variances[f, k], ones, near)
            _rotate(near, phases[k], f32(-1), covariances[k])
            _mix(total, f32(1), covariances[k], f32(1))
            _advance(phases[k], steps[k])
        hermitian.negative_inverse(total, image[0], solved)
        hermitian.apply(total, parts, solved)
        for k in range(n_sources):
            hermitian.apply(covariances[k], solved, image)
            for i in range(size):
                for t in range(n_frames):
                    images[k, f, i, t] = complex(-image[0, i, t], -image[1, i, t])
    return images


@kernel
def _outer(vectors: Complex, parts: Real, packed: Real) -> None:
    hermitian.split(vectors, parts)
    packed.fill(0)
    hermitian.add_outer(parts, packed)


@kernel
def _advance(phases: Complex, step: Complex) -> None:
    """To the next bin. A product is many times quicker than a sine and a cosine."""
    for i in range(len(phases)):
        for t in range(phases.shape[1]):
            phases[i, t] *= step[i, t]


@kernel
def _rotate(packed: Real, phases: Complex, sign: np.float32, out: Real) -> None:
    """D A D^H, where D holds `phases` on its diagonal, or with `sign` -1 their conjugates."""
    size, count = phases.shape
    for i in range(size):
        for t in range(count):
            out[i * size + i, t] = packed[i * size + i, t]
        for j in range(i):
            for t in range(count):
                phase = phases[i, t] * phases[j, t].conjugate()
                cos, sin = f32(phase.real), sign * f32(phase.imag)
                re, im = packed[i * size + j, t], packed[j * size + i, t]
                out[i * size + j, t], out[j * size + i, t] = cos * re - sin * im, sin * re + cos * im


@kernel
def _weigh(packed: Real, weights: Real, divisors: Real, out: Real) -> None:
    factors = weights / divisors
    for plane in range(len(packed)):
        for t in range(len(factors)):
            out[plane, t] = packed[plane, t] * factors[t]


@kernel
def _mix(packed: Real, kept: np.float32, other: Real, added: np.float32) -> None:
    for plane in range(len(packed)):
        for t in range(packed.shape[1]):
            packed[plane, t] = kept * packed[plane, t] + added * other[plane, t]


@kernel
def _sum_around(packed: Real, memory: np.float32, gap: int, out: Real) -> None:
    """For each frame, the fading sum of those that are `gap` or more frames away."""
    n_planes, count = packed.shape
    out.fill(0)
    tiny = f32(TINY * TINY)  # Keeps a sum that fades through silence from turning denormal, which is slow.
    for a in range(0, n_planes, 2):  # Four sums at once hide each other's latency.
        b = min(a + 1, n_planes - 1)
        share = f32(1 if b > a else 0)
        past_a = past_b = future_a = future_b = f32(0)
        for t in range(count - gap):
            back = count - 1 - t
            past_a = memory * past_a + (packed[a, t] + tiny)
            past_b = memory * past_b + (packed[b, t] + tiny)
            future_a = memory * future_a + (packed[a, back] + tiny)
            future_b = memory * future_b + (packed[b, back] + tiny)
            out[a, t + gap] += past_a
            out[a, back - gap] += future_a
            out[b, t + gap] += share * past_b
            out[b, back - gap] += share * future_b


@kernel
def _lean_on(packed: Real, prior: Real, weight: np.float32, size: int) -> None:
    _mix(packed, f32(1), prior, weight)
    _normalise(packed, size, f32(LOADING))


@kernel
def _normalise(packed: Real, size: int, loading: np.float32) -> None:
    """Scale to a mean eigenvalue of one, and load the diagonal."""
    count = packed.shape[1]
    scale = np.full(count, f32(TINY))
    for i in range(size):
        for t in range(count):
            scale[t] += packed[i * size + i, t]
    for t in range(count):
        scale[t] = f32(size) / scale[t]
    for plane in range(size * size):
        added = loading if plane % (size + 1) == 0 else f32(0)
        for t in range(count):
            packed[plane, t] = packed[plane, t] * scale[t] + added


@kernel
def _fit(shape: Real, outer: Real, inverse: Real, scratch: Real, distance: Real, fit: Real) -> None:
    """`distance` becomes z^H B^-1 z / size, and `fit` the log of 1 / (det B distance^size)."""
    _, size, count = scratch.shape
    pivots = np.empty((size, count), f32)
    for plane in range(size * size):
        for t in range(count):
            inverse[plane, t] = shape[plane, t]
    hermitian.negative_inverse(inverse, pivots, scratch)
    distance.fill(0)
    for plane in range(size * size):
        weight = f32((1 if plane % (size + 1) == 0 else 2) / size)
        for t in range(count):
            distance[t] -= weight * inverse[plane, t] * outer[plane, t]
    for t in range(count):
        distance[t] = max(distance[t], f32(1 / size / size))  # The least that a unit vector can have.
        fit[t] = -f32(size) * log(distance[t])
    for i in range(size):
        for t in range(count):
            fit[t] += log(max(pivots[i, t], f32(TINY)))
