"""Whose voice a track holds in each cell, and from what place it came."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_cli.analysis.quality.signs import in_patches, squared
from bss_cli.analysis.voice import N_CEPSTRA, Cepstra
from bss_cli.arrays import Complex, Flags, Indices, Real, f32
from bss_cli.core.problem import Problem

CELL_SECONDS = 0.512  # A patch of frames under the short window.

_BINS = slice(20, None, 2)  # From 300 Hz, as lower phases differ little. Neighbours say the same.
_SHORTEST = 1000  # Samples.
_LOUD = 0.6  # Of the mean level of a cell's frames.
_TINY = f32(1e-12)


class Sounds(NamedTuple):
    """A row for each cell that a track has a part in."""

    track: Indices
    cell: Indices
    seconds: Real  # Of its louder frames,
    cepstrum: Real  # and their mean: (rows, cepstra).
    place: NDArray[np.float16]  # (rows, values), of unit length: the phases and levels between microphones.
    scatter: Real  # Of the frames' cepstra about their cell's mean,
    n_frames: int  # and how many there are.

    @classmethod
    def joined(cls, parts: Sequence["Sounds"]) -> "Sounds":
        *rows, scatter, n_frames = zip(*parts, strict=True)
        columns: list[Any] = [np.concatenate(column) for column in rows]
        return cls._make([*columns, sum(scatter), sum(n_frames)])


class Directions(NamedTuple):
    """Each later channel against the first, as (channels - 1, bins, frames)."""

    phase: Complex
    balance: Real  # From -1 to 1: which is louder.

    @classmethod
    def of(cls, spectra: Complex) -> "Directions":
        cross, power = spectra[1:] * spectra[0].conj(), squared(spectra)
        return cls(cross / (np.abs(cross) + _TINY), (power[1:] - power[0]) / (power[1:] + power[0]))


def sounds_of(
    signals: list[Real],
    rate: int,
    shares: list[Real],
    powers: list[Real],
    pointing: Directions,
    present: Flags,
) -> Sounds:
    """`signals` hold only the cells that are `present`. `shares` and `powers` are each (bins, frames)."""
    parts = []
    for track, signal in enumerate(signals):
        cells = np.flatnonzero(present[track] & (np.count_nonzero(signal) > _SHORTEST))
        place = _places(shares[track][_BINS], powers[track][_BINS], pointing)[cells]
        seconds, cepstrum, scatter, n_frames = _voices(signal, rate, len(cells))
        parts.append(Sounds(np.full(len(cells), track), cells, seconds, cepstrum, place, scatter, n_frames))
    return Sounds.joined(parts)


def _places(share: Real, power: Real, pointing: Directions) -> NDArray[np.float16]:
    """(cells, values). Bins count about alike, so that what was said counts for little."""
    weights = share**2 * np.sqrt(power)
    total = in_patches(weights)
    phase, balance = (in_patches(weights * part[:, _BINS]) for part in pointing)
    total += f32(0.1) * total.mean(axis=1, keepdims=True) + _TINY
    values = (np.concatenate([phase.real, phase.imag, balance]) / total).reshape(-1, total.shape[1]).T
    return (values / (np.linalg.norm(values, axis=1, keepdims=True) + _TINY)).astype(np.float16)


def _voices(signal: Real, rate: int, n_cells: int) -> tuple[Real, Real, Real, int]:
    if not n_cells:
        return np.zeros(0), np.zeros((0, N_CEPSTRA), f32), np.zeros((N_CEPSTRA, N_CEPSTRA)), 0
    cepstra = Cepstra.of(Problem(signal[None] / np.abs(signal).max(), rate, 1))
    members = np.maximum(cepstra.times, 0) // CELL_SECONDS == np.arange(n_cells)[:, None]
    level = members @ cepstra.level / np.maximum(members.sum(axis=1), 1)
    members &= cepstra.level > _LOUD * level[:, None]
    counts = members.sum(axis=1)
    means = members.astype(f32) @ cepstra.values / np.maximum(counts, 1)[:, None].astype(f32)
    cell, frame = np.nonzero(members)
    spread = cepstra.values[frame] - means[cell]
    return (
        counts * (cepstra.times[1] - cepstra.times[0]),
        means,
        (spread.T @ spread).astype(float),
        len(frame),
    )
