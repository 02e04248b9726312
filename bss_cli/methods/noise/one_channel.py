"""What one channel allows: turning down the points that do not rise above the background's floor.

A gain that followed each point's own power would leave chance peaks as whistles. So the power of the signal
is carried from frame to frame (Ephraim and Malah, 1984), both ways in time so that onsets stay sharp.
"""

import numpy as np

from bss_cli.analysis.noise_floor import moving_floor
from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins, power
from bss_cli.dsp.stft import StftSettings

_MEMORY = f32(0.9)


class FloorSettings(Settings, frozen=True):
    windows: list[StftSettings]
    most_db: NonNegative

    def __post_init__(self) -> None:
        if not self.windows:
            raise ValueError("'windows' is empty; list at least one")


def above_floor(problem: Problem, settings: FloorSettings) -> Real:
    """(channels, samples). Each window leaves other artefacts, and their mean few."""
    cleaned = np.zeros_like(problem.audio)
    for window in settings.windows:
        stft = problem.stft(window)
        spectra = stft.analyse(problem.audio)
        powers = power(spectra)
        ratios = average_bins(np.minimum(powers / moving_floor(powers, stft.hop / stft.rate), 1e4), 1).T
        gains = (_wiener_gains(ratios) + _wiener_gains(ratios[::-1])[::-1]).T / 2
        cleaned += stft.synthesise(spectra * np.maximum(gains, f32(10 ** (-settings.most_db / 20)))[:, None])
    return cleaned / f32(len(settings.windows))


def _wiener_gains(ratios: Real) -> Real:
    """From each point's power over the noise's, (frames, bins)."""
    gains, signal = np.empty(ratios.shape, f32), np.maximum(ratios[0] - 1, 0)
    for gain, ratio in zip(gains, ratios, strict=True):
        expected = _MEMORY * signal + (1 - _MEMORY) * np.maximum(ratio - 1, 0)
        gain[:] = expected / (1 + expected)
        signal = gain * gain * ratio
    return gains
