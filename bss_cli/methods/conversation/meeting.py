"""One track per talker from microphones on a table, with nothing to tell it who is there.

Where people take turns, time is the best cue. So three passes run over the recording, a block at a time:
find the talkers' places; find who speaks when, and learn each voice from the frames that it has alone; then
filter each stretch with only the talkers who are active in it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.analysis.seats import ActivitySettings, Seats
from bss_cli.analysis.talkers import (
    Census,
    Talker,
    TalkerSettings,
    blocks_of,
    census_of_conversation,
)
from bss_cli.config import NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Lesson, MethodConfig, Problem, Stage, Whole
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.conversation.scene import Conversation, Nobody
from bss_cli.methods.conversation.voices import VoiceSettings, learn_scene
from bss_cli.methods.denoising import run_in_noise
from bss_cli.turns import Turns

_FAINT = 0.5  # Of the least evidence: enough for a talker whom the user vouches for.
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
        return _learn_voices(problem, whole, config, problem.turns, problem.n_sources, None)
    census = census_of_conversation(problem, whole, config.talkers)
    if not census or census.count(config.talkers) < config.least_talkers:
        if config.together is None or measure_headroom(problem) >= _STEADY_DB:
            return None
        problem.warn("no talker stands out of the steady noise. Check the microphones, or try --method noisy")
        return Lesson(max(problem.n_sources, 1), Nobody(max(problem.n_sources, 1)))
    if census.is_tonal and config.together is not None:
        problem.warn(
            "this may be music, whose notes would be taken for talkers. If it is, use --method auto with -n"
        )
    talkers = _choose_talkers(problem, census, config.talkers)
    seats = Seats(census.listener, np.stack([talker.shape for talker in talkers], axis=1), config.activity)
    turns = Turns(())
    for block in blocks_of(whole, problem.rate):
        found = seats.find_turns(block)
        turns = turns.joined(found.shifted(block.first_sample / problem.rate))
    if not turns.spans:
        return None

    n_wanted = problem.n_sources or problem.most_sources or 0
    order = _in_order_of_speech(turns, len(talkers), n_wanted)
    if len(order) > n_wanted > 0:
        problem.warn(
            f"{len(order)} talkers were heard, and only the {n_wanted} who talk most have a track. "
            f"{'Drop --sources' if problem.n_sources else 'Raise counting.max_sources'} to get them all"
        )
    details: dict[str, Any] = {"turn_taking": round(census.turn_taking, 2)}
    note = None
    if not problem.n_sources:
        count = census.as_count(config.talkers, min(len(order), n_wanted or len(order)))
        details, note = details | {"count": count.as_json()}, count.note("talker")
        problem = replace(problem, n_sources=count.count)
    seats = replace(seats, shapes=seats.shapes[:, order])
    return replace(
        _learn_voices(problem, whole, config, turns.reordered(order), len(order), seats),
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


def _choose_talkers(problem: Problem, census: Census, settings: TalkerSettings) -> list[Talker]:
    """All who are clearly there, even if fewer are asked for: a voice without a class spoils the others."""
    n_talkers = max(census.count(settings), min(problem.n_sources, census.count(settings, _FAINT)))
    return census.candidates[: min(n_talkers, registry.MAX_SOURCES)]


def _in_order_of_speech(turns: Turns, n_talkers: int, n_wanted: int) -> list[int]:
    """Those who speak at all. Those who get a track come first."""
    speakers = list(dict.fromkeys(turn.source for turn in turns.spans))
    seconds = turns.talking_seconds(n_talkers)
    wanted = sorted(speakers, key=lambda k: -seconds[k])[: n_wanted or None]
    return sorted(speakers, key=lambda k: k not in wanted)


def _learn_voices(
    problem: Problem, whole: Whole, config: Config, turns: Turns, n_places: int, seats: Seats | None
) -> Lesson:
    scene = learn_scene(problem, whole, config.voices, turns, n_places)
    model = Conversation(
        scene,
        seats,
        problem.n_sources,
        config.voices.iterations,
        config.lead_seconds,
        config.tail_seconds,
        turns,
    )
    return Lesson(problem.n_sources, model, turns=turns)
