"""Each source's full-rank spatial covariance at each point. A fixed source has one for the whole recording,
and a moving one has one for each frame, learnt from the frames around it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import power
from bss_cli.dsp.nmf import FLOOR
from bss_cli.dsp.stft import Stft
from bss_cli.methods.moving.covariance_kernels import held_out_fits, wiener_filter
from bss_cli.methods.moving.noise import SteadyNoise
from bss_cli.runtime.parallel import slices

_FIT_SECONDS = np.array([1.0, 0.15])  # A walker crosses a tenth of a wavelength at 500 Hz in about 0.2 s.
_FILTER_SECONDS = 0.4
_LASTING = 0.015  # In the filter, the weight of even the farthest frame.
_BORROWED = np.array([0.5, 1.0, 0.3], f32)  # In points of average loudness.
_CARRIED_HERTZ = 200.0
_LOUDNESS_EXPONENT = 0.3  # Loud points hold less of the room and the noise, so they say more of a direction.
_FILTER_LOUDNESS_EXPONENT = 0.8
_LEAST_MASK = 1e-3
_BINS_PER_TASK = 128


class Fits(NamedTuple):
    """Held-out log-likelihoods of each point's direction, (bins, sources, frames)."""

    broad: Real  # By a shape learnt from the bins above,
    local: Real  # from the frames nearby,
    lasting: Real  # and from all frames, as if the source were fixed.
    weights: Real  # How much each point tells of each source.

    def stillness(self) -> Real:
        """For each source, how much better one covariance predicts its points than moving ones do."""
        gain = np.sum(self.weights * (self.lasting - self.local), axis=(0, 2), dtype=float)
        return gain / self.weights.sum(axis=(0, 2), dtype=float)


class Covariances:
    """The mixture under one window. Masks are (bins, sources, frames)."""

    def __init__(self, mixture: Complex, stft: Stft, delays: Real, noise: SteadyNoise) -> None:
        """`delays` is (sources, channels, frames), in ms."""
        self._mixture, self._stft, self._noise = mixture, stft, noise
        self._power = power(mixture)[:, None] / f32(mixture.shape[1]) + f32(FLOOR)
        self._unit = mixture / np.sqrt(self._power)
        self._loudness = self._power / self._power.mean(axis=2, keepdims=True)
        self._turns = 2 * np.pi / 1000 * stft.rate / stft.length * delays

    def fits(self, masks: Real) -> Fits:
        stft = self._stft
        weights = masks**2 * self._loudness ** f32(_LOUDNESS_EXPONENT) + f32(1e-6)
        gap = int(0.6 * stft.length / stft.hop) + 1  # Frames that overlap less are nearly independent.
        carried = np.exp(-stft.rate / stft.length / _CARRIED_HERTZ)
        settings = self._memory(_FIT_SECONDS), gap, _BORROWED, carried

        def fit(source: int) -> Real:
            own = np.ascontiguousarray(weights[:, source])
            return held_out_fits(self._unit, own, self._turns[source], *settings)

        broad, local, lasting = np.stack(stft.workers.map(fit, range(masks.shape[1])), axis=2)
        return Fits(broad, local, lasting, weights)

    def filter(self, masks: Real, fixed: NDArray[np.bool_]) -> Complex:
        """The Wiener filter's images (sources, bins, channels, frames). They leave out the noise."""
        masks = masks + f32(_LEAST_MASK)
        weights = masks**2 * (self._loudness ** f32(_FILTER_LOUDNESS_EXPONENT) / self._power)
        variances = masks * (self._power * self._noise.excess[:, None])
        turns = self._turns * ~fixed[:, None, None]
        memories = self._memory(np.where(fixed, np.inf, _FILTER_SECONDS))

        def solve(bins: slice) -> Complex:
            arrays = self._mixture[bins], weights[bins], variances[bins], self._noise.covariance[bins]
            return wiener_filter(*arrays, turns, bins.start, memories, _LASTING)

        return np.concatenate(self._stft.workers.map(solve, slices(len(masks), _BINS_PER_TASK)), axis=1)

    def _memory(self, seconds: Real) -> Real:
        return np.exp(-self._stft.hop / self._stft.rate / seconds).astype(f32)
