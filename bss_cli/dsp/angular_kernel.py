"""EM for a mixture of complex angular central Gaussians, one bin at a time.

A direction z (unit length, M components) of class k has density proportional to
1 / (det B_k (z^H B_k^-1 z)^M). The scale of B_k is free, so it is set to make the determinant 1.
"""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp import hermitian
from bss_cli.dsp.elementary import exp, log
from bss_cli.runtime.jit import kernel

# Both are relative to whitened data. The loading bounds the condition of B for single precision.
LOADING = 1e-4
SILENCE = 1e-10


def cluster(
    white: Complex, masks: Real, adapt_prior: bool, iterations: int, tolerance: float
) -> tuple[Real, Complex, Real]:
    """Cluster the frames of each bin of `white` (bins, components, frames), starting from `masks`.

    With `adapt_prior` each bin learns one weight per class; without, `masks` stays as each frame's prior.
    A bin stops once its posteriors move by less than `tolerance` on average.
    Returns the posteriors, the shapes B (bins, sources, components, components), and that movement
    (bins, iterations), which is zero once a bin has stopped.
    """
    n_bins, size, _ = white.shape
    posterior = np.array(masks, f32, order="C")
    shapes = np.zeros((n_bins, masks.shape[1], size, size), np.complex64)
    changes = np.zeros((n_bins, iterations), f32)
    _cluster(np.ascontiguousarray(white), posterior, shapes, changes, adapt_prior, f32(tolerance))
    return posterior, shapes, changes


def classify(white: Complex, weights: Real, scatter: Real, prior: Real) -> tuple[Real, Real, Real]:
    """One step of EM in which all bins share the `prior` (classes, frames).

    `scatter` holds the shapes, packed and at any scale, as (bins, classes, planes). A point counts as much as
    its `weights` (bins, frames) say. Returns the next scatter; each class's weighted sum of z z^H, likewise;
    and each class's weight in each frame, summed over the bins, as (1, classes, frames).
    """
    scatter, moments = np.array(scatter, f32, order="C"), np.empty(scatter.shape, f32)
    claimed = np.zeros(prior.shape, f32)
    _classify(
        np.ascontiguousarray(white),
        np.ascontiguousarray(weights),
        np.ascontiguousarray(prior),
        scatter,
        moments,
        claimed,
    )
    return scatter, moments, claimed[None]


