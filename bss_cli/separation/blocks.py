"""Overlapping blocks of a long recording: cutting them, and joining their results."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate

OVERLAP_SHARE = 0.15


def overlapping_blocks(n_samples: int, size: int) -> list[slice]:
    """Equal blocks of about `size` that cover `n_samples`."""
    overlap = round(OVERLAP_SHARE * size)
    n_blocks = max(1, round((n_samples - overlap) / (size - overlap)))
    starts = np.linspace(0, n_samples - overlap, n_blocks + 1).astype(int).tolist()
    return [slice(start, stop + overlap) for start, stop in itertools.pairwise(starts)]


def cross_fade(blocks: list[slice], results: Iterable[Estimate]) -> Iterator[Estimate]:
    """Join each block's result to the next, and yield consecutive pieces.

    The fade takes the middle half of an overlap, so a block's edges, where windows hang over, are unused.
    """
    tail = None
    for block, following, result in zip(blocks, [*blocks[1:], None], results, strict=True):
        whole = result if tail is None else result.map_signals(_faded_in, tail)
        end = (following.start if following else block.stop) - block.start
        tail = whole.cut(slice(end, None))
        yield whole.cut(slice(end))


def _faded_in(signal: Real, tail: Real) -> Real:
    n = tail.shape[-1]
    fade = np.sin(np.pi / 2 * np.clip(np.linspace(-0.5, 1.5, n, dtype=np.float32), 0, 1)) ** 2
    return np.concatenate([tail + fade * (signal[..., :n] - tail), signal[..., n:]], axis=-1)
