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
from bss_cli.dsp.stft import fast_length
from bss_cli.methods.determined import hva_kernels as kernels
from bss_cli.methods.determined.primal_dual import PrimalDualConfig, Span, separate_with_mask
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import Problem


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
    # NumPy's stubs allow only a double-precision `out`.
    pairs: Any = np.empty(((len(spectra) + 1) // 2, n_quefrencies), np.complex64)

    kernels.log_amplitude(spectra, n_bins, f32(config.epsilon), pairs.view(f32))
    np.fft.fft(pairs, norm="ortho", out=pairs)
    if config.lambda_:
        threshold = config.lambda_ * n_bins / n_quefrencies**0.5  # The paper's transform divides by F.
        kernels.cosine_shrink(pairs.view(f32), f32(threshold), config.kappa)
    np.fft.ifft(pairs, norm="ortho", out=pairs)
    kernels.wiener_gains(pairs.view(f32), n_bins, f32(config.gamma or 1 / n_sources), span.power)


@functools.cache
def cepstrum_length(n_bins: int) -> int:
    return 4 * fast_length(-(-n_bins // 4))
