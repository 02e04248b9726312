"""Which source to expect at each point, before looking at its direction.

A point's power is either new, or the room's echo of what came before. The echo belongs to whoever owned the
earlier points of that bin. New sound belongs to whoever owns the rest of the frame: first by broad bands, and
once the masks are good enough to learn from, by low-rank spectra.
"""

import numpy as np

from bss_cli.analysis.echo import echo
from bss_cli.arrays import Real
from bss_cli.dsp.nmf import FLOOR, Spectra
from bss_cli.dsp.stft import Stft
from bss_cli.methods.moving.directions import bell

_BAND_WIDTH = 700.0  # Hz
_ECHO_SECONDS = 0.05
_NEW_SHARE = 0.6  # A point's own power counts this much against the echo that reaches it.
_COMPRESSION = 0.33  # Points count as their power to this exponent,
_ONSET_EXPONENT = 1.5  # and as the share of it that is new to this one.
_DOUBT = 0.01  # Added to every share, so that no source is ever ruled out.
_CONTRAST = 1.4  # Low-rank spectra blur the shares; this exponent restores them.
_FIRST_FIT, _LATER_FITS = 15, 3  # Iterations.


def echo_memory(stft: Stft) -> float:
    """The share of a room's echo that outlasts one hop."""
    return float(np.exp(-stft.hop / stft.rate / _ECHO_SECONDS))


def salience(power: Real, memory: float) -> Real:
    """How much each point of a positive `power` says about who is speaking now."""
    newness = power / (power + echo(power, memory))
    return power**_COMPRESSION * newness**_ONSET_EXPONENT


class Activity:
    """Priors from masks. Both are (sources, bins, frames)."""

    def __init__(self, power: Real, stft: Stft, spectra: Spectra) -> None:
        self._power = power + np.float32(FLOOR)
        self._memory = echo_memory(stft)
        self._salience = salience(self._power, self._memory)
        centres = np.arange(0, stft.frequencies[-1] + _BAND_WIDTH, _BAND_WIDTH)
        self._bands = bell(stft.frequencies, centres, _BAND_WIDTH)
        self._spectra, self._iterations = spectra, _FIRST_FIT

    def by_bands(self, masks: Real) -> Real:
        owned = self._bands @ (self._bands.T @ (masks * self._salience))
        return self._with_echo(_normalised(owned) + _DOUBT, masks)

    def by_spectra(self, masks: Real) -> Real:
        self._spectra.fit(masks * self._salience, self._iterations)
        self._iterations = _LATER_FITS
        return self._with_echo((_normalised(self._spectra.values) + _DOUBT) ** _CONTRAST, masks)

    def _with_echo(self, shares: Real, masks: Real) -> Real:
        new = _NEW_SHARE * self._power * _normalised(shares)
        return _normalised(new + echo(masks * self._power, self._memory))


def _normalised(values: Real) -> Real:
    return values / values.sum(axis=0)
