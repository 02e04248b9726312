"""One track per talker from microphones on a table, with nothing to tell it who is there.

Where people take turns, time is the best cue. So three passes run over the recording, a block at a time:
find the talkers' places; find who speaks when, and learn each voice from the frames that it has alone; then
filter each stretch with only the talkers who are active in it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.analysis.people.roll import call_roll
from bss_cli.analysis.seats import ActivitySettings
from bss_cli.analysis.talkers import TalkerSettings, census_of_conversation
from bss_cli.config import NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Lesson, MethodConfig, Problem, Stage, Whole
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.conversation.cast import Cast
from bss_cli.methods.conversation.scene import Conversation, Nobody
from bss_cli.methods.conversation.voices import VoiceSettings, learn_scene
from bss_cli.methods.denoising import run_in_noise

_STEADY_DB = 5  # Of headroom. Noise alone has less.
_SPEECH = 0.1  # Of a track's peak.


class Config(MethodConfig, frozen=True):
    talkers: TalkerSettings
    activity: ActivitySettings
    voices: VoiceSettings
    lead_seconds: NonNegative
    tail_seconds: NonNegative
    together: Stage | None
    least_talkers: PositiveCount

    def __post_init__(self) -> None:
        if self.together is not None and "method" not in self.together:
            raise ValueError("'together' names no method; write it as {method: NAME}")


def learn(problem: Problem, whole: Whole, config: Config) -> Lesson | None:
    """The talkers, their turns and their voices. None if they do not take turns."""
    if problem.turns is not None:
        return _learn_voices(problem, whole, config, Cast.given(problem.turns, problem.n_sources))
    census = census_of_conversation(problem, whole, config.talkers)
    if not census or census.count(config.talkers) < config.least_talkers:
        if config.together is None or measure_headroom(problem) >= _STEADY_DB:
            return None
        problem.warn("no talker stands out of the steady noise. Check the microphones, or try --method noisy")
        return Lesson(max(problem.n_sources, 1), Nobody(max(problem.n_sources, 1)))
    roll = call_roll(problem, whole, census, config.talkers, config.activity)
    least = 1 if problem.has_spare_sources else problem.n_sources
    people = roll.people(least, problem.n_sources or problem.most_sources or registry.MAX_SOURCES)
    if people.count < min(config.least_talkers, problem.n_sources or np.inf):
        return None

    details: dict[str, Any] = {"turn_taking": round(census.turn_taking, 2)}
    note = None
    if not problem.n_sources:
        count = roll.as_count(people)
        details, note = details | {"count": count.as_json()}, count.note("talker")
    cast = Cast.found(roll, people.owners, census.outages)
    return replace(
        _learn_voices(replace(problem, n_sources=problem.n_sources or people.count), whole, config, cast),
        turn_taking=census.turn_taking,
        stated=lambda estimate: replace(estimate, details=details, note=note),
    )


def separate(problem: Problem, config: Config) -> Estimate:
    """Audio that is all at hand, as a stage of another method or where nobody takes turns."""
    if (lesson := learn(problem, problem.as_whole(), config)) and lesson.model:
        return replace(lesson.stated(lesson.model.apply(problem)), model=lesson.model.lasting())
    if config.together is None:
        raise UnsuitableError("the talkers do not take turns. Use --method auto.")
    estimate = run_in_noise(problem, config.together)
    level = np.abs(estimate.images).max(axis=1)
    first_speech = np.argmax(level > _SPEECH * level.max(axis=1, keepdims=True), axis=1)
    note = f"there are too few turns to learn from, so meeting chose {config.together['method']}"
    return replace(estimate.reordered(np.argsort(first_speech, kind="stable")), note=note)


def _learn_voices(problem: Problem, whole: Whole, config: Config, cast: Cast) -> Lesson:
    model = Conversation(
        learn_scene(problem, whole, config.voices, cast.turns, len(cast.owners)),
        cast.seats,
        problem.n_sources,
        cast.owners,
        config.voices.iterations,
        config.lead_seconds,
        config.tail_seconds,
        cast.turns,
    )
    return Lesson(problem.n_sources, model, turns=cast.turns.grouped(cast.owners))
