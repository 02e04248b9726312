"""Every stretch of sound from every place, with what it sounded like. An hour of these takes little room."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bss_cli.analysis.seats import Claims, Seats
from bss_cli.analysis.speech import Hearing, hear
from bss_cli.analysis.talkers import blocks_of
from bss_cli.analysis.voice import N_CEPSTRA, Cepstra, Print, whitening
from bss_cli.arrays import Flags, Indices, Real
from bss_cli.core.problem import Problem, Whole
from bss_cli.dsp.masks import average_rows
from bss_cli.turns import Turn, Turns

NOBODY = -1

_ALONE = 0.7  # A place's share of what all places claim, where it is heard well enough to be described,
_PRESENT = 0.15  # and its share of all sound.
_LEADS = 0.5
_GRID_SECONDS = 0.2
_SLIVER = 0.3  # Seconds. No cut leaves less at either end of a turn.
_FLOOR_REACH, _QUIET = 8, 0.1
_LEAST_ALONE = 0.15  # Of the moments that a place leads.
_REACH = 2  # Frames on each side. An echo of the one before would colour a voice.
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Spells:
    # One entry for each spell, in order of time.
    place: Indices
    start: Real
    end: Real
    seconds: Real  # For which it was heard alone.
    voice: Real  # (spells, cepstra), whitened.
    # One for each place, from the moments that it leads.
    pitched: Real  # The share of its sound that has a pitch.
    speech: Real  # How much it sounds like speech, from 0 to 1.
    rise: Real  # Its amplitude over that of the quiet moments.
    blending: Real  # (places, places): how far two claim the same onsets, as when a head is between them.

    @classmethod
    def of(cls, seats: Seats, problem: Problem, whole: Whole, cuts: Sequence[float] = ()) -> Self:
        """No spell runs across one of the `cuts`, which are sorted times."""
        n_places = seats.shapes.shape[1]
        turns, samples = [], []
        signs, shared = np.zeros((n_places, 4)), np.zeros((n_places, n_places))
        for block in blocks_of(whole, problem.rate):
            audio = block.audio[seats.listener.channels]
            claims, cepstra = seats.claims(block), Cepstra.of(block.about(audio))
            shares = claims.shares(_REACH)
            is_alone = _at(
                cepstra.times, claims.times, (shares > _ALONE * shares.sum(axis=0)) & (shares > _PRESENT)
            )
            offset = block.first_sample / problem.rate
            found = claims.turns(seats.settings)
            breaks = [np.union1d(own, np.subtract(cuts, offset)) for own in claims.pauses(seats.settings)]
            for place, start, end in _cut(found, breaks):
                turns.append(Turn(place, offset + start, offset + end))
                samples.append(
                    cepstra.sample(is_alone[place] & (cepstra.times > start) & (cepstra.times < end))
                )
            signs += _signs_of_speech(hear(audio[audio.std(axis=1).argmax()], block.rate), claims, found)
            shared += [np.minimum(own, claims.weights[:-1]).sum(axis=1) for own in claims.weights[:-1]]

        place, start, end = np.reshape(turns, (-1, 3)).T
        scatter = sum((sample.scatter for sample in samples), np.zeros((N_CEPSTRA, N_CEPSTRA)))
        units = whitening(scatter, sum(sample.freedom for sample in samples))
        own = np.diag(shared)
        return cls(
            place.astype(int),
            start,
            end,
            np.array([sample.seconds for sample in samples]),
            np.reshape([sample.mean for sample in samples], (-1, N_CEPSTRA)) @ units,
            signs[:, 1] / (signs[:, 0] + _TINY),
            signs[:, 2] / (signs[:, 0] + _TINY),
            signs[:, 3] / (signs[:, 0] + _TINY),
            shared / (np.minimum.outer(own, own) + _TINY),
        )

    @property
    def seconds_by_place(self) -> Real:
        return np.bincount(self.place, self.seconds, len(self.speech)).astype(float)

    def print_of(self, chosen: Indices | Flags, seat: float) -> Print:
        """The voice of some spells from one place."""
        seconds = self.seconds[chosen]
        return Print.of(seconds @ self.voice[chosen] / (seconds.sum() + _TINY), seconds.sum(), seat)

    def as_turns(self, sources: Indices) -> Turns:
        """With a source for each spell. Those with a negative one are left out."""
        spans = zip(sources.tolist(), self.start.tolist(), self.end.tolist(), strict=True)
        return Turns(tuple(Turn(*span) for span in spans if span[0] >= 0))

    def shadowing(self) -> Real:
        """For each place, how much more often than by chance it sounds while some one other does."""
        n_places, turns = len(self.speech), self.as_turns(self.place)
        active = turns.active(np.arange(0, self.end.max(initial=1), _GRID_SECONDS), n_places).astype(float)
        excess = active @ active.T / np.maximum(active.sum(axis=1, keepdims=True), 1) - active.mean(axis=1)
        return np.max(excess * (1 - np.eye(n_places)), axis=1)

    def overlap(self, start: float, end: float) -> Real:
        """The seconds of each spell between two times."""
        return np.maximum(np.minimum(self.end, end) - np.maximum(self.start, start), 0)


def _signs_of_speech(hearing: Hearing, claims: Claims, turns: Turns) -> Real:
    """(places, 4): a weight, and that times the place's pitched share, its score and its rise.

    A knock leads the onsets even under someone's speech, so moments that no other place shares count first.
    """
    active = turns.active(hearing.times, len(claims.weights) - 1)
    floor = np.quantile(average_rows(hearing.level, _FLOOR_REACH), _QUIET) + _TINY
    signs = []
    for leads, own in zip(_at(hearing.times, claims.times, claims.shares() > _LEADS), active, strict=True):
        alone = leads & (active.sum(axis=0) == own)
        frames = alone if alone.sum() >= _LEAST_ALONE * leads.sum() else leads
        weight, rise = frames.sum(), hearing.level[frames].sum() / floor
        signs.append([weight, weight * hearing.pitched_share(frames), weight * hearing.score(frames), rise])
    return np.array(signs)


def _cut(turns: Turns, times: list[Real]) -> list[Turn]:
    """At each source's own `times`."""
    pieces = (
        Turn(source, *ends)
        for source, start, end in turns.spans
        for ends in itertools.pairwise(
            [start, *(time for time in times[source] if start + _SLIVER < time < end - _SLIVER), end]
        )
    )
    return sorted(pieces, key=lambda turn: turn.start)


def _at(times: Real, frame_times: Real, flags: Flags) -> Flags:
    """Rows of `flags` at other times."""
    return flags[:, np.interp(times, frame_times, np.arange(len(frame_times))).round().astype(int)]
