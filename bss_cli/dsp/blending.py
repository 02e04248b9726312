"""Separations that err in different places are better together."""

from collections.abc import Iterable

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
