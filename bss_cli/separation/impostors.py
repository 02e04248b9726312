"""Channels of an array that seem to be no microphones: a mix track, or a smart array's processed output."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.audio.recording import Recording, sample
from bss_cli.separation.spares import channels_are, listed

_MIX_NAME = re.compile(r"(^|[^a-z])mix ?([lr12]|left|right)?$", re.IGNORECASE)

# Shares of a channel's power that a weighted sum of the others leaves unexplained.
_MIX = 1e-3  # With all frequencies counting alike: at low ones, a microphone is the mean of its neighbours.
_EXACT_MIX = 1e-5  # Overall. Such a channel can be rebuilt from the others, so it is left out.
_PART_OF_MIX = 1e-2  # The least that a microphone must add to count as mixed in.
_SPECTRAL_FLOOR = 1e-4  # Of the mean. Below it there may be only rounding.
_OVER_ROUNDING = 100  # In a quiet recording, rounding may be as strong as the weakest frequencies.

# The microphones of one device agree in timing and in loudness. Processing adds latency or rides the gain.
_LATENCY_SECONDS = 0.005
_CLEAR_COPY = 0.25  # Correlation. A distant microphone differs too, but mostly hears the room.
_STEADY_DB, _RIDING_DB = 0.9, 2.2
_FRAMES_PER_SPAN = 8


def find_impostors(
    recording: Recording,
    live: list[int],
    covariance: Real,
    warn: Callable[[str], None],
    *,
    keep_all_channels: bool,
) -> list[int]:
    """Warn of them among the `live` channels, and return the mix tracks that can be left out unasked."""
    if len(live) < 3 or recording.n_samples < _FRAMES_PER_SPAN:
        return []
    spans = sample(recording)[:, live].astype(float)
    spans -= spans.mean(axis=-1, keepdims=True)
    if not spans.any(axis=(0, 2)).all():
        return []
    spans /= np.sqrt(np.mean(spans**2, axis=(0, 2), keepdims=True))
    spectra = np.fft.rfft(spans)

    def advise(found: Sequence[int], verdict: str, remedy: str) -> None:
        others = listed(recording, [channel for channel in live if channel not in found])
        warn(f"{channels_are(recording, found)} {verdict}. {remedy}, use --channels {others}")

    measured = [live[k] for k in _mixes(_flattened_covariance(spectra))]
    named = [channel for channel in live if recording.names and _MIX_NAME.search(recording.names[channel])]
    if (mixes := sorted({*measured, *named})) and len(live) - len(mixes) >= 2:
        microphones = [channel for channel in live if channel not in mixes]
        if not keep_all_channels and all(_fit(covariance, k, microphones)[1] < _EXACT_MIX for k in mixes):
            advise(mixes, "a mix of the others, which are separated without it", "To leave it unwritten")
            return mixes
        advise(mixes, "probably a mix track and no microphone, which harms the result", "To leave it out")
    elif not keep_all_channels and (
        processed := [live[k] for k in _processed(spans, spectra, recording.rate)]
    ):
        verdict = "out of step with the others in timing or level, as processed sound is"
        advise(processed, verdict, "Unless it is a plain microphone")
    return []


def _flattened_covariance(spectra: Complex) -> Real:
    power = np.mean(np.abs(spectra) ** 2, axis=(0, 1))
    flat = spectra / np.sqrt(
        power + max(_SPECTRAL_FLOOR * power.mean(), _OVER_ROUNDING * np.quantile(power, 0.05))
    )
    return np.sum(flat @ flat.conj().swapaxes(1, 2), axis=0).real


def _fit(covariance: Real, channel: int, others: list[int]) -> tuple[Real, float]:
    """The weights of the others, all at unit power, that best give `channel`, and the share that is left."""
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance[np.ix_(others, others)] / np.outer(spread[others], spread[others])
    target = covariance[others, channel] / (spread[others] * spread[channel])
    weights = np.linalg.lstsq(correlation, target, rcond=1e-12)[0]
    return weights, float(1 - weights @ target)


def _mixes(covariance: Real) -> list[int]:
    """A mix is a sum of microphones. Each of them also follows from the rest, but only as a difference."""
    mixes, every = [], range(len(covariance))
    are_same = np.array([[_fit(covariance, a, [b])[1] < _MIX for b in every] for a in every])
    for channel in every:  # A stereo mix with all voices in the centre has two equal sides.
        others = [k for k in every if not are_same[channel, k] and are_same[k].argmax() == k]
        if len(others) < 2:
            continue
        weights, left = _fit(covariance, channel, others)
        if left >= _MIX:
            continue
        while len(others) > 2 and weights.min() < _PART_OF_MIX:
            del others[weights.argmin()]
            weights, left = _fit(covariance, channel, others)
        if left < _MIX and weights.min() >= _PART_OF_MIX:
            mixes.append(channel)
    return mixes


def _processed(spans: Real, spectra: Complex, rate: int) -> list[int]:
    """The few channels that stand apart, where the others are clearly one device."""
    lags, likeness = _against_middle(spectra, spans.shape[-1], rate)
    is_late = lags - np.median(lags) > _LATENCY_SECONDS
    for is_apart in (is_late & (np.ptp(lags[~is_late]) < _LATENCY_SECONDS), _ridden(spans)):
        if 0 < is_apart.sum() < len(is_apart) / 2 and likeness.min() > _CLEAR_COPY:
            return np.flatnonzero(is_apart).tolist()
    return []


def _against_middle(spectra: Complex, size: int, rate: int) -> tuple[Real, Real]:
    """By how many seconds each channel trails the middle one, and how clear a copy of it that makes it."""
    cross = spectra * spectra[:, [spectra.shape[1] // 2]].conj()
    cross /= np.sqrt(np.abs(cross)) + 1e-30
    highest = 2 / size * np.abs(cross).sum(axis=(0, 2)) + 1e-30
    correlation = np.fft.irfft(cross.sum(axis=0), size) / highest[:, None]
    lags = ((correlation.argmax(axis=-1) + size // 2) % size - size // 2) / rate
    return lags, correlation.max(axis=-1)


def _ridden(spans: Real) -> Real:
    """Which channels rise and fall in level against the others, as under gain control or a noise gate."""
    size = spans.shape[-1] - spans.shape[-1] % _FRAMES_PER_SPAN
    frames = spans[..., :size].reshape(*spans.shape[:2], _FRAMES_PER_SPAN, -1)
    levels = 10 * np.log10(np.mean(frames**2, axis=-1) + _SPECTRAL_FLOOR)
    swing = np.std(levels - np.median(levels, axis=1, keepdims=True), axis=(0, 2))
    is_ridden = swing > _RIDING_DB
    return is_ridden & (swing[~is_ridden].max(initial=0) < _STEADY_DB)
