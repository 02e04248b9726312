"""How loud the sources are, and the error that they need not explain, judged from mixture and filters."""

import math
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Real
from bss_cli.methods.known_filters.models import Wideband

_SPAN = 180.0  # Hz over which levels are averaged: about the distance between a voice's harmonics.
_MIN_FILTER_POWER = 3e-3
_MIN_LEVEL = 1e-10
_N_BANDS = 16
_QUIET_FRAMES = 0.1
_QUIET_BANDS = 0.25
_MAX_NOISE = 0.04  # A floor with more of the power than this is a steady source.
_MAX_TAIL = 0.05  # A last tenth with more of the energy than this is no reverberant tail.
_MAX_DECAY = 0.8


class Levels(NamedTuple):
    source: Real  # (bins,): the RMS coefficient of equally loud sources that would make the mixture.
    error: Real  # (bins,): that of the error in one channel.
    misfit: float  # The error's RMS over the mixture's.


def measure_levels(model: Wideband, rate: int, misfit: float | None) -> Levels:
    """A given `misfit` is taken as white noise. Otherwise the error is the noise floor and the lost tails."""
    frame = model.frame
    power = np.mean(np.abs(frame.analyse(model.convolver.pad(model.mixture))) ** 2, axis=0)
    spectrum = power.sum(axis=0) * frame.hop / model.n_samples
    if misfit is None:
        n_whole_frames = max(0, (model.n_samples - len(frame.window)) // frame.hop + 1)
        tails = np.mean([missing_tail(filters) for filters in model.filters])
        error = min(noise_floor(power[:n_whole_frames]), _MAX_NOISE * spectrum.mean()) + tails * spectrum
    else:
        error = np.full_like(spectrum, misfit**2 * spectrum.mean())

    reach = round(_SPAN / 2 * len(frame.window) / rate)
    source = np.sqrt(spectrum / (_filter_power(model) + _MIN_FILTER_POWER))
    return Levels(
        _smooth(source + _MIN_LEVEL, reach),
        _smooth(np.sqrt(error), reach),
        math.sqrt(error.sum() / (spectrum.sum() or 1)) if misfit is None else misfit,
    )


def noise_floor(power: Real) -> float:
    """The power of white noise in (frames, bins), as that of the quiet frames of the quiet bands."""
    if len(power) * _QUIET_FRAMES < 1:
        return 0.0
    bands = np.array_split(power, min(_N_BANDS, power.shape[1]), axis=1)
    floors = np.quantile([band.mean(axis=1) for band in bands], _QUIET_FRAMES, axis=1)
    return float(np.quantile(floors, _QUIET_BANDS))


def missing_tail(filters: Real) -> float:
    """The share of energy beyond the end of (channels, taps), if it decays on as over its last two tenths."""
    envelope = np.trim_zeros(np.sum(filters.astype(float) ** 2, axis=0))
    tenth = len(envelope) // 10
    if not tenth:
        return 0.0
    before, last = envelope[-2 * tenth :].reshape(2, tenth).sum(axis=1) / envelope.sum()
    if last > _MAX_TAIL or not before:
        return 0.0
    decay = min(last / before, _MAX_DECAY)
    return float(last * decay / (1 - decay))


def _filter_power(model: Wideband) -> Real:
    """In each bin of the frame: the power that one channel receives from sources of unit power."""
    power = np.sum(np.abs(model.response) ** 2, axis=(0, 1)) / len(model.response)
    nearest_bin = np.linspace(0, model.frame.n_bins - 1, len(power)).round().astype(int)
    return np.bincount(nearest_bin, power) / np.bincount(nearest_bin)


def _smooth(values: Real, reach: int) -> Real:
    box = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    return np.convolve(np.pad(values, reach, "reflect"), box, "valid").astype(np.float32)
