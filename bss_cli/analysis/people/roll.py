"""Who is there: the places that a census has found, sorted into voices and the rest, and all their spells."""

from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.count import SourceCount
from bss_cli.analysis.people.hints import labels_of, with_hinted_places
from bss_cli.analysis.people.joining import People, Wishes, by_voice_alone, find_people
from bss_cli.analysis.people.nearness import nearness
from bss_cli.analysis.people.spells import NOBODY, Spells
from bss_cli.analysis.seats import ActivitySettings, Seats
from bss_cli.analysis.talkers import FAINT, Census, TalkerSettings, take_census
from bss_cli.arrays import Flags, Indices, Real
from bss_cli.core.problem import Problem, Whole
from bss_cli.turns import Turns

_SPEECH, _PLAIN_SPEECH, _TRACE_OF_SPEECH = 0.5, 0.7, 0.04
_PITCHED, _NOTES = 0.34, 0.6  # Knocks have up to 0.3, and a low voice in a noisy hall 0.4.
_BRIEFLY_PITCHED = 0.5  # A few slams may all fall under speech, and borrow its pitch.
_RISES = 1.6
_SYLLABLES, _WORDS = 0.6, 2.0  # Seconds.
_IN_NOISE = 0.5  # Of the least turn-taking. Noise takes onsets from the talkers, so their spells decide.
_SHADOW = 0.45  # A faint place that keeps to another's turns is a part of that talker.
_OWN_TURNS = 0.25
_LUCK = 0.03  # Of evidence, each time that the blocks in which a place was not found grow by a factor of e.
_PLACELESS_SECONDS = 1.0
_EVIDENCE_SPREAD = 0.06
_MOST_CONFIDENCE = 0.95  # Two alike in one place, or one who says a word, leave no trace.


@dataclass(frozen=True, eq=False)
class Roll:
    seats: Seats
    sums: Real
    spells: Spells
    strengths: Real  # Of each place. From 1 up, it is surely a source.
    is_voice: Flags
    labels: Indices  # Of each spell: the person that a hint names, or NOBODY.
    is_placeless: Flags  # Of each spell: only one channel heard it.
    settings: TalkerSettings

    @property
    def has_speech(self) -> bool:
        return bool(np.any(self.spells.speech > _SPEECH))

    @property
    def is_event(self) -> Flags:
        """The places of noises. A faint one that has a pitch is more likely a talker's echo."""
        return ~self.is_voice & ((self.strengths >= 1) | (self.spells.pitched < _BRIEFLY_PITCHED))

    @property
    def takes_turns(self) -> bool:
        """Whether two voices or more are each heard alone for a good part of their spells."""
        spells, alone = self.spells, self.spells.seconds_by_place
        spoken = np.bincount(spells.place, spells.end - spells.start, len(alone))
        return bool(np.sum(self.is_voice & (alone > _WORDS) & (alone > _OWN_TURNS * spoken)) > 1)

    @property
    def n_sharing(self) -> int:
        """How many hinted people are in a place that holds another."""
        is_named = self.labels != NOBODY
        seated = set(zip(self.spells.place[is_named].tolist(), self.labels[is_named].tolist(), strict=True))
        return len(seated) - len({place for place, _ in seated})

    def people(self, least: int, most: int) -> People:
        """As many as the evidence shows, within these bounds where it can."""
        near = nearness(self.seats.listener, self.sums, self.spells.blending)
        wishes = Wishes(least, most, self.labels, -self.settings.same_person)
        is_spoken = self.is_voice[self.spells.place]
        is_placed = is_spoken & ~self.is_placeless if (is_spoken & ~self.is_placeless).any() else is_spoken
        people = find_people(self.spells, near, is_placed, self.strengths >= 1, wishes)
        return replace(people, owners=by_voice_alone(self.spells, people.owners, is_spoken & ~is_placed))

    def as_count(self, people: People) -> SourceCount:
        """Confident when no place is nearly a source, and no joining was nearly a parting."""
        spread = _EVIDENCE_SPREAD / max(self.settings.least_evidence, 1e-3)
        strongest = [self.strengths[self.spells.place[people.owners == k]].max() for k in range(people.count)]
        doubted = self.strengths[self.is_voice & (self.strengths < 1)]
        margins = np.r_[np.abs(np.r_[strongest, doubted.max(initial=0)] - 1) / spread, people.margins]
        confidence = _MOST_CONFIDENCE / np.prod(1 + np.exp(-margins))
        strengths = np.sort(np.r_[strongest, doubted])[::-1][: people.count + 1]
        evidence = {"cue": "turns", "strengths": strengths.round(2).tolist()}
        return SourceCount(people.count, round(float(confidence), 2), evidence)


