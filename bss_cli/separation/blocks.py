"""Overlapping blocks of a long recording: cutting them, keeping the sources in order, and joining them."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.separation.inspection import direction, end_spectra

OVERLAP_SHARE = 0.15
_RECENT_SECONDS = 2.0


def overlapping_blocks(n_samples: int, size: int) -> list[slice]:
    """Equal blocks of about `size` that cover `n_samples`."""
    overlap = round(OVERLAP_SHARE * size)
    n_blocks = max(1, round((n_samples - overlap) / (size - overlap)))
    starts = np.linspace(0, n_samples - overlap, n_blocks + 1).astype(int).tolist()
    return [slice(start, stop + overlap) for start, stop in itertools.pairwise(starts)]


def cross_fade(blocks: list[slice], results: Iterable[Real]) -> Iterator[Real]:
    """Join each block's result to the next, and yield consecutive pieces.

    The fade takes the middle half of an overlap, so a block's edges, where windows hang over, are unused.
    """
    tail = None
    for block, following, result in zip(blocks, [*blocks[1:], None], results, strict=True):
        if tail is not None:
            n = tail.shape[-1]
            fade = np.sin(np.pi / 2 * np.clip(np.linspace(-0.5, 1.5, n, dtype=np.float32), 0, 1)) ** 2
            result = np.concatenate([tail + fade * (result[..., :n] - tail), result[..., n:]], axis=-1)
        end = (following.start if following else block.stop) - block.start
        tail = result[..., end:]
        yield result[..., :end]


class OrderKeeper:
    """Gives each block's sources the order of the blocks before, for methods that start afresh in each.

    The overlap decides where a source sounds in it. A source that was silent there is known by where it
    was last heard and by its long-term spectrum.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._previous: tuple[slice, Real] | None = None
        self._directions = np.zeros(())
        self._spectra = np.zeros(())

    def order(self, block: slice, images: Real) -> Indices:
        from scipy.optimize import linear_sum_assignment  # Slow to import, and only needed here.

        spectra = end_spectra(images, self._rate)
        power = np.sum(np.abs(spectra) ** 2, axis=2)  # (sources, bins, frames)
        share = power.sum(axis=(1, 2)) / (power.sum() + 1e-30)
        presence = np.minimum(4 * len(images) * share, 1)[:, None] * min(float(np.mean(images**2)) * 100, 1)
        first, last = self._first_and_last_directions(spectra, power.sum(axis=1), images.shape[-1])
        spectrum = np.sqrt(power.sum(axis=2))

        order = np.arange(len(images))
        if self._previous:
            earlier_block, earlier = self._previous
            overlap = earlier_block.stop - block.start
            before, after = (
                x.reshape(len(images), -1) for x in (earlier[..., -overlap:], images[..., :overlap])
            )
            agreement = before @ after.T / (np.sum(after**2) / len(images) + 1e-2 * after.shape[1])
            likeness = (self._directions @ first.conj().T).real + _unit(self._spectra) @ _unit(spectrum).T
            order = linear_sum_assignment(2 * agreement + likeness * presence.T, maximize=True)[1]

        self._previous = block, images[order]
        self._directions = self._directions + presence[order] * (last[order] - self._directions)
        self._spectra = self._spectra + presence[order] * _unit(spectrum[order])
        return order

    def _first_and_last_directions(
        self, spectra: np.ndarray, loudness: Real, n_samples: int
    ) -> list[np.ndarray]:
        """Where each source is as its sound in the block begins, and as it ends."""
        heard = np.cumsum(loudness, axis=1) / (loudness.sum(axis=1, keepdims=True) + 1e-30)
        part = min(_RECENT_SECONDS * self._rate / n_samples, 0.5)
        starting, ending = np.roll(heard, 1, axis=1) <= part, heard >= 1 - part
        return [direction(spectra * frames[:, None, None]) for frames in (starting, ending)]


def _unit(rows: Real) -> Real:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-30)
