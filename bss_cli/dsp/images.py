"""Images to and from their spectrograms, a source at a time. A spectrogram takes four times the memory."""

from collections.abc import Callable

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import power
from bss_cli.dsp.stft import Stft


def powers_of(stft: Stft, images: Real) -> Real:
    """(sources, channels, samples) to (bins, sources, frames)."""
    return np.stack([power(stft.analyse(image)) for image in images], axis=1)


def images_from(stft: Stft, n_sources: int, spectrogram_of: Callable[[int], Complex]) -> Real:
    """(sources, channels, samples), from each source's (bins, channels, frames)."""
    first = stft.synthesise(spectrogram_of(0))
    images = np.empty((n_sources, *first.shape), f32)
    images[0] = first
    for source in range(1, n_sources):
        images[source] = stft.synthesise(spectrogram_of(source))
    return images


def masked_images(stft: Stft, masks: Real, mixture: Complex) -> Real:
    """The images that `masks` (bins, sources, frames) cut from a mixture."""
    return images_from(stft, masks.shape[1], lambda source: masks[:, source, None] * mixture)
