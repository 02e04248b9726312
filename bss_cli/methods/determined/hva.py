"""Harmonic vector analysis (Yatabe and Kitamura 2021, Algorithms 6 and 7).

The mask keeps each output's strong cepstral peaks, which carry its harmonics, and lets the outputs compete
for every time-frequency point.
"""

import functools
from typing import Annotated, Any

import msgspec
import numpy as np

from bss_cli.arrays import f32
from bss_cli.config import NonNegative, Positive
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import fast_length
from bss_cli.methods.determined import hva_kernels as kernels
from bss_cli.methods.determined.primal_dual import PrimalDualConfig, Span, separate_with_mask


class Config(PrimalDualConfig, frozen=True):
    lambda_: NonNegative = msgspec.field(name="lambda")
    kappa: Annotated[int, msgspec.Meta(ge=1, le=16)]
    gamma: Positive | None
    epsilon: Annotated[float, msgspec.Meta(ge=1e-12)]
    pad_cepstrum: bool


def separate(problem: Problem, config: Config) -> Estimate:
    return separate_with_mask(problem, config, functools.partial(harmonic_mask, config))


def harmonic_mask(config: Config, span: Span) -> None:
    """Algorithm 7. The paper's F is `n_bins` and its C is `n_quefrencies`."""
    n_frames, n_sources, _ = span.power.shape
    n_bins, spectra = span.n_bins, span.power.reshape(n_frames * n_sources, -1)
    n_quefrencies = cepstrum_length(n_bins) if config.pad_cepstrum else n_bins
    rows: Any = np.empty((len(spectra), n_quefrencies), f32)  # NumPy's stubs allow only a double `out`.

    kernels.log_amplitude(spectra, n_bins, f32(config.epsilon), rows)
    if config.lambda_:
        threshold = config.lambda_ * n_bins / n_quefrencies**0.5  # The paper's transform divides by F.
        cepstra = np.fft.rfft(rows, norm="ortho")
        kernels.cosine_shrink(cepstra, f32(threshold), config.kappa)
        np.fft.irfft(cepstra, n_quefrencies, norm="ortho", out=rows)
    gamma = f32(config.gamma or 1 / n_sources)
    kernels.wiener_gains(rows.reshape(n_frames, n_sources, -1), n_bins, gamma, span.power)


@functools.cache
def cepstrum_length(n_bins: int) -> int:
    return 4 * fast_length(-(-n_bins // 4))
