"""The measures of `leftovers`, kept as running means: what cancelling leaves, and whose source is silent."""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.sliding import Framing
from bss_cli.methods.close_mic import leftovers
from bss_cli.methods.close_mic.leftovers import Track, squared
from bss_cli.methods.close_mic.live_canceller import around

_POWER_SECONDS = 0.04  # Steadies the gain without blunting onsets.
_ECHO_SECONDS = 0.05  # Over which the bleed's envelope dies away,
_CLOSING_SECONDS = 0.1  # and a gate closes.
_REST_SECONDS = 3  # Of a source's silence, over which the share that cancelling leaves is measured.
_REST_BINS = 4
_USUAL_REST, _USUAL_WEIGHT = f32(0.02), f32(0.02)


class Leftovers:
    """Powers are (bins, channels, 1)."""

    def __init__(self, framing: Framing, n_bins: int, n_channels: int) -> None:
        self._framing = framing
        self.power: Real = np.zeros((n_bins, n_channels, 1), f32)
        self._left: Real = self.power
        self._bleed = self._silent_bleed = self._any_bleed = self._left
        self.absence: Real = np.ones((n_channels, 1), f32)

    def smoothed(self, power: Real) -> Real:
        return power + self._framing.kept(_POWER_SECONDS) * (self.power - power)

    def hear(self, mixture: Complex, cleaned: Complex, rivals: Real, noise: Real) -> Real:
        """Find the `absence` of each source, and give the bleed that is left."""
        power, kept = squared(cleaned), self._framing.kept
        # A lone frame has no neighbours to share with, and comes out at half its power.
        bleed = 2 * leftovers.bleed_envelope(mixture - cleaned, rivals, power)
        self._bleed = np.maximum(bleed, kept(_ECHO_SECONDS) * self._bleed)
        absence = leftovers.find_absence(Track(self.smoothed(power), self._bleed, noise), 0)
        self.absence = np.minimum(absence, 1 - kept(_CLOSING_SECONDS) * (1 - self.absence))
        usual = _USUAL_WEIGHT * self._any_bleed
        left = around(np.maximum(self._left, 0) + _USUAL_REST * usual, _REST_BINS)
        return self._bleed * (left / around(self._silent_bleed + usual, _REST_BINS))

    def learn(self, power: Real, noise: Real) -> None:
        """From the frame as it was cancelled in the end."""
        self.power, step = self.smoothed(power), 1 - self._framing.kept(_REST_SECONDS)
        while_silent = step * self.absence**4 * power.any(axis=0)
        self._left = self._left + while_silent * (power - noise - self._left)
        self._silent_bleed = self._silent_bleed + while_silent * (self._bleed - self._silent_bleed)
        self._any_bleed = self._any_bleed + step * (self._bleed - self._any_bleed)
