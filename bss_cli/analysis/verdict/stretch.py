"""One stretch of a separation, reduced to cells of half a second."""

from typing import NamedTuple

import numpy as np
import soxr

from bss_cli.analysis.quality.signs import PATCH, Pair, in_patches, pairs, signs_of, squared
from bss_cli.analysis.speech import hear
from bss_cli.analysis.verdict.clues import cell_clues
from bss_cli.analysis.verdict.sounds import CELL_SECONDS, Directions, Sounds, sounds_of
from bss_cli.analysis.verdict.steps import lags_behind_first
from bss_cli.arrays import Flags, Indices, Real, f32

RATE = 16000
_PRESENT, _LEFT = 0.02, 0.2  # Shares of a cell, under which a track or the leftover is not worth hearing.


class Stretch(NamedTuple):
    """Signals have the samples on their last axis."""

    tracks: Real
    leftover: Real  # What the tracks leave.
    channels: Real  # Some of the recording's. The first `n_placing` tell where a sound comes from.
    n_placing: int
    microphones: Indices  # For each track, its place among those channels.
    at_own_microphones: bool
    first_sample: int
    rate: int


class Cells(NamedTuple):
    """Arrays have the cells on their last axis. A last row beyond the tracks' is what they leave."""

    start: Real  # Seconds.
    end: Real
    energy: Real  # (tracks + 1, cells)
    heard: Real  # (tracks, cells): the energy at each track's microphone.
    taken_out: Real  # (tracks, cells): of all that its microphone heard, the energy that the track lacks.
    speech: Real  # (4, tracks + 1, cells): level, and the parts of it that glide, swing and have a pitch.
    clues: Real  # (clues, tracks, cells)
    signs: Real  # (signs, tracks, cells): the meter's, of the stretch.
    lag: Real  # (tracks, cells): seconds by which its microphone is out of step.


def read_stretch(stretch: Stretch) -> tuple[Cells, Sounds, Real]:
    """Its cells, its sounds, and the products (bins, tracks, tracks) of the tracks' magnitudes."""
    n_tracks, rows = len(stretch.tracks), stretch.microphones
    signals = np.vstack([stretch.tracks, stretch.leftover, stretch.channels])
    sounding = np.flatnonzero(stretch.channels.any(axis=0))
    if len(sounding) < signals.shape[1]:  # Digital silence would pass for an absence of noise.
        signals = signals[:, sounding]
    peak = float(np.abs(signals).max())
    signals, channels = np.split(_at_rate(signals / f32(peak), stretch.rate), [n_tracks + 1])

    short, long = pairs(channels[rows if rows.any() else [0]], signals[:-1], RATE)
    spectra = short.stft.analyse(channels[:, None])[:, :, 0]
    left = squared(short.stft.analyse(signals[-1:])[:, 0])
    energy, heard, taken_out = _energies(short, left, at_own_microphones=stretch.at_own_microphones)
    present = np.vstack([energy[:-1] > _PRESENT * heard, energy[-1] > _LEFT * heard.max(axis=0)])
    audible = [_only(*pair) for pair in zip(signals, present, strict=True)]
    speech = np.stack([_speech(*pair) for pair in zip(audible, present, strict=True)], axis=1)
    pointing, n_cells = Directions.of(spectra[: stretch.n_placing]), energy.shape[1]
    start, end = _times(stretch, sounding, n_cells)

    cells = Cells(
        start,
        end,
        peak**2 * energy.astype(float),
        peak**2 * heard.astype(float),
        peak**2 * taken_out.astype(float),
        peak * speech.astype(float),
        cell_clues(short, left, pointing.phase, speech[:, :-1]),
        np.stack(list(signs_of(short, long).values()), dtype=f32)[..., None].repeat(n_cells, axis=-1),
        lags_behind_first(spectra, CELL_SECONDS / PATCH)[rows, None].repeat(n_cells, axis=-1),
    )
    shares = [*short.share, left / (left + short.own.sum(axis=0))]
    sounds = sounds_of(audible, RATE, shares, [*short.own, left], pointing, present)
    return cells, sounds, peak**2 * _products(short)


def _energies(short: Pair, left: Real, *, at_own_microphones: bool) -> tuple[Real, Real, Real]:
    energy, taken_out = (in_patches(power.sum(axis=1)) for power in (short.own, short.other))
    heard = np.broadcast_to(in_patches(squared(short.whole).sum(axis=1)), energy.shape)
    lost = in_patches(left.sum(axis=0))
    if at_own_microphones:  # Bleed is no loss, so only what is missing from every track counts.
        kept = (energy / heard)[short.output.any(axis=(1, 2))].max(axis=0, initial=0)
        lost = heard.max(axis=0) * np.maximum(1 - kept, 0)
    return np.vstack([energy, lost]), heard, taken_out


def _times(stretch: Stretch, sounding: Indices, n_cells: int) -> tuple[Real, Real]:
    edges = np.minimum(np.arange(n_cells + 1) * CELL_SECONDS * stretch.rate, len(sounding) - 1).astype(int)
    times = (stretch.first_sample + sounding[edges]) / stretch.rate
    return times[:-1], np.minimum(times[1:], times[:-1] + CELL_SECONDS)


def _at_rate(signals: Real, rate: int) -> Real:
    if rate == RATE:
        return signals
    padded = np.pad(signals, [(0, 0), (0, rate // RATE)])  # So that one sample gives one.
    return np.stack([soxr.resample(signal, rate, RATE, "LQ") for signal in padded])


def _only(signal: Real, cells: Flags) -> Real:
    """These cells, end to end."""
    return signal[cells.repeat(round(CELL_SECONDS * RATE))[: len(signal)]]


def _speech(signal: Real, present: Flags) -> Real:
    n_cells = len(present)
    if not signal.any():
        return np.zeros((4, n_cells), f32)
    hearing = hear(signal, RATE)
    cell = np.flatnonzero(present).take((hearing.times // CELL_SECONDS).astype(int), mode="clip")
    parts = hearing.level, hearing.level * hearing.glide, hearing.swing, hearing.level * hearing.pitched
    return np.abs(signal).max() * np.array([np.bincount(cell, part, n_cells) for part in parts], f32)


def _products(short: Pair) -> Real:
    magnitude = np.sqrt(short.own).swapaxes(0, 1) * short.output.any(axis=(1, 2)).reshape(-1, 1)
    magnitude -= magnitude.mean(axis=-1, keepdims=True)
    return (magnitude @ magnitude.swapaxes(1, 2)).astype(float)
