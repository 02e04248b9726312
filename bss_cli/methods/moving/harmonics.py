"""Pitch as a cue: directions tell the upper harmonics apart, and those point to the lower ones."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.nmf import FLOOR

_PERIODS = np.arange(2.5, 13, 0.06) / 1000  # Seconds: pitches from 77 to 400 Hz.
_REACH = 1300.0  # Hz. Higher harmonics smear as the pitch glides.
_COMPRESSION = 0.4
_WEIGHT = 1.5


class Harmonics:
    def __init__(self, power: Real, frequencies: Real, reach: float = _REACH) -> None:
        """`power` is the mixture's, (bins, frames)."""
        low = frequencies[frequencies < 2.5 * reach, None]
        self._combs = np.cos(2 * np.pi * low * _PERIODS).astype(np.float32)
        self._taper = np.exp(-((low / reach) ** 2)).astype(np.float32)
        self._level = power[: len(low)] ** _COMPRESSION * self._taper

    def favour(self, prior: Real, masks: Real) -> None:
        """Raise each source's `prior` at the harmonics of the pitch in its mask, and lower it between.

        Both are (sources, bins, frames). A frame with no clear pitch is left nearly as it is.
        """
        prior[:, : len(self._level)] *= np.exp(self.combs(masks, _WEIGHT))

    def combs(self, masks: Real, weight: float) -> Real:
        """The log of that factor, for the bins within reach."""
        owned = masks[:, : len(self._level)] * self._level
        clarity = np.maximum(self._combs.T @ owned, 0) / (owned.sum(axis=1, keepdims=True) + FLOOR)
        belief = np.square(np.square(clarity))
        belief /= belief.sum(axis=1, keepdims=True) + FLOOR
        return weight * self._taper * (self._combs @ (belief * clarity))
