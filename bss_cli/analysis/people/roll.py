"""Who is there: the places that a census has found, sorted into voices and the rest, and all their spells."""

from dataclasses import dataclass

import numpy as np

from bss_cli.analysis.count import SourceCount
from bss_cli.analysis.people.hints import labels_of, with_hinted_places
from bss_cli.analysis.people.joining import People, Wishes, find_people
from bss_cli.analysis.people.nearness import nearness
from bss_cli.analysis.people.spells import NOBODY, Spells
from bss_cli.analysis.seats import ActivitySettings, Seats
from bss_cli.analysis.talkers import Census, TalkerSettings
from bss_cli.arrays import Flags, Indices, Real
from bss_cli.core.problem import Problem, Whole
from bss_cli.turns import Turns

_FAINT = 0.6  # Of the least evidence. Such a place is listened to, and its voice may vouch for it.
_SPEECH, _PLAIN_SPEECH, _TRACE_OF_SPEECH = 0.5, 0.7, 0.04
_PITCHED = 0.38  # A low voice in a noisy hall has 0.45, and knocks up to 0.3.
_SYLLABLES, _WORDS = 0.6, 2.0  # Seconds.
_LUCK = 0.03  # Of evidence, each time that the blocks in which a place was not found grow by a factor of e.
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
    settings: TalkerSettings

    @property
    def has_speech(self) -> bool:
        return bool(np.any(self.spells.speech > _SPEECH))

    def people(self, least: int, most: int) -> People:
        """As many as the evidence shows, within these bounds where it can."""
        near = nearness(self.seats.listener, self.sums, self.spells.blending)
        wishes = Wishes(least, most, self.labels, -self.settings.same_person)
        return find_people(self.spells, near, self.is_voice, self.strengths >= 1, wishes)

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
    seconds = np.bincount(spells.place, spells.seconds, len(strengths))
    is_hoarse = (strengths >= 1) & (seconds > _WORDS) & (spells.speech > _TRACE_OF_SPEECH)
    is_voice = (spells.pitched > _PITCHED) & ((spells.speech > _SPEECH) | is_hoarse)
    is_voice[spells.place[labels != NOBODY]] = True
    if not is_voice.any():  # Whispers, or no speech at all: then places are all that there is to go by.
        is_voice = strengths >= 1
    is_plain = (spells.speech > _PLAIN_SPEECH) & (seconds >= _SYLLABLES)
    return Roll(seats, sums, spells, np.maximum(strengths, is_plain), is_voice, labels, talkers)


def _listen(
    problem: Problem, whole: Whole, census: Census, talkers: TalkerSettings, activity: ActivitySettings
) -> tuple[Seats, Real, Spells, Real]:
    places = census.candidates[: census.count(talkers, _FAINT)]
    cuts = census.outages.edges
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
