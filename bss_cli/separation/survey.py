"""One pass over a recording, to refuse what cannot be separated and mend what can."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bss_cli.analysis.clipping import ClippingMeter
from bss_cli.analysis.timecode import are_timecode
from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording, sample
from bss_cli.dsp.runs import drop_short
from bss_cli.errors import BssError
from bss_cli.separation.impostors import find_impostors
from bss_cli.separation.spares import Spares, channels_are, find_spares

# Shares of power.
_DEAD = 1e-6  # Of the loudest channel's.
_SURELY_LIVE = 1e-2
_REPEATED = 1e-7  # What the earlier channels leave unexplained.
_NEARLY_REPEATED = 1e-4
_OFFSET = 1e-2

_LEAST_SILENCE = 16  # Samples. Digital silence has no offset, and must stay silent.


@dataclass(frozen=True)
class Survey:
    offset: Real  # (channels, 1)
    level: np.float32
    usable: list[int]
    to_all_channels: Real  # (channels, usable): rebuilds a repeated channel, and leaves a dead one silent.
    spares: Spares

    def mend(self, recording: Recording) -> Recording:
        """The usable channels, finite, without their offset and near unit level."""

        def read(span: slice) -> Real:
            audio = _finite(recording.read(span))
            if self.offset.any():
                audio -= self.offset * ~drop_short(audio == 0, _LEAST_SILENCE)
            audio[list(self.spares.aside)] = 0
            audio = self._usable(audio)
            audio /= self.level
            return audio

        return Recording(recording.rate, len(self.usable), recording.n_samples, read)

    def rescale(self, signal: Real) -> Real:
        """The usable channels of (..., channels, samples), on the mended recording's scale."""
        return self._usable(signal) / self.level

    def restore(self, images: Real) -> Real:
        """Images in the mended recording, at every channel and at the original level."""
        return self.level * (images if self._is_complete else self.to_all_channels @ images)

    def _usable(self, signal: Real) -> Real:
        return signal if self._is_complete else np.take(signal, self.usable, axis=-2)

    @property
    def _is_complete(self) -> bool:
        return len(self.usable) == len(self.offset)


def survey(
    recording: Recording,
    warn: Callable[[str], None],
    *,
    keep_all_channels: bool = False,
    at_own_microphones: bool = False,
) -> Survey:
    """`keep_all_channels` is for known filters, which say what each channel is."""
    mean, covariance = _moments(recording, warn)
    power = np.diag(covariance)
    if power.max() <= max(1e-12 * np.max(mean**2), 1e-70):
        raise BssError("the recording is silent. Check the input.")
    if np.any(mean**2 > _OFFSET * power.max()):
        mean = mean / _sounding_share(recording)
        warn(f"a DC offset of up to {np.abs(mean).max():.3g} is left out of the sources")
    else:
        mean = np.zeros_like(mean)

    live = [int(channel) for channel in np.flatnonzero(power >= _DEAD * power.max())]
    spares = Spares()
    if not keep_all_channels:
        spares = find_spares(recording, live, warn, at_own_microphones=at_own_microphones)
    live = [channel for channel in live if channel not in spares.all]
    keep_all_channels |= at_own_microphones
    mixes = find_impostors(recording, live, covariance, warn, keep_all_channels=keep_all_channels)
    usable = list(range(recording.n_channels))
    if not keep_all_channels:
        usable = _usable_channels(covariance, recording.numbers, [*mixes, *spares.aside], warn)
    to_all_channels = covariance[:, usable] @ np.linalg.pinv(
        covariance[np.ix_(usable, usable)], hermitian=True
    )
    to_all_channels[usable] = np.eye(len(usable))
    level = np.float32(np.sqrt(power[np.setdiff1d(usable, spares.aside)].mean()))
    return Survey(mean[:, None].astype(np.float32), level, usable, to_all_channels.astype(np.float32), spares)


def first_live_channel(recording: Recording, preferred: int) -> int:
    """`preferred` unless it is dead or timecode. A few seconds usually settle that."""
    spans = sample(recording)
    is_sound = ~are_timecode(spans, recording.rate)
    power = is_sound * spans.var(axis=-1, dtype=float).mean(axis=0)
    if power[preferred] > _SURELY_LIVE * power.max():
        return preferred
    power = is_sound * np.diag(_moments(recording, lambda _: None)[1])
    is_live = power >= _DEAD * power.max()
    return preferred if is_live[preferred] else int(is_live.argmax())


def _sounding_share(recording: Recording) -> Real:
    """Of each channel, outside digital silence."""
    counts = sum(np.sum(~drop_short(piece == 0, _LEAST_SILENCE), axis=1) for piece in recording.pieces())
    return np.maximum(counts, 1) / recording.n_samples


def _finite(audio: Real) -> Real:
    finite = np.isfinite(audio)
    return audio if finite.all() else np.where(finite, audio, np.float32(0))


def _moments(recording: Recording, warn: Callable[[str], None]) -> tuple[Real, Real]:
    total, products = np.zeros(recording.n_channels), np.zeros((recording.n_channels,) * 2)
    n_broken, clipping = 0, ClippingMeter()
    for piece in recording.pieces():
        n_broken += piece.size - int(np.count_nonzero(np.isfinite(piece)))
        clipping.add(finite := _finite(piece))
        precise = finite.astype(np.float64)
        total += precise.sum(axis=1)
        products += precise @ precise.T
    if n_broken == recording.n_channels * recording.n_samples:
        raise BssError("every sample is NaN or infinite. Check the program that made it.")
    if n_broken:
        warn(f"{n_broken} samples are NaN or infinite, and are taken as silence")
    if (clipped := clipping.shares()).any():
        subject = channels_are(recording, np.flatnonzero(clipped).tolist())
        warn(
            f"{subject} clipped, in up to {clipped.max():.2%} of the samples. Clipping distorts the sources "
            "and leaves some of each in the others. If you can, record with less gain"
        )
    mean = total / recording.n_samples
    return mean, products / recording.n_samples - np.outer(mean, mean)


def _usable_channels(
    covariance: Real, numbers: Sequence[int], left_out: Sequence[int], warn: Callable[[str], None]
) -> list[int]:
    """Take the channels in turn, and keep each that adds something to those before it."""
    power = np.diag(covariance)
    unexplained = covariance.copy()
    usable: list[int] = []
    faults = []
    novelty = 0.0
    for channel in range(len(power)):
        if channel in left_out:
            continue
        if power[channel] < _DEAD * power.max():
            faults.append(f"channel {numbers[channel]} is silent")
        elif (share := unexplained[channel, channel] / power[channel]) < _REPEATED:
            faults.append(f"channel {numbers[channel]} is identical to earlier ones, up to gain")
        else:
            novelty = max(novelty, share) if usable else 0
            usable.append(channel)
            unexplained -= (
                np.outer(unexplained[channel], unexplained[channel]) / unexplained[channel, channel]
            )
    if len(usable) < 2 <= len(power):
        warn(
            f"{' and '.join(faults) or 'one channel is left'}, so nothing can be separated: source 1 is the "
            "whole recording and the others are silent. Separation needs 2 different microphones"
        )
        return usable
    if faults:
        warn(f"{' and '.join(faults)}; the other {len(usable)} channels are used")
    if len(usable) > 1 and novelty < _NEARLY_REPEATED:
        warn("the channels are nearly identical, so the separation will probably fail")
    return usable