def sum_directions(white: Complex, weights: Real, n_frames: int) -> Real:
    """The weighted sum of z z^H, packed, over each run of `n_frames`: (bins, runs, planes)."""
    sums = np.zeros((len(white), white.shape[2] // n_frames, white.shape[1] ** 2), f32)
    _sum_directions(np.ascontiguousarray(white), np.ascontiguousarray(weights), n_frames, sums)
    return sums


@kernel
def _sum_directions(white: Complex, weights: Real, run: int, sums: Real) -> None:
    n_bins, size, n_frames = white.shape
    parts, outer = np.empty((2, size, n_frames), f32), np.empty((size * size, n_frames), f32)
    present = np.empty(n_frames, f32)
    for f in range(n_bins):
        hermitian.split(white[f], parts)
        _directions(parts, outer, present)
        for index in range(sums.shape[1]):
            for t in range(run * index, run * (index + 1)):
                for p in range(size * size):
                    sums[f, index, p] += weights[f, t] * outer[p, t]


@kernel
def _classify(
    white: Complex, weights: Real, prior: Real, scatter: Real, moments: Real, claimed: Real
) -> None:
    n_bins, size, n_frames = white.shape
    n_classes = len(prior)
    parts = np.empty((2, size, n_frames), f32)
    outer = np.empty((size * size, n_frames), f32)
    frames = np.empty((2, n_frames), f32)
    present, total = frames[0], frames[1]
    classes = np.zeros((3, n_classes, n_frames), f32)
    posterior, scaled, distance = classes[0], classes[1], classes[2]
    precision = np.empty((n_classes, size * size), f32)
    scratch = np.empty((size * size + 3 * size) * n_classes, f32)

    for f in range(n_bins):
        hermitian.split(white[f], parts)
        _directions(parts, outer, present)
        _invert_shapes(scatter[f], precision, size, scratch)
        hermitian.combine(precision, outer, distance)
        _posteriors(prior, distance, present, size, total, posterior, scaled)
        for k in range(n_classes):
            for t in range(n_frames):
                posterior[k, t] *= weights[f, t]
                scaled[k, t] *= weights[f, t]
                claimed[k, t] += posterior[k, t]
        hermitian.correlate(scaled, outer, scatter[f])
        hermitian.correlate(posterior, outer, moments[f])


@kernel
def _cluster(
    white: Complex, masks: Real, shapes: Complex, changes: Real, adapt_prior: bool, tolerance: np.float32
) -> None:
    n_bins, size, n_frames = white.shape
    n_sources = masks.shape[1]
    parts = np.empty((2, size, n_frames), f32)
    outer = np.empty((size * size, n_frames), f32)
    frames = np.empty((2, n_frames), f32)
    present, total = frames[0], frames[1]
    classes = np.empty((3, n_sources, n_frames), f32)
    prior, weights, distance = classes[0], classes[1], classes[2]
    packed = np.empty((2, n_sources, size * size), f32)
    scatter, precision = packed[0], packed[1]
    scratch = np.empty((size * size + 3 * size) * n_sources, f32)

    for f in range(n_bins):
        posterior = masks[f]
        hermitian.split(white[f], parts)
        _directions(parts, outer, present)
        for k in range(n_sources):
            for t in range(n_frames):
                prior[k, t] = weights[k, t] = posterior[k, t]
        for step in range(changes.shape[1]):
            hermitian.correlate(weights, outer, scatter)
            _invert_shapes(scatter, precision, size, scratch)
            if adapt_prior:
                _class_weights(posterior, present, prior)
            hermitian.combine(precision, outer, distance)
            changes[f, step] = _posteriors(prior, distance, present, size, total, posterior, weights)
            if changes[f, step] < tolerance:
                break
        for k in range(n_sources):
            hermitian.unpack(scatter[k], shapes[f, k])


@kernel
def _directions(parts: Real, outer: Real, present: Real) -> None:
    """z z^H for each frame, and zero for the silent ones. `parts` become the directions z."""
    _, size, n_frames = parts.shape
    present.fill(0)
    for part, i in np.ndindex(2, size):
        for t in range(n_frames):
            present[t] += parts[part, i, t] * parts[part, i, t]
    for t in range(n_frames):
        present[t] = f32(1) / np.sqrt(present[t]) if present[t] > f32(SILENCE) else f32(0)
    for part, i in np.ndindex(2, size):
        for t in range(n_frames):
            parts[part, i, t] *= present[t]
    for t in range(n_frames):
        present[t] = f32(1) if present[t] else f32(0)
    outer.fill(0)
    hermitian.add_outer(parts, outer)


@kernel
def _invert_shapes(scatter: Real, precision: Real, size: int, scratch: Real) -> None:
    """Load each packed scatter, and write its inverse at unit determinant, ready for traces."""
    n_sources, n_planes = scatter.shape
    planes = scratch.reshape(n_planes + 3 * size, n_sources)
    inverse, pivots = planes[:n_planes], planes[n_planes : n_planes + size]
    for k in range(n_sources):
        trace = f32(SILENCE)
        for i in range(size):
            trace += scatter[k, i * size + i]
        for p in range(n_planes):
            scatter[k, p] /= trace
        for i in range(size):
            scatter[k, i * size + i] += f32(LOADING)
        for p in range(n_planes):
            inverse[p, k] = scatter[k, p]
    hermitian.negative_inverse(inverse, pivots, planes[n_planes + size :].reshape(2, size, n_sources))
    for k in range(n_sources):
        log_determinant = f32(0)
        for i in range(size):
            log_determinant -= log(pivots[i, k])
        scale = exp(log_determinant / f32(size))
        for p in range(n_planes):
            precision[k, p] = f32(-2) * scale * inverse[p, k]
        for i in range(size):
            precision[k, i * size + i] *= f32(0.5)


@kernel
def _class_weights(posterior: Real, present: Real, prior: Real) -> None:
    for k in range(len(posterior)):
        weight = f32(1e-3)
        for t in range(len(present)):
            weight += posterior[k, t] * present[t]
        for t in range(len(present)):
            prior[k, t] = weight


@kernel
def _posteriors(
    prior: Real, distance: Real, present: Real, size: int, total: Real, posterior: Real, weights: Real
) -> np.float32:
    """The E step, and the weights of the next M step. Returns the share that changed class."""
    n_sources, n_frames = prior.shape
    total.fill(0)
    for k in range(n_sources):
        for t in range(n_frames):
            distance[k, t] = max(distance[k, t] + (f32(1) - present[t]), f32(LOADING))
            weights[k, t] = (prior[k, t] + f32(1e-6)) * exp(f32(-size) * log(distance[k, t]))
            total[t] += weights[k, t]
    change = f32(0)
    for k in range(n_sources):
        for t in range(n_frames):
            share = weights[k, t] / total[t]
            change += abs(share - posterior[k, t])
            posterior[k, t] = share
            weights[k, t] = share / distance[k, t]
    return change / f32(2 * n_frames)
