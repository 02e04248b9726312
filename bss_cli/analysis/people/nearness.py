"""How likely two places are to be one person's seat, whatever voice is heard from them."""

import numpy as np

from bss_cli.analysis.places import LOWEST_BIN, WINDOW_SECONDS, Listener, bearings, ripples
from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import average_bins

_LOW_BINS = 64  # Up to 625 Hz, where the ripple of places half a metre apart is still a little alike.
_FAR, _PER_BEARING, _PER_RIPPLE, _PER_BLENDING = -10.0, 7.0, 10.0, 6.0
_ANY_BEARING = 0.3
_MOST_NEARNESS = 4.0
_SMOOTH_BINS = 12  # On each side.
_CHANCE, _PER_BALANCE = 0.4, 30.0
_DOUBT = 3  # A bin with this many points counts half.
_LAGS = 4096
_TINY = f32(1e-9)


def nearness(listener: Listener, sums: Real, blending: Real) -> Real:
    """(places, places), as logs of odds."""
    return np.minimum(np.maximum(shifting(sums, blending), slipping(listener, sums)), _MOST_NEARNESS)


def shifting(sums: Real, blending: Real) -> Real:
    """That one head makes both as it leans and turns."""
    bearing, ripple = (np.maximum(rows @ rows.T, 0) for rows in (bearings(sums), ripples(sums, _LOW_BINS)))
    # Two who speak at once also blend, and take on some of each other's ripple, but they lie different ways.
    mingling = (_PER_RIPPLE * ripple + _PER_BLENDING * blending) * np.minimum(_ANY_BEARING + bearing, 1)
    return _FAR + _PER_BEARING * bearing**2 + mingling


def slipping(listener: Listener, sums: Real) -> Real:
    """That both are one place, before and after a channel's delay or gain has changed."""
    balance = _balances(listener.at_microphones(sums), sums)
    return _PER_BALANCE * (balance @ balance.T - _CHANCE)


def slip_between(listener: Listener, pair: Real) -> Real:
    """The seconds by which each channel lags the first more in the second of two sums than in the first."""
    before, after = listener.at_microphones(pair)[..., 0].swapaxes(0, 1)
    turn = after * before.conj()
    spectra = np.pad(turn / (np.abs(turn) + _TINY), ((LOWEST_BIN, 0), (0, 0)))
    lags = np.abs(np.fft.ifft(spectra, _LAGS, axis=0)).argmax(axis=0)
    return np.fft.fftfreq(_LAGS)[lags] * WINDOW_SECONDS


def _balances(covariances: Complex, sums: Real) -> Real:
    """(places, features): the ripple in each channel's level, which no delay or gain of a channel moves."""
    levels = np.log(np.einsum("fkii->fki", covariances).real + _TINY)
    levels -= levels.mean(axis=2, keepdims=True)
    counts = sums[..., :: int(np.sqrt(sums.shape[-1])) + 1].sum(axis=-1, keepdims=True)
    weights = counts / (counts + f32(_DOUBT))
    smooth = average_bins(weights * levels, _SMOOTH_BINS) / (average_bins(weights, _SMOOTH_BINS) + _TINY)
    rows = (weights * (levels - smooth)).swapaxes(0, 1).reshape(sums.shape[1], -1)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY)
