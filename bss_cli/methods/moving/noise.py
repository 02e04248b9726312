"""Background noise as one more class: fixed in space, steady in time, and learnt where all else is quiet."""

from typing import NamedTuple, Self

import numpy as np

from bss_cli.analysis.sightings import whole_frames
from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import average_bins, power
from bss_cli.dsp.nmf import FLOOR
from bss_cli.dsp.stft import Stft
from bss_cli.dsp.whitening import adjoint

_QUIET_SHARE = 0.15  # Of each bin's frames.
_RADIUS = 150.0  # Hz. A point is judged with its neighbours, since noise too has chance dips.
_LEAST_EXCESS = 0.02
_MARGIN = 1.5  # The quietest frames understate the noise.


class SteadyNoise(NamedTuple):
    covariance: Real  # (bins, channels²), packed as in `bss_cli.dsp.hermitian`
    excess: Real  # (bins, frames): the share of each point's power that is not noise

    @classmethod
    def of(cls, mixture: Complex, stft: Stft) -> Self:
        n_bins, n_channels, _ = mixture.shape
        level = average_bins(power(mixture), round(_RADIUS * stft.length / stft.rate))
        # Padding and digital silence are quieter than any noise.
        sounding = whole_frames(stft) & level.any(axis=0)
        if not sounding.any():
            return cls(np.zeros((n_bins, n_channels**2), f32), np.ones_like(level))
        quiet = sounding & (level <= np.quantile(level[:, sounding], _QUIET_SHARE, axis=1, keepdims=True))
        weights = (_MARGIN * quiet / quiet.sum(axis=1, keepdims=True)).astype(f32)
        covariance = (mixture * weights[:, None]) @ adjoint(mixture)

        loading = 1e-4 * np.trace(covariance, axis1=1, axis2=2).real + FLOOR
        whitener = np.linalg.inv(np.linalg.cholesky(covariance + loading[:, None, None] * np.eye(n_channels)))
        ratio = average_bins(power(whitener.astype(np.complex64) @ mixture), 1) / n_channels
        packed = np.tril(covariance.real) + np.tril(covariance.imag, -1).mT
        return cls(packed.reshape(n_bins, -1), np.maximum(1 - 1 / (ratio + f32(FLOOR)), f32(_LEAST_EXCESS)))
