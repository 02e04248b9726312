"""One source or several in noise: a background whose level moves, and a place for what is no voice.

Noise makes every estimate rough, but rough in other places at each window length. So each step is taken at
several lengths, and the results are averaged.
"""

from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.noise_floor import share_evenly
from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial
from bss_cli.core.problem import MethodConfig, Problem, Stage, ignore
from bss_cli.dsp.blending import mean_of
from bss_cli.methods import registry
from bss_cli.methods.noise.clustering import ClusteringSettings
from bss_cli.methods.noise.excess import Excess, is_part_of_a_voice
from bss_cli.methods.noise.filtering import FilterSettings, First, filter_by, learn_scene
from bss_cli.methods.noise.one_channel import FloorSettings, above_floor
from bss_cli.methods.noise.starts import ContestSettings, find_first
from bss_cli.methods.noise.voices import wants_speech
from bss_cli.methods.rates import refine_below
from bss_cli.models.scene import Scene

_OPINION_HZ = 4000
_NOISE_LEFT = f32(0.6)  # For the second opinion. It brings back what the filter took from the sources.
_NO_SPEECH = "no speech was heard, so only a steady background is taken for noise (see recording.wanted)"


class Config(MethodConfig, frozen=True):
    start: Stage | None
    clustering: ClusteringSettings
    contest: ContestSettings
    filter: FilterSettings
    second_opinion: Stage | None
    one_channel: FloorSettings
    comfort_db: NonNegative | None
    rumble_hz: NonNegative

    def __post_init__(self) -> None:
        if self.second_opinion is not None and "start" not in self.second_opinion:
            raise ValueError("'second_opinion' must be a method that takes a start, such as {method: c-palm}")


def separate(problem: Problem, config: Config) -> Estimate:
    """Find the sources, filter, and average with what a model of another kind makes of the result."""
    if problem.n_channels == 1:
        return _denoise_one_channel(problem, config)
    if problem.start:
        first = First(problem.start.images, is_speech=wants_speech(problem, problem.start.images))
    else:
        first = find_first(problem, config.clustering, config.contest, config.filter)

    scenes, images = [], np.zeros_like(first.images)
    for window in config.filter.windows:
        learnt, filtered = learn_scene(problem, config.filter, window, first)
        scenes.append(learnt)
        images += filtered / f32(len(config.filter.windows))
        problem.progress(len(scenes), len(config.filter.windows))
    is_speech = first.is_speech
    del first, filtered  # The second opinion needs their memory.

    images = _with_second_opinion(problem, config.second_opinion, images)
    may_move = is_speech and not is_part_of_a_voice(problem, problem.audio[:1] - images[:, :1].sum(axis=0))
    excess = Excess.of(problem, beside_voices=may_move, comfort_db=config.comfort_db)
    opinion = config.second_opinion and {k: v for k, v in config.second_opinion.items() if k != "start"}
    model = InNoise(scenes, config.filter.iterations, opinion, excess, config.rumble_hz)
    images = _finished(problem, images, excess, config.rumble_hz)
    return _stated(problem, Estimate(images, config.filter.iterations, model=model), is_speech=is_speech)


def _denoise_one_channel(problem: Problem, config: Config) -> Estimate:
    cleaned = above_floor(problem, config.one_channel)
    is_speech = wants_speech(problem, cleaned[None])
    excess = Excess.of(problem, beside_voices=is_speech)
    model = InOneChannel(config.one_channel, excess, config.rumble_hz)
    return _stated(problem, Estimate(model.finished(problem, cleaned), model=model), is_speech=is_speech)


def _stated(problem: Problem, estimate: Estimate, *, is_speech: bool) -> Estimate:
    is_news = problem.denoise and problem.wanted == "auto" and not is_speech
    details = {"wanted": "speech" if is_speech else "any"}
    return replace(estimate, details=details, note=_NO_SPEECH if is_news else None)


def _with_second_opinion(problem: Problem, stage: Stage | None, images: Real) -> Real:
    """The noise is one more source to it."""
    if not stage or problem.n_sources >= registry.find(stage["method"]).max_sources:
        return images
    start = np.concatenate([images, _NOISE_LEFT * (problem.audio - images.sum(axis=0))[None]])
    other = replace(
        problem,
        audio=start.sum(axis=0),
        n_sources=len(start),
        start=Estimate(start),
        modeller=None,
        progress=ignore,
    )
    opinion = refine_below(other, _OPINION_HZ, [stage], lambda low: registry.run(low, stage))
    return mean_of([start, opinion.images])[:-1]


def _finished(problem: Problem, images: Real, excess: Excess, rumble_hz: float) -> Real:
    """With all of the noise given back, or if it is to stay out, with what was only taken for noise."""
    if not problem.denoise:
        return share_evenly(problem, images)
    images = images + excess.within(problem, problem.audio - images.sum(axis=0)) / f32(len(images))
    return _without_rumble(problem, images, rumble_hz)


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
        problem = replace(problem, n_sources=self.scenes[0].n_sources)
        first = filter_by(self.scenes[len(self.scenes) // 2], problem, self.iterations, None)
        images = mean_of(filter_by(scene, problem, self.iterations, first) for scene in self.scenes)
        images = _with_second_opinion(problem, registry.resolve_inner(self.second_opinion), images)
        return Estimate(_finished(problem, images, self.excess, self.rumble_hz))

    def lasting(self) -> Model | None:
        return self if registry.is_inert(self.second_opinion) else None

    def spatial(self) -> Spatial:
        return self.scenes[len(self.scenes) // 2].spatial()


@dataclass(frozen=True, eq=False)
class InOneChannel(Model):
    """All that is not noise goes to the first source."""

    settings: FloorSettings
    excess: Excess
    rumble_hz: float

    def apply(self, problem: Problem) -> Estimate:
        return Estimate(self.finished(problem, above_floor(problem, self.settings)))

    def finished(self, problem: Problem, cleaned: Real) -> Real:
        image = _finished(problem, cleaned[None], self.excess, self.rumble_hz)
        return np.pad(image, ((0, problem.n_sources - 1), (0, 0), (0, 0)))
