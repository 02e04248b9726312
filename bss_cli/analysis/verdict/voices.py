"""Two voices in one track, and one voice in two.

A track's speech is cut into spells. Groups of spells are compared by voice, by place, and by when they sound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bss_cli.analysis.verdict.sounds import Sounds
from bss_cli.analysis.voice import OTHER_SEAT, Print, likeness, whitening
from bss_cli.arrays import Flags, Indices, Real, f32

_SPELL_CELLS = 3
_LEAST_SECONDS = 0.7  # Of a group. Less says nothing of its voice.
_TELLING = np.exp(-np.arange(40) / 48)  # People differ most in the first cepstra.
_SAME_PLACE, _MANY_CHANGES = 0.8, 6
_WALKS_TO_SITS = (0.6, 0.85)  # Stillness.
_POWER_STEPS = 12
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Speech:
    """Some cells of one track, in order of time."""

    track: int
    cell: Indices
    seconds: Real
    voice: Real  # (cells, cepstra), whitened.
    place: Real  # (cells, values)

    @classmethod
    def of_tracks(cls, sounds: Sounds, is_speech: Flags) -> list[Self]:
        """For each row of `is_speech` (tracks, cells)."""
        wanted = is_speech[sounds.track, sounds.cell] & (sounds.seconds > 0)
        white = _whitening(sounds, wanted)
        rows = [wanted & (sounds.track == track) for track in range(len(is_speech))]
        return [
            cls(track, sounds.cell[own], sounds.seconds[own], sounds.cepstrum[own] @ white, sounds.place[own])
            for track, own in enumerate(rows)
        ]

    def __getitem__(self, rows: Flags) -> "Speech":
        return Speech(self.track, self.cell[rows], self.seconds[rows], self.voice[rows], self.place[rows])

    @property
    def is_telling(self) -> bool:
        return len(self.cell) > 1 and self.seconds.sum() >= _LEAST_SECONDS

    @cached_property
    def print(self) -> Print:
        return Print.of(self.seconds @ self.voice / self.seconds.sum(), self.seconds.sum(), OTHER_SEAT)

    @cached_property
    def cuts(self) -> list["Cut"]:
        """Those that part it best by time, by place and by voice."""
        return list(self._cuts())

    def _cuts(self) -> Iterator["Cut"]:
        if len(self.cell) < 2:
            return
        begins = np.diff(self.cell, prepend=-2) > 1
        in_run = np.arange(len(begins)) - np.maximum.accumulate(np.arange(len(begins)) * begins)
        starts = np.flatnonzero(in_run % _SPELL_CELLS == 0)
        if len(starts) < 2:
            return
        spell, seconds = np.cumsum(in_run % _SPELL_CELLS == 0) - 1, np.add.reduceat(self.seconds, starts)
        voice, place = (
            _centred(np.add.reduceat(values * self.seconds[:, None].astype(f32), starts), seconds)
            for values in (self.voice * _TELLING, self.place)
        )
        cuts = (
            _best_cut(np.arange(len(starts)), voice, seconds),
            *(
                _best_cut(np.argsort(_main_axis(values, seconds)), values, seconds)
                for values in (place, voice)
            ),
        )
        for way, cut in enumerate(cuts):
            one, other = self[cut[spell]], self[~cut[spell]]
            if one.is_telling and other.is_telling:
                yield Cut(one, other, int(np.diff(cut).sum()), way == 2)


class Cut(NamedTuple):
    one: Speech
    other: Speech
    n_changes: int  # From one half to the other, in the course of time.
    is_by_voice: bool  # Then the halves were picked to differ.


def cut_clues(cut: Cut, others: list[Speech]) -> Real:
    """To whether the halves are two voices. A person seldom goes to and fro between two seats, and a voice
    that has strayed into a track is also heard in another."""
    groups = [group for one in others for group in (one, *(half for its in one.cuts[:1] for half in its[:2]))]
    elsewhere = max((_odds(half, group) for half in (cut.one, cut.other) for group in groups), default=0.0)
    odds, agreement = _odds(cut.one, cut.other), _agreement(cut.one, cut.other)
    is_seated = np.interp(max(_stillness(cut.one), _stillness(cut.other)), _WALKS_TO_SITS, (0, 1))
    to_and_fro = is_seated * max(_SAME_PLACE - agreement, 0) * np.log(min(cut.n_changes, _MANY_CHANGES))
    return np.array([odds, agreement, to_and_fro, max(elsewhere, 0), cut.is_by_voice])


def _stillness(speech: Speech) -> float:
    """How far any two of its cells agree in place, against two in a row."""
    in_a_row = np.einsum("ij,ij->i", speech.place[1:], speech.place[:-1], dtype=f32).mean()
    return _mean_place(speech)[1] / max(float(in_a_row), 0.01)


def _whitening(sounds: Sounds, wanted: Flags) -> Real:
    """A voice varies within a cell, and from one to the next. Over longer times it may be another voice."""
    follows = (np.diff(sounds.cell) == 1) & (np.diff(sounds.track) == 0) & wanted[1:] & wanted[:-1]
    steps = np.diff(sounds.cepstrum, axis=0)[follows].astype(float)
    between = steps.T @ steps / (2 * max(len(steps), 1))
    return whitening(sounds.scatter + sounds.n_frames * between, sounds.n_frames)


def pair_clues(one: Speech, other: Speech, cross_talk: float) -> Real:
    """To whether two tracks hold one voice. One person seldom says two things at once."""
    at_once = len(np.intersect1d(one.cell, other.cell)) / min(len(one.cell), len(other.cell))
    return np.array([_odds(one, other), _agreement(one, other), at_once, max(cross_talk, 0)])


def _odds(one: Speech, other: Speech) -> float:
    """Of one voice, on a scale from about -2 to 2."""
    return float(np.arcsinh(likeness(one.print, other.print) / 4))


def _agreement(one: Speech, other: Speech) -> float:
    """1 for one place, however unsteady its cells, and about 0 for two."""
    if not one.place.size:  # One microphone knows no places.
        return 1.0
    (mine, my_own), (theirs, their_own) = _mean_place(one), _mean_place(other)
    return float(np.clip(mine @ theirs / np.sqrt(my_own * their_own), 0, 1))


def _mean_place(speech: Speech) -> tuple[Real, float]:
    """The mean of its cells' places, and how far two of them agree."""
    count, total = len(speech.cell), speech.place.sum(axis=0, dtype=float)
    return total / count, max(float(total @ total - count) / (count * (count - 1)), 0.01)


def _centred(sums: Real, weights: Real) -> Real:
    return (sums / weights[:, None] - sums.sum(axis=0) / weights.sum()).astype(f32)


def _main_axis(values: Real, weights: Real) -> Real:
    """Where each row lies along the direction in which they vary most."""
    along = values @ values[np.argmax(weights * np.einsum("ij,ij->i", values, values))]
    for _ in range(_POWER_STEPS):
        along = values @ ((weights * along / (np.abs(along).max() + _TINY)).astype(f32) @ values)
    return along


def _best_cut(order: Indices, values: Real, weights: Real) -> Flags:
    """The rows before the cut in this order that leaves the two means furthest apart, for their weights."""
    sums = np.cumsum(values[order] * weights[order, None].astype(f32), axis=0)[:-1]
    before = np.cumsum(weights[order])[:-1]
    gain = np.einsum("ij,ij->i", sums, sums) / (before * (weights.sum() - before))
    return np.argsort(order) <= gain.argmax()
