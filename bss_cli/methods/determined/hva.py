"""Harmonic vector analysis (Yatabe and Kitamura 2021, Algorithms 6 and 7).

The mask keeps each output's strong cepstral peaks, which carry its harmonics, and lets the outputs compete
for every time-frequency point.
"""

import functools
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import NonNegative, Positive
from bss_cli.dsp.elementary import f32
from bss_cli.dsp.stft import fast_length
from bss_cli.methods.determined import hva_kernels as kernels
from bss_cli.methods.determined.primal_dual import Block, PrimalDualConfig, separate_with_mask
from bss_cli.methods.problem import Estimate, Problem


class Config(PrimalDualConfig, frozen=True):
    lambda_: NonNegative = msgspec.field(name="lambda")
    kappa: Annotated[int, msgspec.Meta(ge=1, le=16)]
    gamma: Positive | None
    epsilon: Annotated[float, msgspec.Meta(ge=1e-12)]
    pad_cepstrum: bool


def separate(problem: Problem, config: Config) -> Estimate:
    return separate_with_mask(problem, config, functools.partial(harmonic_mask, config))


def harmonic_mask(config: Config, block: Block) -> Real:
    """Algorithm 7. The paper's F is `n_bins` and its C is `n_quefrencies`."""
    n_frames, n_sources, n_bins = block.power.shape
    n_quefrencies = _padded(n_bins) if config.pad_cepstrum else n_bins
    log_spectra = np.empty((n_frames, n_sources, n_quefrencies), np.float32)

    levels = kernels.centred_log_amplitude(block.power, f32(config.epsilon), log_spectra)
    cepstra = np.fft.rfft(log_spectra, norm="forward")
    if config.lambda_:
        threshold = config.lambda_ * n_bins / n_quefrencies  # The paper divides by F, the transform by C.
        kernels.cosine_shrink(
            cepstra.reshape(n_frames * n_sources, -1).view(f32), f32(threshold), config.kappa
        )
    np.fft.irfft(cepstra, n_quefrencies, norm="forward", out=log_spectra)
    kernels.wiener_gains(log_spectra, levels, f32(config.gamma or 1 / n_sources), block.power)
    return block.power


@functools.cache
def _padded(n_bins: int) -> int:
    return 4 * fast_length(-(-n_bins // 4))
