"""A channel's moving gain, as a compressor, a limiter, automatic gain or a gate leaves it.

A gain is one number for all bins, so the bleed tells it: with a microphone per source,

    channel[m] = gain[m] * (voice[m] + sum over k of filter[m, k] applied to voice[k])

Filters and gains are found in turns. Each frame in which source K sounds gives the scale of its bleed in
channel M, which is gain[m] over gain[k]. `gain_curves` then finds the gains behind all those ratios.
Levels cannot say who is speaking until then, so `precedence` makes the start.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import soxr

from bss_cli.analysis.gain_curves import Ratios, fit_gain_curves
from bss_cli.analysis.precedence import CLEAR, floor_holders, precedence
from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.dsp.masks import average_bins, average_rows
from bss_cli.dsp.stft import Stft
from bss_cli.runtime.parallel import Workers

RATE = 4000  # Speech is strong below 2 kHz, and a swaying head changes the filters little there.
_SHORT, _LONG = 256, 1024  # Samples in a frame for the gains, and for the filters.
_ROUNDS = 5
_TINY = f32(1e-12)

_SIGNIFICANT = 4.0  # Standard errors. A weaker likeness to the bleed may be chance.
_MISFIT = f32(0.1)  # The share of the bleed's power that a filter is expected to miss.
_FILTER_FLOOR = f32(0.03)  # Of a channel's power. No point counts as quieter when filters are fitted.
_CAUTION = 3.0  # Neighbouring bins make the evidence look so many times stronger than it is.
_BEST_VARIANCE = 0.01  # Of a log ratio: none is known better than to 1 dB.
_HALF_PRESENT = (0.6, 0.3)  # The unexplained share of a frame at which its source may sound: first, later.

_FEWEST_ECHOES = 4  # Frames. Fewer may be chance.
_FEWEST_FRAMES = 20  # For a range to be judged.
_WELL_FITTED, _WELL_KNOWN = 0.15, 30.0  # The share of power that is left, and a ratio's weight.
_SWAY_DB = 3.7  # Swaying heads keep nine in ten such ratios within 3.3 dB. A compressor spreads them over 7.
_LEAP_DB = 9.0  # A gate that seldom opens shows only in a few.

Assumed = Literal["auto", "moving", "steady"]


@dataclass(frozen=True, eq=False)
class Gains:
    """Arrays are (channels, frames)."""

    times: Real  # Seconds.
    logs: Real  # The natural logarithm of each gain, up to a constant. All 0 if none moves.
    listening: Real  # 1 while another channel has the floor.

    @property
    def move(self) -> bool:
        return bool(self.logs.any())

    def per_sample(self, n_samples: int, rate: int) -> Real:
        return np.exp(_interpolate(self.logs, self.times, np.arange(n_samples) / rate))

    def listening_at(self, times: Real) -> Real:
        return _interpolate(average_rows(self.listening, 2), self.times, times) ** 2


class Scale(NamedTuple):
    """How strongly each frame holds a predicted sound."""

    value: Real
    precision: Real

    @property
    def evidence(self) -> Real:
        """The square of the value, in standard errors."""
        return self.precision * self.value**2

    @property
    def trust(self) -> Real:
        return 1 - 1 / (1 + np.minimum(self.evidence / _SIGNIFICANT**2, 100) ** 4)


def fit_scale(left: Complex, bleed: Complex, taken: Real) -> Scale:
    """How much more of `bleed` there is in `left`, from which it has been subtracted `taken` times.

    Both are (bins, ..., frames). Bins count by how quiet they are, so a voice on top does little harm.
    """
    power = _squared(bleed)
    weights = 1 / (average_bins(_squared(left) + _MISFIT * taken**2 * power, 1) + _TINY)
    likeness = np.sum((bleed.real * left.real + bleed.imag * left.imag) * weights, axis=0)
    precision = np.sum(power * weights, axis=0) + _TINY
    return Scale(likeness / precision, 2 * precision)


def narrow_band(audio: Real, rate: int) -> Real:
    """`audio` (channels, samples) at `RATE`."""
    padded = np.pad(audio.T, ((0, rate // RATE), (0, 0)))  # A scrap still gives a sample.
    return np.ascontiguousarray(soxr.resample(padded, rate, RATE, "LQ").T)


def follow_gains(sound: Real, rivals: Flags, workers: Workers, assumed: Assumed = "auto") -> Gains:
    """The gains of close microphones, from their `narrow_band`.

    `rivals[m, k]` says that channel M may hear channel K's source. With `auto`, gains count as steady unless
    the first round shows otherwise.
    """
    short = Stft(_SHORT, _SHORT // 2, sound.shape[1], RATE, "sine", workers=workers)
    heard = short.analyse(sound)
    echoes = precedence(heard, RATE, rivals | rivals.T)
    floor = floor_holders(echoes)
    rivals = rivals & (np.sum((echoes > CLEAR) * floor[:, None], axis=2).T >= _FEWEST_ECHOES)
    gains = Gains(short.times, np.zeros_like(floor), np.minimum(rivals.astype(f32) @ floor, 1 - floor))
    if assumed == "steady" or not rivals.any():
        return gains

    long = replace(short, length=_LONG, hop=_LONG // 2)
    levelled, voices, left = sound, heard * average_rows(floor, 1), heard * (1 + 2 * floor)
    for round_ in range(_ROUNDS):
        spectra = (long.analyse(signal) for signal in (levelled, *map(short.synthesise, (voices, left))))
        ratios, left = _measure(heard, _Long(long, *spectra), short, rivals, is_first=not round_)
        if not round_ and assumed == "auto" and not _seem_to_move(ratios, floor, heard, left):
            break
        logs = fit_gain_curves(ratios, gains.logs, floor).astype(f32)
        change = np.exp(gains.logs - logs)
        voices = left * (_own_shares(heard, left, floor, _HALF_PRESENT[round_ > 0]) * change)
        left *= change
        gains = replace(gains, logs=logs)
        levelled = sound / gains.per_sample(sound.shape[1], RATE)
        heard = short.analyse(levelled)
    return gains


class _Long(NamedTuple):
    """What the filters are fitted to, in long frames."""

    stft: Stft
    heard: Complex
    voices: Complex
    left: Complex  # What the last round could not explain.


def _measure(
    heard: Complex, long: _Long, short: Stft, rivals: Flags, *, is_first: bool
) -> tuple[Ratios, Complex]:
    """The scale of each source's bleed in each channel, and the channels without that bleed."""
    left, pairs = heard.copy(), np.argwhere(rivals)
    logs, weights = np.zeros((2, len(pairs), heard.shape[2]))
    levels = np.zeros(len(pairs))
    to_long, to_short = (replace(stft, workers=Workers()) for stft in (long.stft, short))

    def measure(channel: int) -> None:
        rows = np.flatnonzero(pairs[:, 0] == channel)
        sources = pairs[rows, 1]
        bleed = _predict_bleed(long, channel, sources.tolist(), is_first=is_first)
        powers = (_squared(z).sum(axis=(0, 2)) + _TINY for z in (bleed, long.voices[:, sources]))
        levels[rows] = np.log(np.divide(*powers)) / 2
        bleed, rest = to_short.analyse(to_long.synthesise(bleed)), np.ascontiguousarray(heard[:, channel])
        taken = np.zeros(bleed.shape[1:], f32)
        for k in [*range(len(rows))] * 2:
            more = fit_scale(rest, bleed[:, k], taken[k])
            scale = more._replace(value=np.maximum(taken[k] + more.value, 0))
            rest -= (scale.value * scale.trust - taken[k]) * bleed[:, k]
            taken[k] = scale.value * scale.trust
            logs[rows[k]] = np.log(scale.value + 1e-6)
            weights[rows[k]] = scale.trust / (_CAUTION / (scale.evidence + 1e-6) + _BEST_VARIANCE)
        left[:, channel] = rest

    short.workers.map(measure, np.flatnonzero(rivals.any(axis=1)).tolist())
    return Ratios(pairs, logs, weights, levels), left


