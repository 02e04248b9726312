"""What is wrong with each track, by its kind and its time."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bss_cli.analysis.quality.meter import HIGHEST_DB, LOWEST_DB
from bss_cli.analysis.quality.network import Network
from bss_cli.analysis.verdict.tracks import VOICE, Tracks
from bss_cli.analysis.verdict.voices import Cut, Speech, cut_clues, pair_clues
from bss_cli.arrays import Indices, Real

Cause = Literal["bleed", "noise", "two_voices", "split_voice", "lost_speech", "out_of_step"]

_UNLIKELY, LIKELY, CLEAR = 0.3, 0.5, 0.78
_TALKER_SECONDS = 0.9  # Less speech without a track may be a scrap of bleed.
_RIVAL = 0.1  # Of a track's energy in a cell. With less in the others, what is wrong there is not theirs.


class Networks(NamedTuple):
    """What `scripts/calibrate_verdict.py` fits, in this order."""

    cell: Network  # A cell's error against its energy, in dB.
    two_voices: Network  # The chance that the halves of a track are two voices.
    one_voice: Network  # The chance that the speech of two tracks is one voice.
    talker: Network  # The chance that a track is a source's own, and no spare.
    correction: Network  # What to add to the SDR that all of a track's errors come to.


@dataclass(frozen=True, eq=False)
class Evidence:
    errors: dict[Cause, Real]  # Energies (tracks + 1, cells). The last row belongs to no track.
    twin: Real  # For each track, the chance that its voice has a fuller track.
    holders: Indices  # (tracks, cells): the track that has what is missing from a split voice.
    n_unplaced: int  # Voices that have no track of their own.


def find_evidence(tracks: Tracks, networks: Networks) -> Evidence:
    inquiry = _Inquiry(tracks, networks)
    for speech in voices_of(tracks):
        inquiry.part(speech)
    inquiry.find_twins()
    if tracks.speech[-1].is_telling:
        inquiry.strays.append(tracks.speech[-1])
    n_unplaced = sum(
        not inquiry.send_home(stray) and stray.seconds.sum() >= _TALKER_SECONDS for stray in inquiry.strays
    )

    is_late = np.pad(tracks.heard.cells.lag != 0, [(0, 1), (0, 0)])
    errors = _in_cells(tracks, networks.cell)
    errors |= {
        "two_voices": inquiry.foreign,
        "split_voice": inquiry.elsewhere,
        "lost_speech": inquiry.lost,
        "out_of_step": 2 * tracks.heard.cells.energy * is_late,  # It is wrong here, and missing there.
    }
    return Evidence(errors, inquiry.twin, inquiry.holders, n_unplaced)


class _Inquiry:
    """Who is in which track. Each track has a body, the speech of its main voice. Other speech is a stray."""

    def __init__(self, tracks: Tracks, networks: Networks) -> None:
        self._tracks, self._networks, self._energy = tracks, networks, tracks.heard.cells.energy
        self.foreign, self.elsewhere, self.lost = np.zeros((3, *self._energy.shape))
        self.lost[-1] = self._energy[-1] * tracks.is_lost
        self.twin, self.holders = np.zeros(len(tracks.total)), np.zeros(self._energy.shape, int)
        self.bodies: list[Speech] = []
        self.strays: list[Speech] = []

    def part(self, speech: Speech) -> None:
        chances = [self._networks.two_voices.chance(clues_of_cut(self._tracks, cut)) for cut in speech.cuts]
        if chances:
            chance, cut = float(np.max(chances)), speech.cuts[np.argmax(chances)]
            lesser, greater = sorted((cut.one, cut.other), key=lambda half: self._energy_of(half).sum())
            self.foreign[speech.track] = _sure(chance) * self._energy_of(lesser)
            if chance > CLEAR:
                speech = greater
                self.strays.append(lesser)
        self.bodies.append(speech)

    def find_twins(self) -> None:
        fuller_of: dict[Speech, Speech] = {}
        by_size = sorted(self.bodies, key=lambda body: -self._energy_of(body).sum())
        for fuller, lesser in itertools.combinations(by_size, 2):
            chance = self._chance_of_one(fuller, lesser)
            if self.twin[fuller.track] <= LIKELY and chance > self.twin[lesser.track]:
                self.twin[lesser.track], fuller_of[lesser] = chance, fuller
        for lesser, fuller in fuller_of.items():
            # Two microphones can each have all of a sound. Two images of it have a part each.
            is_copy = np.isin(lesser.cell, fuller.cell) & self._tracks.heard.at_own_microphones
            self._missing_from(fuller.track, lesser[~is_copy], _sure(self.twin[lesser.track]))

    def send_home(self, stray: Speech) -> bool:
        """Count it as missing from the track that has its voice, if one has."""
        others = (body for body in self.bodies if body.track != stray.track)
        chance, home = max(
            ((self._chance_of_one(stray, body), body.track) for body in others), default=(0, 0)
        )
        if chance <= LIKELY:
            return False
        if stray is self._tracks.speech[-1]:
            self.lost[[home, -1]] = self.lost[[-1, home]]
        else:
            self._missing_from(home, stray, 1)
        return True

    def _missing_from(self, track: int, speech: Speech, sureness: float) -> None:
        if sureness:
            self.elsewhere[track] += sureness * self._energy_of(speech)
            self.holders[track, speech.cell] = speech.track

    def _chance_of_one(self, one: Speech, other: Speech) -> float:
        return float(self._networks.one_voice.chance(clues_of_pair(self._tracks, one, other)))

    def _energy_of(self, speech: Speech) -> Real:
        return np.bincount(
            speech.cell, self._energy[speech.track, speech.cell], self._energy.shape[1]
        ).astype(float)


def voices_of(tracks: Tracks) -> Iterator[Speech]:
    """An instrument's notes would pass for different voices."""
    return (one for one in tracks.speech[:-1] if one.is_telling and tracks.speech_score[one.track] > VOICE)


