"""Talkers who take turns: when each is to speak, and when each then did."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from bss_cli.arrays import Real
from bss_cli.evaluation.simulation.scene import Conversation
from bss_cli.turns import Turns

PAUSE_SECONDS = (0.1, 0.8)  # Before a turn that does not cut in.
CUT_IN_SHARE = (0.2, 0.6)  # How much of a turn is still to come when the next one cuts in.
RARE_MOMENTS = (0.3, 0.7)  # When a rare talker asks for the floor, as shares of the recording.
WALK_SECONDS, WORD_SECONDS, BRIEF_WORDS = 1.5, 0.4, 4
SPEECH_RANGE_DB = 20  # Below a talker's mean level while speaking. What is weaker is silence.
BRIDGED_SECONDS = 0.4  # A shorter pause is part of the turn.
_STEP_SECONDS = 0.01
_BREATH_SECONDS = 0.15  # Longer than the closure of a stop, so that a turn ends between words.


def take_turns(
    conversation: Conversation,
    voices: Sequence[Real],
    n_samples: int,
    rate: int,
    rng: np.random.Generator,
    walks: Sequence[float] = (),
) -> list[list[range]]:
    """The samples in which each talker speaks. A voice that runs out starts again.

    At most two hold a turn at a time, and nobody does at the times of `walks`, when someone changes seats.
    """
    spans: list[list[range]] = [[] for _ in voices]
    free = np.zeros(len(voices), int)
    now, talker = round(rng.uniform(*PAUSE_SECONDS) * rate), -1
    while now + conversation.turn[0] * rate <= n_samples:
        resting = {talker, *np.flatnonzero(free > now).tolist()}
        talker = _next_talker(conversation, list(map(len, spans)), resting, now / n_samples, rng)
        now = max(now, free[talker])
        spoken = sum(map(len, spans[talker]))
        length = _until_a_breath(voices[talker], spoken, rng.uniform(*conversation.turn), rate)
        for walk in sorted(walks):
            if now < (walk + WALK_SECONDS / 2) * rate and now + length > (walk - WALK_SECONDS / 2) * rate:
                now = round((walk + WALK_SECONDS / 2) * rate)
        spans[talker].append(range(n_samples)[now : now + length])
        others_end = free.max()
        free[talker] = now + length
        if len(voices) > 1 and rng.random() < conversation.overlap:
            now = max(free[talker] - round(rng.uniform(*CUT_IN_SHARE) * length), others_end)
        else:
            now = free.max() + round(rng.uniform(*PAUSE_SECONDS) * rate)
    return _with_words(conversation, spans, n_samples, rate, rng)


def _with_words(
    conversation: Conversation, spans: list[list[range]], n_samples: int, rate: int, rng: np.random.Generator
) -> list[list[range]]:
    """Add murmurs of assent in the middle of others' turns, and the brief talkers' words at their ends."""
    length, turns = round(WORD_SECONDS * rate), sorted(itertools.chain(*spans), key=lambda turn: turn.start)
    brief = [k for k in range(len(spans)) if k + 1 in conversation.brief]

    def say(talker: int, start: int) -> None:
        if start + length <= n_samples and all(
            own.stop < start or own.start > start + length for own in spans[talker]
        ):
            spans[talker].append(range(start, start + length))

    for turn in turns if conversation.assent else ():
        listeners = [k for k, own in enumerate(spans) if turn not in own and k not in brief]
        if listeners and rng.random() < conversation.assent:
            say(rng.choice(listeners), turn.start + len(turn) // 2)
    for talker in brief:
        for part in np.array_split(np.arange(len(turns) - 1), BRIEF_WORDS):
            if len(part):
                say(talker, turns[max(part, key=lambda k: turns[k + 1].start - turns[k].stop)].stop)
    return [sorted(own, key=lambda span: span.start) for own in spans]


def _next_talker(
    conversation: Conversation,
    n_turns: list[int],
    resting: set[int],
    progress: float,
    rng: np.random.Generator,
) -> int:
    """A rare talker whose moment has come, or else one who has had few turns. Newcomers go first."""
    rare = [k for k in range(len(n_turns)) if k + 1 in conversation.rare]
    due = [k for k in rare if k not in resting and n_turns[k] < np.searchsorted(RARE_MOMENTS, progress)]
    regular = [k for k in range(len(n_turns)) if k not in rare and k + 1 not in conversation.brief]
    regular = regular or rare or list(range(len(n_turns)))
    candidates = due or [k for k in regular if k not in resting] or regular
    return min(candidates, key=lambda k: (n_turns[k] > 0, n_turns[k] + 2 * rng.random()))


def _until_a_breath(voice: Real, start: int, seconds: float, rate: int) -> int:
    """The samples from `start` to the quietest moment within a quarter of `seconds`."""
    shortest, longest = round(0.75 * seconds * rate), round(1.25 * seconds * rate)
    stretch = voice.take(np.arange(start + shortest, start + longest), mode="wrap")
    return shortest + int(uniform_filter1d(stretch**2, round(_BREATH_SECONDS * rate)).argmin())


def spoken_turns(dry: Real, rate: int) -> Turns:
    """Who speaks when in (sources, samples) of dry speech that is digital silence between its turns."""
    step = round(_STEP_SECONDS * rate)
    power = np.mean(dry[:, : dry.shape[1] // step * step].reshape(len(dry), -1, step) ** 2, axis=-1)
    level = power.sum(axis=1) / np.maximum(np.count_nonzero(power, axis=1), 1)
    loud = power > level[:, None] * 10 ** (-SPEECH_RANGE_DB / 10)
    width = round(BRIDGED_SECONDS / _STEP_SECONDS) | 1
    bridged = minimum_filter1d(maximum_filter1d(np.pad(loud, ((0, 0), (width, width))), width), width)
    return Turns.from_activity(bridged[:, width:-width], step / rate)
