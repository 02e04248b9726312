"""The bleed filters of `filters`, followed from frame to frame by a Kalman filter.

A frame's own voices are among the inputs, so bleed that arrives within the frame is cancelled too. A point
teaches by how quiet the microphone's own source is there, as in `canceller`.

`filters` and their variances, the `doubts`, are (bins, channels, sources * taps). Spectra and powers are
(bins, channels, 1), as one frame of a spectrogram.
"""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.config import Settings
from bss_cli.core.live import Milliseconds, Seconds
from bss_cli.dsp.masks import average_bins
from bss_cli.dsp.sliding import Framing
from bss_cli.methods.close_mic import filters as fir
from bss_cli.methods.close_mic import live_kernels as kernels
from bss_cli.methods.close_mic.leftovers import TINY

_BLEED = 0.1  # The prior variance of all taps together, between microphones of equal gain.
_ECHO_SECONDS = 0.06  # Over which that of a tap falls to 1/e.
_ANCHOR = f32(0.1)  # Where a microphone is by far the loudest, at least this share is its own source.


class CancellerSettings(Settings, frozen=True):
    reach_ms: Milliseconds
    drift_seconds: Seconds


def around(power: Real, radius: int = 1) -> Real:
    """The mean over neighbouring bins. Beside a far louder one, rounding could leave it below zero."""
    return np.maximum(average_bins(power, radius), TINY)


class Canceller:
    def __init__(self, framing: Framing, n_bins: int, n_channels: int, settings: CancellerSettings) -> None:
        step = framing.hop / framing.rate
        self.n_taps = max(round(settings.reach_ms / 1000 / step), 2)
        self._sizes = np.exp(-np.arange(self.n_taps) * step / _ECHO_SECONDS)
        self._sizes[0] *= 2  # The direct sound.
        self._sizes *= _BLEED / self._sizes.sum()
        self._drift = 1 - framing.kept(settings.drift_seconds)
        self._voices = np.zeros((n_bins, n_channels, self.n_taps), np.complex64)
        self.filters = np.zeros((n_bins, n_channels, n_channels * self.n_taps), np.complex64)
        self._priors = self._priors_for(1 - np.eye(n_channels, dtype=f32))
        self._doubts = np.tile(self._priors, (n_bins, 1, 1))

    def expect(self, rivals: Real) -> None:
        """`rivals` (channels, sources) scales the bleed's power by the microphones' gains. Zero is none."""
        priors, before = self._priors_for(rivals), self._priors
        self._doubts *= priors / (before + TINY)
        self._doubts += priors * (before == 0)
        self.filters *= priors > 0
        self._priors = priors

    def begin(self, mixture: Complex) -> Complex:
        """Take a frame, and give what the earlier ones leave of it."""
        self._voices[..., 1:] = self._voices[..., :-1]
        self._voices[..., 0] = 0
        self._latest = np.ascontiguousarray(self.filters[..., :: self.n_taps])
        self._left = mixture - fir.predict(self.filters, self._voices.reshape(len(mixture), -1, 1))
        return self._left

    def cleaned(self, voices: Complex) -> Complex:
        """The frame without its bleed, if these are its sources."""
        self._voices[..., :1] = voices
        return self._left - fir.predict(self._latest, voices)

    def learn(self, errors: Complex, own: Real, recorded: Real, lead: Real) -> Real:
        """From the last `cleaned`, which holds `own` power. Returns the bleed that it may hold."""
        own = np.maximum(own, _ANCHOR * recorded * (lead * lead) ** 2)
        inputs = self._voices.reshape(len(errors), -1)
        errors, own = np.ascontiguousarray(errors[..., 0]), np.ascontiguousarray(own[..., 0])
        return kernels.adapt(self.filters, self._doubts, inputs, errors, own, self._priors, self._drift)[
            ..., None
        ]

    def _priors_for(self, rivals: Real) -> Real:
        return (rivals[:, :, None] * self._sizes).reshape(len(rivals), -1).astype(f32)
