"""One track per talker from microphones on a table, with nothing to tell it who is there.

Where people take turns, time is the best cue. So it passes over the recording, a block at a time, to find
the places; to hear when each sounds, and with what voice, which shows the people; to learn each person's
places from the frames that they have alone; and to filter each stretch with only those who are active in it.
"""

from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.analysis.outages import Outages
from bss_cli.analysis.people.changes import find_changes
from bss_cli.analysis.people.joining import People
from bss_cli.analysis.people.roll import Roll, call_roll, census_of_conversation
from bss_cli.analysis.seats import ActivitySettings
from bss_cli.analysis.talkers import FAINT, TalkerSettings, blocks_of, take_census
from bss_cli.config import NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Lesson, MethodConfig, Problem, Stage, Whole
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.conversation.cast import Cast
from bss_cli.methods.conversation.eras import learn_by_era
from bss_cli.methods.conversation.scene import Conversation, Nobody
from bss_cli.methods.conversation.tidings import tell_of_count, tell_of_recorder, tell_of_unlabelled
from bss_cli.methods.conversation.voices import VoiceSettings, learn_scene
from bss_cli.methods.denoising import run_in_noise

_NEIGHBOURS = 0.65  # Places more alike than this are one, whatever number the user gave.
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
        tell_of_unlabelled(problem, whole, problem.turns)
        outages = Outages.of(blocks_of(whole, problem.rate))
        faults = {"changes": tell_of_recorder(problem, outages, [])}
        lesson = _learn_voices(problem, whole, config, Cast.given(problem.turns, problem.n_sources), outages)
        return replace(lesson, stated=lambda estimate: replace(estimate, details=faults))
    census = census_of_conversation(problem, whole, config.talkers, config.activity)
    if not census:
        if config.together is None or measure_headroom(problem) >= _STEADY_DB:
            return None
        problem.warn("no talker stands out of the steady noise. Check the microphones, or try --method noisy")
        return Lesson(max(problem.n_sources, 1), Nobody(max(problem.n_sources, 1)))
    if census.count(config.talkers, FAINT) < config.least_talkers and not problem.hints:
        return None
    roll, people = _find_people(problem, whole, config)
    if not people.count and problem.hints:
        raise UnsuitableError("nobody is heard in the turns that the hints give. Check their times.")
    least = 2 if census.may_be_several(config.talkers) and problem.n_sources > 1 else config.least_talkers
    if people.count < least and not problem.hints:
        return None

    if census.is_tonal and not roll.has_speech and config.together is not None:
        problem.warn(
            "this may be music, whose notes would be taken for talkers. If it is, use --method auto with -n"
        )
    tell_of_count(problem, people)
    changes = tell_of_recorder(problem, census.outages, find_changes(roll, people))
    details: dict[str, Any] = {"turn_taking": round(census.turn_taking, 2), "changes": changes}
    note = None
    if not problem.n_sources:
        count = roll.as_count(people)
        details, note = details | {"count": count.as_json()}, count.note("talker")
    cast = Cast.found(roll, people.owners)
    problem = replace(problem, n_sources=problem.n_sources or people.count)
    lesson = _learn_voices(problem, whole, config, cast, census.outages)
    names = _names(problem, roll, people, lesson.n_sources)
    return replace(
        lesson,
        turns=lesson.turns and replace(lesson.turns, names=names),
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


def _find_people(problem: Problem, whole: Whole, config: Config) -> tuple[Roll, People]:
    """If the user knows of more people than places are found, neighbours may have passed for one place."""
    least = 1 if problem.has_spare_sources else problem.n_sources
    most = problem.n_sources or problem.most_sources or registry.MAX_SOURCES

    def found(same_place: float) -> tuple[Roll, People]:
        talkers = msgspec.structs.replace(config.talkers, same_place=same_place)
        roll = call_roll(problem, whole, take_census(problem, whole, talkers), talkers, config.activity)
        return roll, roll.people(least, most)

    def shortfall(outcome: tuple[Roll, People]) -> tuple[bool, int]:
        return outcome[1].count < least, outcome[0].n_sharing

    usual = found(config.talkers.same_place)
    if not any(shortfall(usual)) or config.talkers.same_place >= _NEIGHBOURS:
        return usual
    return min(usual, found(_NEIGHBOURS), key=shortfall)


def _names(problem: Problem, roll: Roll, people: People, n_tracks: int) -> tuple[str, ...]:
    """From the hints, and empty for a talker who has none."""
    if not problem.hints:
        return ()
    names = [""] * n_tracks
    for label, name in enumerate(problem.hints.names):
        if (owners := people.owners[roll.labels == label]).size:
            names[owners[0]] = name
        else:
            problem.warn(f"nobody is heard in the hints for {name}, who gets no track. Check their times")
    return tuple(names)


def _learn_voices(problem: Problem, whole: Whole, config: Config, cast: Cast, outages: Outages) -> Lesson:
    def learner(sample: Problem, era: Whole, cast: Cast) -> Conversation:
        n_heard = sample.n_samples if outages.spans else era.n_samples
        return Conversation(
            learn_scene(sample, era, config.voices, cast.turns, len(cast.owners), n_heard),
            cast.seats,
            problem.n_sources,
            cast.owners,
            config.voices.iterations,
            config.lead_seconds,
            config.tail_seconds,
            cast.turns,
        )

    model = learn_by_era(problem, whole, cast, outages, learner)
    failing = tuple(sorted({outage.channel for outage in outages.spans}))
    return Lesson(problem.n_sources, model, turns=cast.turns.grouped(cast.owners), failing=failing)
