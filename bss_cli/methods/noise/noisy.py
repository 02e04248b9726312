"""One source or several in background noise, which is there all the time and has a class of its own.

Noise makes every estimate rough, but rough in other places at each window length. So each step is taken at
several lengths, and the results are averaged.
"""

from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.noise_floor import Excess, share_evenly
from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial
from bss_cli.core.problem import MethodConfig, Problem, Stage, ignore
from bss_cli.dsp.blending import mean_of
from bss_cli.methods import registry
from bss_cli.methods.noise.clustering import ClusteringSettings, cluster_in_noise
from bss_cli.methods.noise.filtering import FilterSettings, filter_by, learn_scene
from bss_cli.models.scene import Scene

_NOISE_LEFT = f32(0.25)  # For the second opinion. It brings back what the filter took from the sources.


class Config(MethodConfig, frozen=True):
    start: Stage | None
    clustering: ClusteringSettings
    filter: FilterSettings
    second_opinion: Stage | None
    rumble_hz: NonNegative

    def __post_init__(self) -> None:
        if self.second_opinion is not None and "start" not in self.second_opinion:
            raise ValueError("'second_opinion' must be a method that takes a start, such as {method: c-palm}")


def separate(problem: Problem, config: Config) -> Estimate:
    """Cluster, filter, and average with what a model of another kind makes of the result."""
    views = range(len(config.clustering.views))
    if problem.start:
        first = problem.start.images
    else:
        first = mean_of(cluster_in_noise(problem, config.clustering, view) for view in views)

    scenes, images = [], np.zeros_like(first)
    for window in config.filter.windows:
        learnt, filtered = learn_scene(problem, config.filter, window, first)
        scenes.append(learnt)
        images += filtered / f32(len(config.filter.windows))
        problem.progress(len(scenes), len(config.filter.windows))
    del first, filtered  # The second opinion needs their memory.

    images = _with_second_opinion(problem, config.second_opinion, images)
    excess = Excess.of(problem, problem.audio - images.sum(axis=0))
    opinion = config.second_opinion and {k: v for k, v in config.second_opinion.items() if k != "start"}
    model = InNoise(scenes, config.filter.iterations, opinion, excess, config.rumble_hz)
    return Estimate(model.finished(problem, images), config.filter.iterations, model=model)


def _with_second_opinion(problem: Problem, stage: Stage | None, images: Real) -> Real:
    if stage and 1 < problem.n_sources <= registry.find(stage["method"]).max_sources:
        cleaned = problem.audio + (1 - _NOISE_LEFT) * (images.sum(axis=0) - problem.audio)
        other = replace(problem, audio=cleaned, start=Estimate(images), modeller=None, progress=ignore)
        images = mean_of([images, registry.run(other, stage).images])
    return images


def _without_rumble(problem: Problem, images: Real, highest_hz: float) -> Real:
    """Waves this long reach every microphone alike, so no model can tell them from a source."""
    if not highest_hz:
        return images
    return images - replace(problem, bandwidth=highest_hz).in_band(images)


@dataclass(frozen=True, eq=False)
class InNoise(Model):
    """The covariances hold for more audio from the same scene."""

    scenes: list[Scene]  # One for each window.
    iterations: int
    second_opinion: Stage | None
    excess: Excess
    rumble_hz: float

    def apply(self, problem: Problem) -> Estimate:
        problem = replace(problem, n_sources=self.scenes[0].n_places)
        first = filter_by(self.scenes[len(self.scenes) // 2], problem, self.iterations, None)
        images = mean_of(filter_by(scene, problem, self.iterations, first) for scene in self.scenes)
        images = _with_second_opinion(problem, registry.resolve_inner(self.second_opinion), images)
        return Estimate(self.finished(problem, images))

    def lasting(self) -> Model | None:
        return self if registry.is_inert(self.second_opinion) else None

    def spatial(self) -> Spatial:
        return self.scenes[len(self.scenes) // 2].spatial()

    def finished(self, problem: Problem, images: Real) -> Real:
        """With all of the noise given back, or if it is to stay out, with what was only taken for noise."""
        if not problem.denoise:
            return share_evenly(problem, images)
        images = images + self.excess.within(problem, problem.audio - images.sum(axis=0)) / f32(len(images))
        return _without_rumble(problem, images, self.rumble_hz)
