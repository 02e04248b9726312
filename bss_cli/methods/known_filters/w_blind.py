"""The wideband solver without measured filters: it takes them from the images of a blind method.

Kowalski, Vincent and Gribonval (2010) leave this as future work. Images do not reveal the room's responses,
only how each source differs between the microphones. So the sources that are solved for are still
reverberant, and there are no dry outputs.
"""

import dataclasses

import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import Fraction
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import main_direction
from bss_cli.methods.known_filters import exact
from bss_cli.methods.refined import refined_model


class Config(exact.Config, frozen=True):
    filter_stft: StftSettings
    start_share: Fraction
    start: Stage


def separate(problem: Problem, config: Config) -> Estimate:
    return dataclasses.replace(_refine(problem, config), model=refined_model(problem, "w-blind", config))


def _refine(problem: Problem, config: Config) -> Estimate:
    """Share out afresh what the start's images add up to. The two err differently, so a blend beats both."""
    assert problem.start is not None
    images = problem.start.images
    stft = problem.stft(config.filter_stft)
    filters = np.stack([relative_filters(image, stft) for image in images])
    total = images.sum(axis=0)
    informed = dataclasses.replace(problem, audio=total, filters=filters, start=Estimate(images))
    solved = exact.separate(informed, config)
    refined = solved.images + (total - solved.images.sum(axis=0)) / len(images)
    return Estimate(refined + config.start_share * (images - refined), solved.iterations, solved.convergence)


def relative_filters(image: Real, stft: Stft) -> Real:
    """(channels, taps): the image's main direction in each bin, timed from the first microphone.

    Such filters reach back in time as well as forward, so time zero is their middle tap.
    """
    direction = stft.workers.map_chunks(main_direction, stft.analyse(image))
    return np.fft.fftshift(np.fft.irfft(direction.T, stft.length), axes=-1).astype(np.float32)
