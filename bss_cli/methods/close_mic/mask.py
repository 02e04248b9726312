"""Turn down what cancelling has left in each track, in frames short enough to follow syllables."""

import dataclasses

import numpy as np

from bss_cli.analysis.gains import Gains, fit_scale
from bss_cli.analysis.noise_floor import background_rise, moving_floor
from bss_cli.analysis.speech import is_talking
from bss_cli.arrays import Complex, Real, f32
from bss_cli.config import NonNegative, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.methods.close_mic import leftovers
from bss_cli.methods.close_mic.gaps import Gaps
from bss_cli.methods.close_mic.levels import bleed_by_levels, find_unheard, first_guess
from bss_cli.methods.close_mic.pumping import pumped_noise, quietest_frames
from bss_cli.runtime.parallel import Workers

_REST_BINS = 4  # On each side, that share one estimate of what cancelling leaves.
_ABSENCE_SMOOTHING = 8  # Passes, for a gate that takes some 100 ms to close.
_POWER_SMOOTHING = 0.15  # Steadies the gain without blunting onsets.
_HEADROOM = f32(4)  # Levels miss the bleed of a single point by about this factor.
_AT_REST = 0.25  # Of a track's power.
_SURELY_NOISE = f32(0.5)  # Of the floor between syllables, which holds some of their echoes.
_STRAY = f32(0.01)  # Of the bleed. What cancelling leaves of it can look like a floor.
_SPEECH_BAND = 4000.0  # Hz


class MaskSettings(Settings, frozen=True):
    stft: StftSettings
    strength: NonNegative
    gate_db: NonNegative


def mask_leftovers(
    problem: Problem, tracks: Real | None, rivals: Real, gains: Gains, gaps: Gaps, settings: MaskSettings
) -> Real:
    """`tracks` (channels, samples) are `problem.audio` after cancelling. Without them, levels alone decide.

    Noise that is kept stays steady.
    """
    stft, left = problem.stft(settings.stft), problem.audio if tracks is None else tracks
    spectrogram = stft.analyse(left)
    powers = leftovers.squared(spectrogram)
    n_low = int(np.count_nonzero(stft.frequencies <= _SPEECH_BAND))
    listening = gains.listening_at(stft.times) * (gains.move or tracks is None)
    one_channel = dataclasses.replace(stft, workers=Workers())
    is_off = gaps.off_at(stft.times)
    levels = (
        leftovers.squared(stft.analyse(problem.audio)).sum(axis=0) if gains.move or is_off.any() else None
    )
    pauses = quietest_frames(levels) if levels is not None and gains.move else None
    unheard = find_unheard(levels, is_off) if levels is not None and is_off.any() else None
    guess = first_guess(powers, rivals) if gains.move or tracks is None else None

    def mask(channel: slice) -> None:
        removed = one_channel.analyse(problem.audio[channel] - left[channel])
        power, pumped = np.ascontiguousarray(powers[:, channel]), None
        if pauses is not None:
            correction = _missed_share(spectrogram[:n_low, channel], removed[:n_low]) * removed
            spectrogram[:, channel] -= correction
            removed += correction
            power = leftovers.squared(spectrogram[:, channel])
            pumped = pumped_noise(power, (spectrogram[:, channel] + removed)[..., pauses], n_low)
        rests = (
            tracks is None
            or levels is None
            or _ever_rests(power, levels[channel.start], listening[channel.start])
        )
        floor = leftovers.noise_floor(power)
        noise = floor if pumped is None else np.maximum(floor, pumped)
        if problem.denoise:
            noise = _with_moving_noise(
                problem, left[channel.start], power, noise, leftovers.squared(removed), stft
            )
        track = leftovers.Track(power, leftovers.bleed_envelope(removed, rivals[channel], powers), noise)
        if guess and rests:
            track = _with_levels(track, guess[0], rivals[channel][0], guess[1][channel], listening[channel])
        stray = unheard.bleed(channel.start, powers, rivals)[:, None] if unheard else f32(0)
        expected = track._replace(bleed=track.bleed + _HEADROOM * stray) if unheard else track
        absence = leftovers.find_absence(expected, _ABSENCE_SMOOTHING, rests * listening[channel])
        bleed = (
            leftovers.bleed_left(track._replace(noise=floor), absence * (1 - is_off.max(axis=0)), _REST_BINS)
            + stray
        )
        power = leftovers.blur_frames(power, _POWER_SMOOTHING)
        gain = leftovers.wiener_gain(
            power, f32(settings.strength) * (bleed + noise), absence, settings.gate_db
        )
        if not problem.denoise:
            gain = leftovers.keeping_noise(gain, power, noise)
        spectrogram[:, channel] *= gain

    problem.workers.map(mask, [slice(k, k + 1) for k in range(problem.n_channels)])
    return stft.synthesise(spectrogram)


def _ever_rests(power: Real, heard: Real, listening: Real) -> bool:
    """Whether cancelling leaves little while another source has the floor. A player may play on."""
    frames = (listening > 0.5) & (heard > 0)
    return not frames.any() or bool(np.median(power[:, 0].sum(axis=0)[frames] / heard[frames]) < _AT_REST)


def _with_moving_noise(
    problem: Problem, track: Real, power: Real, noise: Real, bleed: Real, stft: Stft
) -> Real:
    """Where the background has clearly risen. Only a voice has the gaps in which it can be followed."""
    seconds, n_low = stft.hop / stft.rate, np.count_nonzero(stft.frequencies <= _SPEECH_BAND)
    usual = noise[:n_low, 0].mean(axis=-1, keepdims=True)
    rise = background_rise(
        power[:n_low, 0], usual + _STRAY * bleed[:n_low, 0].mean(axis=-1, keepdims=True), seconds
    )
    if rise.max() < 2 or not (
        problem.wanted == "speech" or (problem.wanted == "auto" and is_talking(track, stft.rate))
    ):
        return noise
    return np.maximum(noise, _SURELY_NOISE * (1 - 1 / rise) * moving_floor(power, seconds))


def _with_levels(
    track: leftovers.Track, voices: Real, rivals: Real, absence: Real, listening: Real
) -> leftovers.Track:
    """With at least the bleed that the levels predict. That and the source's absence are found in turns."""

    def given(absence: Real) -> leftovers.Track:
        bleed = bleed_by_levels(track.power[:, 0], voices, rivals, absence[0])
        return track._replace(bleed=np.maximum(track.bleed, _HEADROOM * bleed[:, None]))

    return given(leftovers.find_absence(given(np.maximum(absence, listening)), _ABSENCE_SMOOTHING, listening))


def _missed_share(left: Complex, removed: Complex) -> Real:
    """Of what was removed from each frame, how much more there was, or less, since a gain was misjudged.

    At most as much again: what is removed may hold a trace of the track's own voice.
    """
    share: Real = np.zeros(left.shape[1:], f32)
    for _ in range(2):
        more = fit_scale(left - share * removed, removed, 1 + share)
        scale = more._replace(value=share + more.value)
        share = np.clip(scale.value, -1, 1) * scale.trust
    return share
