"""Permutation alignment by activity: a source is loud at the same times in neighbouring bins."""

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.dsp.assignment import assign
from bss_cli.dsp.jit import kernel

f32 = np.float32


def reorder(values: Real, order: Indices) -> Real:
    """Apply an order (bins, sources) to (bins, sources, ...)."""
    return values[np.arange(len(order))[:, None], order]


def activity(power: Real) -> Real:
    tiny = np.finfo(f32).tiny
    share = (power / (power.sum(axis=1, keepdims=True) + tiny)).astype(f32, order="C")
    share -= share.mean(axis=2, keepdims=True)
    share /= np.sqrt(np.einsum("fkt,fkt->fk", share, share))[..., None] + f32(1e-6)
    return share


def order_by_power(power: Real, spacing: float, bias: Real | None = None) -> Indices:
    features = activity(power)
    n_bins, n_sources, _ = features.shape
    bias = np.zeros((n_bins, n_sources, n_sources), f32) if bias is None else bias
    radii = np.array([3, max(round(400 / spacing), 4), n_bins])
    best, best_fit = None, -np.inf
    for start in (0.1, 0.25, 0.5):
        order = _sweep(features, int(start * n_bins), f32(np.exp(-spacing / 400)))
        aligned = reorder(features, order)
        for _ in range(3):
            fit = _refine(features, aligned, order, bias, radii, np.array([0.3, 1, 0.5], f32))
        if best is None or fit > best_fit:
            best, best_fit = order, fit
    aligned = reorder(features, best)
    for _ in range(4):
        _refine(features, aligned, best, bias, radii, np.array([1, 1, 0.3], f32))
    return best


@kernel
def _correlate(target: Real, features: Real, score: Real) -> None:
    for k in range(len(target)):
        for j in range(len(target)):
            total = f32(0)
            for t in range(target.shape[1]):
                total += target[k, t] * features[j, t]
            score[k, j] = total


@kernel
def _sweep(features: Real, start: int, memory: np.float32) -> Indices:
    n_bins, n_sources, n_frames = features.shape
    order = np.empty((n_bins, n_sources), np.int64)
    centroid = np.zeros((n_sources, n_frames), f32)
    score = np.empty((n_sources, n_sources), f32)
    for step in range(2 * n_bins - start):
        f = start + step if start + step < n_bins else 2 * n_bins - 1 - start - step
        _correlate(centroid, features[f], score)
        assign(score, order[f])
        for k in range(n_sources):
            row = features[f, order[f, k]]
            for t in range(n_frames):
                centroid[k, t] = memory * centroid[k, t] + row[t]
    return order


@kernel
def _add(total: Real, part: Real, weight: np.float32) -> None:
    for k in range(total.shape[0]):
        for t in range(total.shape[1]):
            total[k, t] += weight * part[k, t]


@kernel
def _refine(
    features: Real, aligned: Real, order: Indices, bias: Real, radii: Indices, weights: Real
) -> float:
    n_bins, n_sources, n_frames = features.shape
    sums = np.zeros((len(radii), n_sources, n_frames), f32)
    target = np.empty((n_sources, n_frames), f32)
    score = np.empty((n_sources, n_sources), f32)
    for r in range(len(radii)):
        for f in range(min(radii[r], n_bins)):
            _add(sums[r], aligned[f], f32(1))
    fit = 0.0
    for f in range(n_bins):
        target.fill(0)
        for r in range(len(radii)):
            if f + radii[r] < n_bins:
                _add(sums[r], aligned[f + radii[r]], f32(1))
            if f > radii[r]:
                _add(sums[r], aligned[f - radii[r] - 1], f32(-1))
            _add(sums[r], aligned[f], f32(-1))
            count = min(f + radii[r], n_bins - 1) - max(f - radii[r], 0)
            _add(target, sums[r], f32(weights[r] / max(count, 1)))
        _correlate(target, features[f], score)
        _add(score, bias[f], f32(1))
        assign(score, order[f])
        for k in range(n_sources):
            fit += score[k, order[f, k]]
            row = features[f, order[f, k]]
            for t in range(n_frames):
                aligned[f, k, t] = row[t]
        for r in range(len(radii)):
            _add(sums[r], aligned[f], f32(1))
    return fit
