"""How good a separation is, without references: how likely the mixture is under a simple model of it.

Each image is reduced to a spatial covariance per bin and a few patterns in time that all its bins share.
One source fits that description. An image with swapped bands, or with parts of two sources, does not.
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import image_powers, power
from bss_cli.dsp.nmf import Spectra
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import adjoint, whiten
from bss_cli.models.full_rank_kernel import fit

_STFT = StftSettings("256ms", "50%", "hann")
_N_BINS = 384  # The loudest. For speech, about those below 1.5 kHz.
_LOUDNESS_EXPONENT = 0.3
_N_PATTERNS = 6
_STEPS = 12
_FLOOR = 1e-4  # Of a bin's mean power.
_TINY = np.float32(1e-12)


class Judge:
    """Compares separations of one mixture."""

    def __init__(self, problem: Problem) -> None:
        self._stft = problem.stft(_STFT)
        mixture = self._stft.analyse(problem.audio)
        level = power(mixture).mean(axis=1)
        self._bins = np.sort(np.argsort(level)[-_N_BINS:])
        self._floor = _FLOOR * level[self._bins, None, None] + _TINY
        self._importance = (level[self._bins] + _TINY) ** _LOUDNESS_EXPONENT
        self._whitening = whiten(mixture[self._bins], min(problem.n_channels, problem.n_sources + 1))

    def cost(self, images: Real) -> float:
        """The mixture's negative log-likelihood per time-frequency point, up to a constant."""
        spectra = np.stack([self._stft.analyse(image)[self._bins] for image in images])
        variances = _low_rank(image_powers(spectra) + self._floor) + self._floor
        variances /= variances.mean(axis=2, keepdims=True)

        white = self._whitening.forward @ spectra
        scaled = white / variances.swapaxes(0, 1)[:, :, None]
        covariances = (scaled @ adjoint(white)).swapaxes(0, 1) / white.shape[-1]
        _, _, costs, _ = fit(self._whitening.white, covariances, variances, False, 1, 0)
        return float(np.average(costs[:, 0], weights=self._importance))


def _low_rank(powers: Real) -> Real:
    """Each source's power (bins, sources, frames) as a least-squares NMF of its amplitude has it."""
    amplitude = np.sqrt(powers).swapaxes(0, 1)
    level = amplitude.mean(axis=2, keepdims=True)
    amplitude = amplitude / level
    _, n_bins, n_frames = amplitude.shape
    rng = np.random.default_rng(0)  # Every source of every candidate starts alike.
    shapes = (n_bins, _N_PATTERNS), (_N_PATTERNS, n_frames)
    spectra = Spectra(*(rng.uniform(0.1, 1.1, shape).astype(np.float32) for shape in shapes))
    for _ in range(_STEPS):
        spectra.update_activation(amplitude, "squares")
        spectra.update_basis(amplitude, "squares")
    return ((level * spectra.values) ** 2).swapaxes(0, 1)
