"""Turn down what cancelling has left in each track, in frames short enough to follow syllables."""

import dataclasses

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.close_mic import leftovers
from bss_cli.runtime.parallel import Workers

_REST_BINS = 4  # On each side, that share one estimate of what cancelling leaves.
_ABSENCE_SMOOTHING = 8  # Passes, for a gate that takes some 100 ms to close.
_POWER_SMOOTHING = 0.15  # Steadies the gain without blunting onsets.
_NOISE_SWING = f32(3)  # Points within this factor of the noise floor are taken to be noise alone.


class MaskSettings(Settings, frozen=True):
    stft: StftSettings
    strength: NonNegative
    gate_db: NonNegative


def mask_leftovers(problem: Problem, tracks: Real, rivals: Real, settings: MaskSettings) -> Real:
    """`tracks` (channels, samples) are `problem.audio` after cancelling. Noise that is kept stays steady."""
    stft = problem.stft(settings.stft)
    spectrogram = stft.analyse(tracks)
    powers = leftovers.squared(spectrogram)
    one_channel = dataclasses.replace(stft, workers=Workers())

    def mask(channel: slice) -> None:
        removed = one_channel.analyse(problem.audio[channel] - tracks[channel])
        power = np.ascontiguousarray(powers[:, channel])
        noise = leftovers.noise_floor(power)
        track = leftovers.Track(power, leftovers.bleed_envelope(removed, rivals[channel], powers), noise)
        absence = leftovers.find_absence(track, _ABSENCE_SMOOTHING)
        unwanted = f32(settings.strength) * (leftovers.bleed_left(track, absence, _REST_BINS) + noise)
        power = leftovers.blur_frames(power, _POWER_SMOOTHING)
        gain = leftovers.wiener_gain(power, unwanted, absence, settings.gate_db)
        if not problem.denoise:
            gain = np.maximum(gain, np.sqrt(noise / np.maximum(power - _NOISE_SWING * noise, noise)))
        spectrogram[:, channel] *= gain

    problem.workers.map(mask, [slice(k, k + 1) for k in range(problem.n_channels)])
    return stft.synthesise(spectrogram)
