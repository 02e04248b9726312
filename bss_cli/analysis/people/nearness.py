"""How likely two places are to be one person's seat, whatever voice is heard from them."""

import numpy as np

from bss_cli.analysis.places import Listener, bearings, ripples
from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import average_bins

_LOW_BINS = 64  # Up to 625 Hz, where the ripple of places half a metre apart is still a little alike.
_FAR, _PER_BEARING, _PER_RIPPLE, _PER_BLENDING = -10.0, 7.0, 10.0, 6.0
_MOST_NEARNESS = 4.0
_SMOOTH_BINS = 12  # On each side.
_CHANCE, _PER_BALANCE = 0.4, 30.0
_DOUBT = 3  # A bin with this many points counts half.
_TINY = f32(1e-9)


def nearness(listener: Listener, sums: Real, blending: Real) -> Real:
    """(places, places), as logs of odds. A head may have shifted about, or a channel may have slipped."""
    bearing, ripple = (rows @ rows.T for rows in (bearings(sums), ripples(sums, _LOW_BINS)))
    shifted = _FAR + _PER_BEARING * np.maximum(bearing, 0) ** 2 + _PER_RIPPLE * np.maximum(ripple, 0)
    balance = _balances(listener.at_microphones(sums), sums)
    slipped = _PER_BALANCE * (balance @ balance.T - _CHANCE)
    return np.minimum(np.maximum(shifted + _PER_BLENDING * blending, slipped), _MOST_NEARNESS)


def _balances(covariances: Complex, sums: Real) -> Real:
    """(places, features): the ripple in how loud each channel is, which no delay or gain of a channel moves."""
    levels = np.log(np.einsum("fkii->fki", covariances).real + _TINY)
    levels -= levels.mean(axis=2, keepdims=True)
    counts = sums[..., :: int(np.sqrt(sums.shape[-1])) + 1].sum(axis=-1, keepdims=True)
    weights = counts / (counts + f32(_DOUBT))
    smooth = average_bins(weights * levels, _SMOOTH_BINS) / (average_bins(weights, _SMOOTH_BINS) + _TINY)
    rows = (weights * (levels - smooth)).swapaxes(0, 1).reshape(sums.shape[1], -1)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY)
