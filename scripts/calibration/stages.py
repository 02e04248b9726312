"""Fitting the verdict's networks, each on what those before it find."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from bss_cli.analysis.quality.meter import HIGHEST_DB, LOWEST_DB
from bss_cli.analysis.quality.network import Network
from bss_cli.analysis.verdict.evidence import (
    Networks,
    added_up,
    clues_of_cut,
    clues_of_pair,
    find_evidence,
    track_clues,
    voices_of,
)
from bss_cli.analysis.verdict.tracks import VOICE, Tracks
from bss_cli.analysis.verdict.voices import Speech
from bss_cli.arrays import Real
from scripts.calibration.examples import Example
from scripts.calibration.regression import fit_network

Rows = Iterator[tuple[Real, float | bool]]  # Clues, and the true value.

_CELLS_PER_TRACK = 20
_CLEANEST_DB = -30
_ONE, _TWO = 0.35, 0.55  # How much of two halves is held by different talkers.
_MOOD = 2  # By how much a real person's laughter or shouting can lower the odds of one voice.
_PURE = 0.8  # One talker's share of some speech, for it to count as theirs.


def fit_networks(examples: list[Example]) -> Networks:
    cases = [(one, Tracks(one.heard)) for one in examples]
    rng = np.random.default_rng(0)
    cell = _fit((_cells(*case, rng) for case in cases), scale=6, units=10, penalty=150, trim=0.01)
    two_voices = _fit((_halves(*case, rng) for case in cases), units=3, penalty=8)
    one_voice = _fit(itertools.starmap(_pairs, cases), units=3, penalty=8)
    first = Networks(cell, two_voices, one_voice, cell, cell)
    clued = [(one, tracks, track_clues(tracks, find_evidence(tracks, first))) for one, tracks in cases]
    return first._replace(
        talker=_fit(itertools.starmap(_talkers, clued), units=4, penalty=8),
        correction=_fit(itertools.starmap(_corrections, clued), scale=5, units=6, penalty=15),
    )


def _fit(groups: Iterable[Rows], *, scale: float = 1, units: int, penalty: float, trim: float = 0) -> Network:
    clues, values = zip(*itertools.chain.from_iterable(groups), strict=True)
    return fit_network(
        np.array(clues), np.array(values), scale=scale, n_units=units, penalty=penalty, trim=trim
    )


def _cells(one: Example, tracks: Tracks, rng: np.random.Generator) -> Rows:
    """Loud cells are drawn more often. A track of noise alone is wrong, but its cells cannot show it."""
    clues, error = tracks.cell_clues(), 10 * np.log10(one.cell_error + 10 ** (_CLEANEST_DB / 10))
    for track in np.flatnonzero(tracks.sounds):
        if track in one.outputs or tracks.speech_score[track] > VOICE:
            weights = tracks.energy[track] ** 0.6
            for cell in rng.choice(
                len(weights), _CELLS_PER_TRACK // (2 - one.is_real), p=weights / weights.sum()
            ):
                yield clues[track, cell], error[track, cell]


def _shares(one: Example, speech: Speech) -> Real:
    held = np.maximum(one.held[:, speech.track, speech.cell].sum(axis=1), 0)
    return held / (held.sum() + 1e-20)


def _halves(one: Example, tracks: Tracks, rng: np.random.Generator) -> Rows:
    """With two things that the scenes have too little of: moods, and two people in one seat."""
    for speech in voices_of(tracks):
        for cut in speech.cuts:
            apart = np.abs(_shares(one, cut.one) - _shares(one, cut.other)).sum() / 2
            clues = clues_of_cut(tracks, cut)
            odds, _, _, elsewhere, is_by_voice = clues
            if apart < _ONE:
                yield clues, False
                if not elsewhere and rng.random() < 0.5:
                    yield np.r_[odds - rng.uniform(0, _MOOD), clues[1:]], False
            elif apart > _TWO:
                yield clues, True
                if one.name in ("swapped", "strayed"):
                    yield np.array([odds, rng.uniform(0.93, 1), 0, elsewhere, is_by_voice]), True


def _pairs(one: Example, tracks: Tracks) -> Rows:
    """Of whole tracks, of lost speech, and of the halves of tracks that hold two voices."""
    groups = [speech for speech in tracks.speech[-1:] if speech.is_telling]
    for speech in voices_of(tracks):
        is_pure = _shares(one, speech).max() > _PURE
        cuts = [] if is_pure else [cut[:2] for cut in speech.cuts]
        groups += max(cuts, key=lambda two: min(_shares(one, half).max() for half in two), default=[speech])
    for first, second in itertools.combinations(groups, 2):
        if first.track != second.track:
            yield clues_of_pair(tracks, first, second), bool(_shares(one, first) @ _shares(one, second) > 0.5)


def _talkers(one: Example, tracks: Tracks, clues: Real) -> Rows:
    for track in np.flatnonzero(tracks.sounds):
        yield clues[track], track in one.outputs


def _corrections(one: Example, tracks: Tracks, clues: Real) -> Rows:
    for sdr, track in zip(one.sdr, one.outputs, strict=True):
        if track >= 0 and tracks.sounds[track]:
            missed = float(np.clip(sdr, LOWEST_DB, HIGHEST_DB) - added_up(clues[track]))
            yield from [(clues[track], missed)] * (1 + one.is_real)