def clues_of_cut(tracks: Tracks, cut: Cut) -> Real:
    return cut_clues(cut, [speech for speech in voices_of(tracks) if speech.track != cut.one.track])


def clues_of_pair(tracks: Tracks, one: Speech, other: Speech) -> Real:
    cross_talk = np.pad(tracks.heard.cross_talk, (0, 1))[one.track, other.track]
    return pair_clues(one, other, cross_talk)


def _sure(chance: float) -> float:
    """A small chance of a large error is mostly none."""
    return float(np.clip(3 * (chance - 0.45), 0, 1))


def _in_cells(tracks: Tracks, network: Network) -> dict[Cause, Real]:
    """The errors that a cell shows by itself. They are bleed where another track may be their source."""
    energy = tracks.energy
    error = energy * 10 ** (np.minimum(network(tracks.cell_clues()), 0) / 10)
    error = np.where(tracks.is_no_voice, energy, error)
    is_voice = tracks.speech_score > VOICE
    sources = energy * (tracks.is_pitched[:-1] & is_voice[:, None] if is_voice.any() else 1)
    is_bleed = (sources.sum(axis=0) - sources > _RIVAL * energy) & ~tracks.is_no_voice
    return {
        "bleed": np.pad(error * is_bleed, [(0, 1), (0, 0)]),
        "noise": np.pad(error * ~is_bleed, [(0, 1), (0, 0)]),
    }


def track_clues(tracks: Tracks, evidence: Evidence) -> Real:
    """(tracks, clues): each one's, and some of all together, as tracks share their errors."""
    cells, total = tracks.heard.cells, tracks.total
    share = {cause: error[:-1].sum(axis=1) / total for cause, error in evidence.errors.items()}
    local = share["bleed"] + share["noise"]
    weights = np.sqrt(total) * tracks.sounds + 1e-300
    others = tracks.heard.cross_talk * (1 - np.eye(len(total))) * tracks.sounds
    left = (cells.energy[-1] * ~tracks.is_lost).sum() / cells.heard.max(axis=0).sum()
    clues = (
        _decibels(local),
        _decibels(np.sum(list(share.values()), axis=0)),
        tracks.meter_db,
        np.sqrt(share["two_voices"]),
        np.maximum(evidence.twin, _UNLIKELY),
        tracks.speech_score,
        tracks.speech_score.max(),
        np.log(tracks.share + 1e-4),
        np.log(total / total.max() + 1e-4),
        np.log(tracks.usual / tracks.usual.max() + 1e-4),
        np.log(left + 1e-4),
        np.log(tracks.sounds.sum() + 1),
        others.max(axis=1),
        np.average(_decibels(local), weights=weights),
        np.average(tracks.meter_db, weights=weights),
        tracks.heard.at_own_microphones,
    )
    return np.stack(np.broadcast_arrays(*clues), axis=-1)


def added_up(clues: Real) -> Real:
    """The SDR that a track's errors come to."""
    return np.clip(clues[..., 1], LOWEST_DB, HIGHEST_DB)


def _decibels(error: Real) -> Real:
    return -10 * np.log10(error + 1e-3)
