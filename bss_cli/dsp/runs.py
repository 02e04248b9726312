"""Tidying runs of true values along the last axis, such as the frames in which someone speaks."""

import numpy as np

from bss_cli.arrays import Flags


def widen(active: Flags, before: int, after: int) -> Flags:
    """Each run starts `before` places earlier, and ends `after` places later."""
    padding = [(0, 0)] * (active.ndim - 1) + [(after + 1, before)]
    counts = np.cumsum(np.pad(active, padding), axis=-1)
    return counts[..., before + after + 1 :] > counts[..., : active.shape[-1]]


def bridge_gaps(active: Flags, longest: int) -> Flags:
    """Join runs that at most `longest` places part."""
    padding = [(0, 0)] * (active.ndim - 1) + [(0, longest)]
    return ~widen(~widen(np.pad(active, padding), 0, longest), longest, 0)[..., : active.shape[-1]]


def drop_short(active: Flags, shortest: int) -> Flags:
    """Clear the runs of fewer than `shortest` places, except at either end."""
    return ~bridge_gaps(~active, shortest - 1)


def runs_holding(active: Flags, marked: Flags) -> Flags:
    """Keep the runs that hold a marked place."""
    begins = np.diff(active, axis=-1, prepend=False) & active
    labels = np.cumsum(begins).reshape(active.shape) * active
    return active & np.isin(labels, labels[marked])
