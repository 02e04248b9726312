"""Passes over the bins that each choose one bin's order at a time, given the others'.

Features are (bins, sources, frames) with rows of unit length, so that dot products are correlations.
A score table is (places, sources).
"""

import numpy as np

from bss_cli.arrays import Indices, Real, f32
from bss_cli.dsp.assignment import assign
from bss_cli.runtime.jit import inline, kernel

HARMONICS = 4


@kernel
def sweep(features: Real, start: int, memory: np.float32) -> Indices:
    """Go up from `start`, then all the way down, matching each bin to a fading sum of those before."""
    n_bins, n_sources, n_frames = features.shape
    order = np.empty((n_bins, n_sources), np.int64)
    centroid = np.zeros((n_sources, n_frames), f32)
    score = np.empty((n_sources, n_sources), f32)
    for step in range(start, 2 * n_bins):
        f = step if step < n_bins else 2 * n_bins - 1 - step
        score.fill(0)
        _add_correlations(score, centroid, features, f)
        assign(score, order[f])
        for k in range(n_sources):
            for t in range(n_frames):
                centroid[k, t] *= memory
        _add_bin(centroid, features, order, f, f32(1))
    return order


@kernel
def refine(features: Real, order: Indices, bias: Real, radii: Indices, weights: Real, passes: int) -> float:
    """Match each bin to the weighted means of the others within each of `radii`. Returns the last fit."""
    n_bins, n_sources, n_frames = features.shape
    sums = np.empty((len(radii), n_sources, n_frames), f32)
    target = np.empty((n_sources, n_frames), f32)
    score = np.empty((n_sources, n_sources), f32)
    for _ in range(passes):
        fit = 0.0
        sums.fill(0)
        for r, radius in enumerate(radii):
            for f in range(radius):
                _add_bin(sums[r], features, order, f, f32(1))
        for f in range(n_bins):
            target.fill(0)
            for r, radius in enumerate(radii):
                total = sums[r]
                _add_bin(total, features, order, f + radius, f32(1))
                _add_bin(total, features, order, f - radius - 1, f32(-1))
                _add_bin(total, features, order, f - 1, f32(1))
                _add_bin(total, features, order, f, f32(-1))
                weight = f32(weights[r] / max(min(f + radius, n_bins - 1) - max(f - radius, 0), 1))
                for k in range(n_sources):
                    for t in range(n_frames):
                        target[k, t] += weight * total[k, t]
            _start_score(score, bias, f)
            _add_correlations(score, target, features, f)
            assign(score, order[f])
            for k in range(n_sources):
                fit += score[k, order[f, k]]
    return fit


@kernel
def hear_witnesses(features: Real, bins: Indices, witnesses: Indices) -> Real:
    """Each of `bins` against its `witnesses` (bins, witnesses): one table of correlations for each pair.

    They are raised to the fourth power, so that close matches decide.
    """
    n_sources = features.shape[1]
    testimony = np.zeros((len(bins), witnesses.shape[1], n_sources, n_sources), f32)
    for row, column in np.ndindex(witnesses.shape):
        _add_correlations(testimony[row, column], features[witnesses[row, column]], features, int(bins[row]))
    flat = testimony.reshape(-1)
    for i in range(len(flat)):
        square = max(flat[i], f32(0)) * flat[i]
        flat[i] = square * square
    return testimony


@kernel
def descend(
    activity: Real,
    amplitude: Real,
    order: Indices,
    bias: Real,
    witnesses: Indices,
    testimony: Real,
    reach: int,
) -> None:
    """Match each bin with witnesses, from the top down, to them, its overtones and bins within `reach`."""
    _, n_sources, n_frames = activity.shape
    targets = np.empty((2, n_sources, n_frames), f32)
    for_activity, for_amplitude = targets[0], targets[1]
    score = np.empty((n_sources, n_sources), f32)
    for f in range(len(witnesses) - 1, 0, -1):
        targets.fill(0)
        for near in range(f - reach, f + reach + 1):
            if near != f:
                _add_bin(for_activity, activity, order, near, f32(0.08))
                _add_bin(for_amplitude, amplitude, order, near, f32(0.3))
        for harmonic in range(2, HARMONICS + 1):
            for overtone in range(harmonic * f - harmonic // 2, harmonic * f + harmonic // 2 + 1):
                _add_bin(for_activity, activity, order, overtone, f32(0.09))
                _add_bin(for_amplitude, amplitude, order, overtone, f32(0.18))
        _start_score(score, bias, f)
        _add_correlations(score, for_activity, activity, f)
        _add_correlations(score, for_amplitude, amplitude, f)
        _add_testimony(score, order, witnesses[f], testimony[f])
        assign(score, order[f])


@inline
def _add_testimony(score: Real, order: Indices, witnesses: Indices, testimony: Real) -> None:
    for k in range(len(score)):
        for j in range(len(score)):
            support = f32(0)
            for index, other in enumerate(witnesses):
                support += testimony[index, order[other, k], j]
            score[k, j] += np.sqrt(np.sqrt(support / len(witnesses)))


@inline
def _add_bin(total: Real, features: Real, order: Indices, f: int, weight: np.float32) -> None:
    """Add bin `f` in its present order, if there is such a bin."""
    if 0 <= f < len(features):
        for k in range(total.shape[0]):
            source = order[f, k]
            for t in range(total.shape[1]):
                total[k, t] += weight * features[f, source, t]


@inline
def _start_score(score: Real, bias: Real, f: int) -> None:
    for k in range(len(score)):
        for j in range(len(score)):
            score[k, j] = bias[f, k, j]


@inline
def _add_correlations(score: Real, target: Real, features: Real, f: int) -> None:
    for k in range(len(score)):
        for j in range(len(score)):
            total = f32(0)
            for t in range(target.shape[1]):
                total += target[k, t] * features[f, j, t]
            score[k, j] += total
