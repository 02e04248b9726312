"""Permutation alignment of the bass, by the notes that each source plays above it.

A bass line moves from bin to bin, so its bins resemble neither their neighbours nor any one bin higher up,
and alignment by activity can leave the whole band swapped. But each note also sounds in its overtones. So a
few patterns in time are learnt from the band above, and a low bin goes to the source whose patterns fit it.
"""

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.dsp.assignment import best_orders
from bss_cli.dsp.masks import average_bins
from bss_cli.dsp.nmf import Spectra

_BASS_HZ = 300
_OVERTONES_HZ = 1200
_N_PATTERNS = 4
_STEPS = 20
_NEAR_BINS = 3
_FLOOR = 1e-5  # Of a bin's mean power.


def settle_bass(power: Real, order: Indices, spacing: float) -> Indices:
    """Correct the low bins of `order`, which aligns `power` (bins, sources, frames). `spacing` is in Hz."""
    n_bass, n_bins = round(_BASS_HZ / spacing), round(_OVERTONES_HZ / spacing)
    if n_bass <= _NEAR_BINS or n_bins > len(power):
        return order
    aligned = np.take_along_axis(power[:n_bins], order[:n_bins, :, None], axis=1).swapaxes(0, 1)
    levels = (aligned / (aligned.mean(axis=2, keepdims=True) + 1e-30) + _FLOOR).astype(np.float32)

    n_sources, _, n_frames = levels.shape
    first = np.random.default_rng(0).uniform(0.1, 1, (n_sources, _N_PATTERNS, n_frames)).astype(np.float32)
    patterns, _ = _factorise(levels[:, n_bass:], first, learn_patterns=True)
    _, misfit = _factorise(levels[None, :, :n_bass], patterns[:, None], learn_patterns=False)

    correction = best_orders(-average_bins(misfit.transpose(2, 0, 1), _NEAR_BINS))
    return np.concatenate([np.take_along_axis(order[:n_bass], correction, axis=1), order[n_bass:]])


def _factorise(power: Real, patterns: Real, *, learn_patterns: bool) -> tuple[Real, Real]:
    """Itakura-Saito NMF of (..., bins, frames). Returns the patterns, and the cost of each bin."""
    spectra = Spectra(np.ones((*power.shape[:-1], _N_PATTERNS), np.float32) / _N_PATTERNS, patterns)
    for _ in range(_STEPS):
        spectra.update_basis(power, "itakura-saito")
        if learn_patterns:
            spectra.update_activation(power, "itakura-saito", exponent=0.5)
    variance = spectra.values
    return spectra.activation, np.mean(power / variance + np.log(variance), axis=-1)
