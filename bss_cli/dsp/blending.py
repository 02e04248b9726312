"""Separations that err in different places are better together."""

from collections.abc import Iterable, Sequence

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.assignment import best_orders


def in_order_of(leader: Real, images: Real) -> Real:
    """`images`, with its sources in the order in which they best match those of `leader`."""
    return images[best_orders(leader.reshape(len(leader), -1) @ images.reshape(len(images), -1).T)]


def mean_of(separations: Iterable[Real]) -> Real:
    """The mean, in the order of the first. Each is added as it comes, so that few are in memory."""
    remaining, count = iter(separations), 1
    total = next(remaining).copy()
    for images in remaining:
        total += in_order_of(total, images)
        count += 1
    total /= count
    return total


def weights_by_cost(costs: Sequence[float], temperature: float) -> list[float]:
    """They add up to one. A cost higher by `temperature` divides a weight by e; at 0 the least takes all."""
    excess = np.array(costs) - min(costs)
    weights = np.exp(-excess / temperature) if temperature else np.eye(len(costs))[excess.argmin()]
    return (weights / weights.sum()).tolist()


def weighted_mean(separations: Sequence[Real], weights: Sequence[float]) -> Real:
    """In the order of the first."""
    total = np.zeros_like(separations[0])
    for images, weight in zip(separations, weights, strict=True):
        total += weight * in_order_of(separations[0], images)
    return total
