"""The first images, which settle what is a source and what is noise.

Where speech is wanted, starts compete. Some are asked for one source more, which takes any noise that comes
from a place: clustering suits a room that echoes, and demixing a loud noise in one that does not. Others are
not, since in noise from all round a spare class only splits a talker.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from bss_cli.analysis.speech import hear
from bss_cli.analysis.tonality import measure_tonality
from bss_cli.arrays import Real
from bss_cli.config import Positive, Settings
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage, ignore
from bss_cli.dsp.blending import mean_of, weighted_mean, weights_by_cost
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods import registry
from bss_cli.methods.noise.clustering import ClusteringSettings, View, cluster_in_noise
from bss_cli.methods.noise.filtering import FilterSettings, First, learn_scene
from bss_cli.methods.noise.voices import pick_voices, wants_speech
from bss_cli.methods.rates import narrowed, solve_at
from bss_cli.models.judge import Judge
from bss_cli.models.upper_band import add_upper_band

_LIKENESS_WEIGHT = 0.4  # The likelihood alone is content with a start that has the talker in the noise.
_MUSIC = 0.47  # Of tonality.
_MASKS_HANDICAP = 0.05  # The judge flatters a clustering.


class ContestSettings(Settings, frozen=True):
    views: list[View]
    rivals: list[Stage]
    bandwidth: Annotated[float, msgspec.Meta(ge=2000)] | None
    window: StftSettings
    temperature: Positive

    def __post_init__(self) -> None:
        if any("method" not in rival for rival in self.rivals):
            raise ValueError("a rival names no method; write it as {method: NAME}")


class _Entry(NamedTuple):
    images: Real
    cost: float


def find_first(
    problem: Problem, clustering: ClusteringSettings, contest: ContestSettings, filtering: FilterSettings
) -> First:
    """Voices, if they are wanted and there are any. Otherwise all that stands out from the background."""
    narrow, rate = narrowed(problem, contest.bandwidth, msgspec.to_builtins([clustering, contest]))

    def solve(low: Problem) -> Estimate:
        plain = mean_of(cluster_in_noise(low, clustering, view) for view in clustering.views)
        if low.wanted == "any":
            return Estimate(plain)
        entries = sorted(_entries(low, plain, clustering, contest, filtering), key=lambda entry: entry.cost)
        # A mask can make a guitar seem to talk, so in music most of the entries must agree.
        needed = len(entries) // 2 + 1 if measure_tonality(problem) > _MUSIC else 1
        if sum(wants_speech(low, entry.images) for entry in entries) < needed:
            return Estimate(plain)
        weights = weights_by_cost([entry.cost for entry in entries], contest.temperature)
        return Estimate(weighted_mean([entry.images for entry in entries], weights), details={"speech": True})

    found = solve_at(rate, replace(narrow, modeller=None, denoise=False, progress=ignore), solve)
    if narrow.bandwidth < problem.bandwidth:
        found = add_upper_band(replace(narrow, denoise=True), found)
    return First(found.images, "speech" in found.details)


def _entries(
    problem: Problem,
    plain: Real,
    clustering: ClusteringSettings,
    contest: ContestSettings,
    filtering: FilterSettings,
) -> Iterator[_Entry]:
    roomy = replace(problem, n_sources=problem.n_sources + 1)
    judge = Judge(roomy)

    def enter(first: Real, handicap: float) -> _Entry:
        _, voices = learn_scene(problem, filtering, contest.window, First(first, is_speech=True))
        misfit = judge.cost(np.concatenate([voices, problem.audio[None] - voices.sum(axis=0)]))
        likeness = float(np.mean([np.log(hear(voice[0], problem.rate).likeness()) for voice in voices]))
        return _Entry(voices, misfit - _LIKENESS_WEIGHT * likeness + handicap)

    yield enter(plain, _MASKS_HANDICAP)
    for view in contest.views:
        yield enter(pick_voices(cluster_in_noise(roomy, clustering, view), problem.rate), _MASKS_HANDICAP)
    for rival in (rival for rival in contest.rivals if registry.fits(roomy, rival)):
        yield enter(pick_voices(registry.run(roomy, rival).images, problem.rate), 0)