def _predict_bleed(long: _Long, channel: int, sources: list[int], *, is_first: bool) -> Complex:
    """(bins, sources, frames). Each frame has a scale of its own, so a closed gate shrinks no filter."""
    rest = long.heard[:, channel].copy()
    power = _squared(rest)
    weights = 1 / (average_bins(_squared(long.left[:, channel]) + _FILTER_FLOOR * power, 2) + 1e-9)
    filters = np.zeros((len(rest), len(sources), 1), np.complex64)
    scales = np.zeros((len(sources), rest.shape[1]), f32)
    for sweep in range(2):
        for k, source in enumerate(sources):
            voice = long.voices[:, source]
            rest += filters[:, k] * scales[k] * voice
            cross, voice_power = voice.conj() * rest * weights, _squared(voice)
            weighted = voice_power * weights
            if sweep:
                likeness = np.maximum((filters[:, k, 0].conj() @ cross).real, 0)
                scale = likeness / (_squared(filters[:, k, 0]) @ weighted + 1e-9)
                most = 2 * np.average(scale, weights=voice_power.sum(axis=0) + 1e-9)
            else:  # Levels are all there is to go by. A frame far above the usual holds a voice of its own.
                ours, theirs = power.sum(axis=0), _squared(long.heard[:, source]).sum(axis=0) + 1e-9
                scale, most = np.sqrt(ours / theirs), np.sqrt(ours.sum() / theirs.sum()) / (2 - is_first)
            scales[k] = np.minimum(scale, most)
            precision = weighted @ scales[k] ** 2
            filters[:, k, 0] = cross @ scales[k] / (precision + 0.01 * np.median(precision) + 1e-9)
            rest -= filters[:, k] * scales[k] * voice
    return filters * long.voices[:, sources]


def _seem_to_move(ratios: Ratios, floor: Real, heard: Complex, left: Complex) -> bool:
    """Judged by the frames in which one source sounds alone, and the filters fit."""
    fit = _squared(left).sum(axis=0) < _WELL_FITTED * _squared(heard).sum(axis=0)
    for (channel, source), logs, weights in zip(*ratios[:3], strict=True):
        decibels = 20 / np.log(10) * logs[fit[channel] & (floor[source] > 0) & (weights > _WELL_KNOWN)]
        if len(decibels) >= _FEWEST_FRAMES:
            low, middle, high = np.quantile(decibels, [0.05, 0.5, 0.95])
            if high - low > _SWAY_DB or np.sum(np.abs(decibels - middle) > _LEAP_DB) >= _FEWEST_ECHOES:
                return True
    return False


def _own_shares(heard: Complex, left: Complex, floor: Real, half_present: float) -> Real:
    """The share of each point of `left` that is the channel's own source."""
    power, bleed = average_bins(_squared(left), 1), average_bins(_squared(heard - left), 2)
    unexplained = np.maximum(power - bleed, 0).sum(axis=0) / (np.sum(power + bleed / 20, axis=0) + _TINY)
    presence = np.maximum(1 - 1 / (1 + (unexplained / half_present) ** 4), floor)
    return presence * power / (power + 2 * _MISFIT * bleed + _TINY)


def _interpolate(rows: Real, times: Real, wanted: Real) -> Real:
    return np.array([np.interp(wanted, times, row).astype(f32) for row in rows])


def _squared(values: Complex) -> Real:
    return np.abs(values) ** 2
