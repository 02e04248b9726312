"""Where separated sources are, as far as the first and the last microphone can tell."""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.runtime.parallel import Workers

WINDOW_SECONDS = 0.064
_STFT = StftSettings(f"{1000 * WINDOW_SECONDS:g}ms", "75%", "hann")
_BANDWIDTH = 4000  # Hz
_TINY = np.float32(1e-20)


def end_spectra(images: Real, rate: int, workers: Workers | None = None) -> Complex:
    """Coarse spectrograms at the first and last microphone: (..., bins, 2, frames)."""
    stft = Stft(
        *_STFT.in_samples(rate), images.shape[-1], rate, _STFT.window, _BANDWIDTH, workers or Workers()
    )
    return stft.analyse(images[..., [0, -1], :])


def direction(spectra: Complex) -> Complex:
    """The mean phase between the two microphones in each bin, as a vector of unit length: (..., bins)."""
    cross = spectra[..., 1, :] * spectra[..., 0, :].conj()
    mean = np.sum(cross / (np.sqrt(np.abs(cross)) + _TINY), axis=-1)
    mean /= np.abs(mean) + _TINY
    return mean / np.float32(np.sqrt(mean.shape[-1]))
