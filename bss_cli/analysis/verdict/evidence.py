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

LIKELY, _CLEAR = 0.5, 0.78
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
    two_voices: Real  # For each track, the chance that it holds two.
    twin: Real  # For each track, the chance that its voice has a fuller track.
    holders: Indices  # (tracks, cells): the track that has what is missing from a split voice.
    n_unplaced: int  # Voices that have no track of their own.


def find_evidence(tracks: Tracks, networks: Networks) -> Evidence:
    energy, n_tracks = tracks.heard.cells.energy, len(tracks.total)
    errors = _in_cells(tracks, networks.cell)
    foreign, elsewhere, lost = np.zeros((3, *energy.shape))
    holders = np.zeros(energy.shape, int)

    def energy_of(speech: Speech) -> Real:
        return np.bincount(speech.cell, energy[speech.track, speech.cell], energy.shape[1])

    def chance_of_one(one: Speech, other: Speech) -> float:
        return float(np.clip(networks.one_voice(clues_of_pair(tracks, one, other)), 0, 1))

    two_voices, bodies, strays = np.zeros(n_tracks), [], []
    for speech in voices_of(tracks):
        cuts = [
            (float(np.clip(networks.two_voices(clues_of_cut(tracks, cut)), 0, 1)), cut.one, cut.other)
            for cut in speech.cuts
        ]
        body = speech
        if cuts:
            chance, *halves = max(cuts, key=lambda cut: cut[0])
            lesser, greater = sorted(halves, key=lambda half: energy_of(half).sum())
            two_voices[speech.track], foreign[speech.track] = chance, _sure(chance) * energy_of(lesser)
            if chance > _CLEAR:
                body = greater
                strays.append(lesser)
        bodies.append(body)

    twin, twin_of = np.zeros(n_tracks), list(range(n_tracks))
    bodies.sort(key=lambda body: -energy_of(body).sum())
    for fuller, lesser in itertools.combinations(bodies, 2):
        if twin[fuller.track] <= LIKELY and (chance := chance_of_one(fuller, lesser)) > twin[lesser.track]:
            twin[lesser.track], twin_of[lesser.track] = chance, fuller.track
    for body in bodies:
        if sureness := _sure(twin[body.track]):
            elsewhere[twin_of[body.track]] += sureness * energy_of(body)
            holders[twin_of[body.track], body.cell] = body.track

    lost[-1], n_unplaced = energy[-1] * tracks.is_lost, 0
    for stray in [*strays, *filter(lambda speech: speech.is_telling, tracks.speech[-1:])]:
        homes = [(chance_of_one(stray, body), body.track) for body in bodies if body.track != stray.track]
        chance, home = max(homes, default=(0.0, 0))
        if chance <= LIKELY:
            n_unplaced += 1
        elif stray.track < n_tracks:
            elsewhere[home] += energy_of(stray)
            holders[home, stray.cell] = stray.track
        else:
            lost[[home, -1]] = lost[[-1, home]]

    late = 2 * energy * np.pad(tracks.heard.cells.lag != 0, [(0, 1), (0, 0)])  # Here, and missing there.
    errors |= {"two_voices": foreign, "split_voice": elsewhere, "lost_speech": lost, "out_of_step": late}
    return Evidence(errors, two_voices, twin, holders, n_unplaced)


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
    is_voice = tracks.speech_score > VOICE
    sources = energy * (tracks.is_pitched[:-1] & is_voice[:, None] if is_voice.any() else 1)
    is_bleed = sources.sum(axis=0) - sources > _RIVAL * energy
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
        _decibels(sum(share.values())),
        tracks.meter_db,
        evidence.two_voices,
        evidence.twin,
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
