"""Images to and from their spectrograms, a source at a time. A spectrogram takes four times the memory."""

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.masks import power
from bss_cli.dsp.stft import Stft


def powers_of(stft: Stft, images: Real) -> Real:
    """(sources, channels, samples) to (bins, sources, frames)."""
    powers = np.empty((len(stft.frequencies), len(images), stft.n_frames), f32)
    for source, image in enumerate(images):
        powers[:, source] = stft.workers.map_chunks(power, stft.analyse(image))
    return powers


def masked_images(stft: Stft, masks: Real, mixture: Complex) -> Real:
    """The images that `masks` (bins, sources, frames) cut from a mixture."""
    shape = masks.shape[1], mixture.shape[1]
    return stft.synthesise_each(shape, lambda source, channel: (masks[:, source] * mixture[:, channel]).T)
