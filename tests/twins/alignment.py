"""The alignment passes, with every sum written out and every permutation tried.

Features are (bins, sources, frames), and `aligned[f, k] = features[f, order[f, k]]`.
"""

from itertools import permutations

import numpy as np


def best_order(score):
    """For a table of (places, sources)."""
    return max(permutations(range(len(score))), key=lambda order: np.trace(score[:, order]))


def total(features, order, bins):
    """The sum of those of `bins` that exist, each in its order."""
    return sum((features[f, order[f]] for f in bins if 0 <= f < len(features)), 0 * features[0])


def sweep(features, start, memory):
    order, visited = np.zeros(features.shape[:2], int), []
    for f in [*range(start, len(features)), *reversed(range(len(features)))]:
        past = sum((memory**age * rows for age, rows in enumerate(reversed(visited))), 0 * features[0])
        order[f] = best_order(past @ features[f].T)
        visited.append(features[f, order[f]])
    return order


def refine(features, order, bias, radii, weights, passes):
    """The new order, and the sum of its scores in the last pass."""
    order, bins = order.copy(), range(len(features))
    for _ in range(passes):
        fit = 0
        for f in bins:
            bands = [[other for other in bins if 0 < abs(other - f) <= radius] for radius in radii]
            means = [total(features, order, band) / max(len(band), 1) for band in bands]
            score = bias[f] + np.tensordot(weights, means, 1) @ features[f].T
            order[f] = best_order(score)
            fit += np.trace(score[:, order[f]])
    return order, fit


def descend(activity, amplitude, order, bias, top, witnesses, reach):
    order = order.copy()
    for f in range(top, 0, -1):
        near = [other for other in range(f - reach, f + reach + 1) if other != f]
        # Harmonic h of a tone in bin f lies within h / 2 bins of h f.
        overtones = [k for h in (2, 3, 4) for k in range(len(order)) if abs(k - h * f) <= h / 2]
        score = bias[f].astype(float)
        for features, of_near, of_overtones in [(activity, 0.08, 0.09), (amplitude, 0.3, 0.18)]:
            target = of_near * total(features, order, near) + of_overtones * total(features, order, overtones)
            score += target @ features[f].T
        above = np.minimum(f + witnesses, len(order) - 1)
        correlations = np.stack([activity[other, order[other]] @ activity[f].T for other in above])
        order[f] = best_order(score + np.mean(np.maximum(correlations, 0) ** 4, axis=0) ** 0.25)
    return order
