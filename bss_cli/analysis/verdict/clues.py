"""Clues to how much of a track is wrong in each cell. Spectrograms here are (tracks, bins, frames)."""

from collections.abc import Iterator

import numpy as np

from bss_cli.analysis.quality.signs import PATCH, Pair, in_patches, squared
from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import average_rows

_FAINTEST = f32(1e-4)  # Of a cell's energy. Less is as good as none.
_TINY = f32(1e-12)


def cell_clues(pair: Pair, leftover: Real, pointing: Complex, speech: Real) -> Real:
    """(clues, tracks, cells). `leftover` is a power, and `pointing` the phase of `Directions`."""
    own = in_patches(pair.own)
    energy = own.sum(axis=1)
    parts = (*_rest(pair, own, leftover), *_rival(pair, own), *_noise(pair))
    return np.stack(
        [
            *(np.log(np.minimum(part / energy, 1 / _FAINTEST) + _FAINTEST) for part in parts),
            *_place(pair, pointing, energy),
            *_voice(speech),
            np.log(_by_cell(pair.own, np.maximum) / energy),  # A knock fills one frame.
        ]
    ).astype(f32)


def _by_cell(power: Real, reduction: np.ufunc = np.add) -> Real:
    return reduction.reduceat(power.sum(axis=1), np.arange(0, power.shape[-1], PATCH), axis=-1)


def _rest(pair: Pair, own: Real, leftover: Real) -> Iterator[Real]:
    """Energies: of all else that was heard, of what fills the same points, and of what is in phase."""
    other, cross = in_patches(pair.other), in_patches(pair.output * pair.rest.conj())
    yield other.sum(axis=1)
    yield _by_cell(pair.share * pair.other)
    yield _by_cell(pair.share * np.minimum(leftover, pair.other))
    yield _by_cell(pair.own * (1 - pair.share) ** 2)
    yield (squared(cross) / (own + other)).sum(axis=1)
    yield np.abs(cross.real.sum(axis=1))
    lasting = squared(cross.sum(axis=2, keepdims=True)) / (own + other).sum(axis=2, keepdims=True) ** 2
    yield (lasting * own).sum(axis=1)
    yield (lasting * other).sum(axis=1)


def _rival(pair: Pair, own: Real) -> Iterator[Real]:
    """Energies: of the loudest other track, of what fills the same points, and of what it predicts."""
    energy = own.sum(axis=1)
    if len(own) == 1:
        yield from [0 * energy] * 3
        return
    second, first = np.argsort(energy, axis=0)[-2:]
    rival = np.where(np.arange(len(own))[:, None] == first, second, first)
    spectra = np.take_along_axis(pair.output, rival.repeat(PATCH, axis=1)[:, None, : pair.own.shape[-1]], 0)
    power = squared(spectra)
    yield np.take_along_axis(energy, rival, 0)
    yield _by_cell(pair.own * power / (pair.own + power))
    theirs = in_patches(power)
    yield (squared(in_patches(pair.output * spectra.conj())) / (theirs + f32(0.1) * own)).sum(axis=1)


def _noise(pair: Pair) -> Iterator[Real]:
    """Energies: of the track's floor, and of what it lets through of its microphone's, lasting and nearby."""
    heard, n_frames = squared(pair.whole), pair.own.shape[-1]
    for power, gain in (pair.own, np.ones((1, 1, n_frames), f32)), (heard, pair.share):
        floor = np.partition(power, n_frames // 8, axis=-1)[..., n_frames // 8, None]
        yield _by_cell(np.minimum(8 * floor * gain, pair.own))
    dips = np.minimum.reduceat(average_rows(heard, 2), np.arange(0, n_frames, PATCH), axis=-1)
    yield (dips * in_patches(pair.share)).sum(axis=1)


def _place(pair: Pair, pointing: Complex, energy: Real) -> Iterator[Real]:
    """How steadily a cell's sound comes from one place, and how far that is the track's usual one."""
    steady, usual = np.zeros((2, *energy.shape), f32)
    for between in pointing:
        sums = in_patches(pair.own * between)
        mean = sums.sum(axis=2, keepdims=True)
        steady += np.abs(sums).sum(axis=1)
        usual += (sums * (mean / (np.abs(mean) + _TINY)).conj()).real.sum(axis=1)
    for agreeing in steady, usual:
        yield np.log(1.003 - agreeing / (max(len(pointing), 1) * energy))


def _voice(speech: Real) -> Iterator[Real]:
    """The shares that glide, swing and have a pitch: of the cell, and of the seconds around it."""
    for level, *parts in speech, average_rows(speech, 2):
        yield from (np.sqrt(np.minimum(part / (level + _TINY), 2)) for part in parts)
