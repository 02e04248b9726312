"""Permutation alignment by delay: a source reaches two microphones with the same lag in every bin.

Lags are found as peaks of the cross-correlation and compared as phases on the unit circle. So no
microphone positions are needed, and phases that wrap (spatial aliasing) do no harm.
"""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.dsp.alignment import reorder
from bss_cli.dsp.assignment import best_orders
from bss_cli.dsp.stft import fast_length

_ROUNDS = 3
_OVERSAMPLING = 8  # Close microphones have lags of a fraction of a sample.
_OUTLIER = 0.3  # The misfit beyond which a phase says little more.


def delay_scores(mixing: Complex) -> Real:
    """How well each steering vector (bins, channels, sources) fits each delay: (bins, places, sources)."""
    phases = _phase_differences(mixing)
    scores = _fit(_strongest_lags(phases[..., 0])[..., None], phases[..., :1])
    for _ in range(_ROUNDS):
        scores = _fit(_direct_paths(reorder(phases, best_orders(scores))), phases)
    return scores


def _phase_differences(mixing: Complex) -> Complex:
    """Unit phasors (bins, sources, pairs), between microphones half the array apart."""
    n_channels = mixing.shape[1]
    first = np.arange(n_channels if n_channels % 2 else n_channels // 2)
    second = (first + n_channels // 2) % n_channels
    return _unit(_unit(mixing[:, second]) * _unit(mixing[:, first]).conj()).swapaxes(1, 2)


def _strongest_lags(phases: Complex) -> Complex:
    """The phasors (bins, places) of one lag per source. Each takes the nearest phase of every bin with it."""
    n_bins, n_sources = phases.shape
    size, bins = fast_length(_OVERSAMPLING * n_bins), np.arange(n_bins)
    unclaimed, found = phases.copy(), np.empty_like(phases)
    for place in range(n_sources):
        lag = np.fft.ifft(unclaimed.sum(axis=1), size, norm="forward").real.argmax()
        found[:, place] = np.exp(-2j * np.pi * bins * lag / size)
        likeness = np.where(unclaimed != 0, (unclaimed * found[:, place, None].conj()).real, -np.inf)
        unclaimed[bins, likeness.argmax(axis=1)] = 0
    return found


def _direct_paths(aligned: Complex) -> Complex:
    """The phases that remain when each cross-correlation is sharpened to its peaks."""
    correlation = np.fft.ifft(aligned, fast_length(2 * len(aligned)), axis=0, norm="ortho")
    sharpened = correlation * (correlation.real**2 + correlation.imag**2)
    return _unit(np.fft.fft(sharpened, axis=0, norm="ortho")[: len(aligned)])


def _fit(expected: Complex, phases: Complex) -> Real:
    misfit = 1 - np.einsum("fkp,fjp->fkj", expected, phases.conj()).real / phases.shape[2]
    return -np.log(misfit + np.float32(_OUTLIER))


def _unit(values: Complex) -> Complex:
    return (values / (np.abs(values) + np.float32(1e-30))).astype(np.complex64)