def census_of_conversation(
    problem: Problem, whole: Whole, talkers: TalkerSettings, activity: ActivitySettings
) -> Census | None:
    """None if it is too short to tell, or if nobody has the floor for long. Hints vouch for turns."""
    if problem.hints:
        return take_census(problem, whole, talkers)
    if whole.n_samples < talkers.least_seconds * problem.rate:
        return None
    census = take_census(problem, whole, talkers)
    if census.is_music(talkers) or not census.count(talkers):
        return None
    if census.turn_taking >= talkers.turn_taking:
        return census
    is_unclear = census.turn_taking >= _IN_NOISE * talkers.turn_taking
    return census if is_unclear and call_roll(problem, whole, census, talkers, activity).takes_turns else None


def call_roll(
    problem: Problem, whole: Whole, census: Census, talkers: TalkerSettings, activity: ActivitySettings
) -> Roll:
    """It is kept with the facts of `problem`, which stands for the `whole`."""
    known = problem.facts.known
    key = (call_roll, problem.rate, talkers.same_place, talkers.least_evidence, activity, problem.hints)
    if key not in known:
        known[key] = _listen(problem, whole, census, talkers, activity)
    seats, sums, spells, strengths = known[key]

    labels = labels_of(spells, problem.hints or Turns(()))
    is_voice = _are_voices(spells, strengths)
    is_voice[spells.place[labels != NOBODY]] = True
    if not is_voice.any():  # Whispers, or no speech at all: then places are all that there is to go by.
        is_voice = strengths >= 1
    strengths = np.maximum(strengths, _speak_plainly(spells, census.n_blocks))
    n_working = [len(census.outages.working(time)) for time in (spells.start + spells.end) / 2]
    return Roll(seats, sums, spells, strengths, is_voice, labels, np.array(n_working) < 2, talkers)


def _are_voices(spells: Spells, strengths: Real) -> Flags:
    says_much = spells.seconds_by_place > _WORDS
    has_pitch = spells.pitched > np.where(says_much, _PITCHED, _BRIEFLY_PITCHED)
    # Echo and noise hide the glide of a low voice. It still rises over a crowd, and holds no note.
    has_signs = (spells.speech > _TRACE_OF_SPEECH) | ((spells.rise > _RISES) & (spells.pitched < _NOTES))
    return has_pitch & ((spells.speech > _SPEECH) | ((strengths >= 1) & says_much & has_signs))


def _speak_plainly(spells: Spells, n_blocks: int) -> Flags:
    """The places whose speech vouches for them, however faint they are. More blocks take more of it."""
    seconds = spells.seconds_by_place
    has_own_turns = (spells.shadowing() < _SHADOW) | (seconds > _WORDS * n_blocks)
    return (spells.speech > _PLAIN_SPEECH) & (seconds >= _SYLLABLES * np.sqrt(n_blocks)) & has_own_turns


def _listen(
    problem: Problem, whole: Whole, census: Census, talkers: TalkerSettings, activity: ActivitySettings
) -> tuple[Seats, Real, Spells, Real]:
    places = census.candidates[: max(census.count(talkers, FAINT), 1)]
    cuts = census.outages.edges
    for start, end in census.outages.with_one_channel:  # Only the voice can tell who speaks there.
        cuts = sorted({*cuts, *np.arange(start, end, _PLACELESS_SECONDS).tolist()})
    if hints := problem.hints:
        places = with_hinted_places(places, hints, census.listener, whole, problem.rate, talkers.same_place)
        cuts = sorted({*cuts, *(time for hint in hints.spans for time in hint[1:])})
    seats = Seats(census.listener, np.stack([place.shape for place in places], axis=1), activity)
    evidence = [place.evidence - _LUCK * np.log(max(census.n_blocks / place.n_blocks, 1)) for place in places]
    return (
        seats,
        np.stack([place.sums for place in places], axis=1),
        Spells.of(seats, problem, whole, cuts),
        np.array(evidence) / max(talkers.least_evidence, 1e-3),
    )
