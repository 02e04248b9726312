"""Soft masks that follow each source as it moves: the blind start of `vem` and `block-mnmf`.

It stands in for the block-wise binary mask of Kounades-Bastian et al. (2016, section V-B), which needs the
microphones' positions and paths that never cross.
"""

from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Count
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem
from bss_cli.dsp.masks import apply_masks, power
from bss_cli.dsp.nmf import FLOOR, Components, Spectra
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.methods.moving.activity import Activity
from bss_cli.methods.moving.delays import Tracks, follow_sources
from bss_cli.methods.moving.directions import Directions
from bss_cli.methods.moving.harmonics import Harmonics
from bss_cli.methods.moving.polarity import in_phase

_BAND_ITERATIONS = 4  # Spectra fitted any earlier would learn the first masks' mistakes.
_ABSENT = 1e-6
_LOUDNESS_EXPONENT = 0.4  # Loud points hold less of the room, so they say more about a direction.


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    max_delay_ms: Annotated[float, msgspec.Meta(gt=0, le=12)]
    iterations: Count
    components: Components
    binary: bool


def separate(problem: Problem, config: Config) -> Estimate:
    return in_phase(problem, config.max_delay_ms, lambda upright: _separate(upright, config))


def _separate(problem: Problem, config: Config) -> Estimate:
    tracks = follow_sources(problem, config.max_delay_ms)
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    masks, changes = cluster(problem, stft, mixture, tracks, config.iterations, config.components)
    if config.binary:
        masks = np.equal.outer(np.arange(problem.n_sources), masks.argmax(axis=0)).astype(np.float32)
    images = stft.synthesise(apply_masks(masks.swapaxes(0, 1), mixture))
    return Estimate(
        images, config.iterations, changes, tracks=tracks.reported(problem.n_samples / problem.rate)
    )


def cluster(
    problem: Problem, stft: Stft, mixture: Complex, tracks: Tracks, iterations: int, components: int
) -> tuple[Real, list[float]]:
    """Masks (sources, bins, frames), and the share of the points that changed hands in each iteration."""
    level = power(mixture)
    loudness = (level / (level.mean(axis=1, keepdims=True) + FLOOR)) ** _LOUDNESS_EXPONENT
    spectra = Spectra.random((problem.n_sources, *level.shape), components, problem.rng())
    activity, harmonics = Activity(level, stft, spectra), Harmonics(level, stft.frequencies)
    directions = Directions(mixture, tracks.at(stft.times), stft.frequencies)

    def posterior(prior: Real | float) -> Real:
        joint = prior * np.stack(problem.workers.map(directions.likelihoods, range(problem.n_sources)))
        joint[tracks.absent] *= _ABSENT  # They would otherwise take the others' reverberation.
        return joint / joint.sum(axis=0)

    masks, changes = posterior(1.0), []
    for iteration in range(iterations):
        directions.learn(masks * loudness)
        prior = activity.by_bands(masks) if iteration < _BAND_ITERATIONS else activity.by_spectra(masks)
        harmonics.favour(prior, masks)
        masks, before = posterior(prior), masks
        changes.append(float(np.abs(masks - before).mean()) * problem.n_sources / 2)
        problem.progress(iteration + 1, iterations)
    return masks, changes
