"""Matching the voices of tracks with voices that are known from another room.

Rooms and microphones colour every voice alike, so that colour is estimated along with the matches. Two voices
then count as one if they lie near each other, and if they differ from the other voices in the same ways.
"""

from collections.abc import Sequence

import numpy as np

from bss_cli.analysis.voice import (
    BETWEEN_PEOPLE,
    FRAME_SECONDS,
    N_CEPSTRA,
    OTHER_SEAT,
    Cepstra,
    Print,
    likeness,
    whitening,
)
from bss_cli.arrays import Indices, Real
from bss_cli.core.problem import Problem

LEAST_FRAMES = 16

_MOST_FRAMES = 2000
_ROOM = 0.04 + 0.25 * np.exp(-np.arange(N_CEPSTRA) / 6)  # Its variance, in the units of a `Print`.
_KINDS, _COARSE, _SOFTNESS = 10, 10, 0.7  # Of sound, told apart by this many cepstra, with this variance.
_SORTING_STEPS, _DOUBT_FRAMES = 5, 10

# The weights of a match's score, and where each sign is neither for nor against.
_PER_LIKENESS, _PER_COSINE, _PER_MANNER = 0.3, 14.0, 30.0
_EVEN_COSINE, _EVEN_MANNER = 0.5, 0.14
_PLAUSIBLE = -1.5  # From this score on, a match helps to show the room's colour.
_NAMED, _PER_LEAD, _UNLIKE = 2.1, 0.5, -10.0
_ROUNDS = 3
_FEW = 2  # Other voices, at which their centre is half trusted.
_LEADS = 2  # Times the level of every other track.
_SPEAKING = 0.3  # Of the level of a track's loud moments.
_TINY = 1e-9


class VoiceGatherer:
    """Keeps the frames that each track leads, as the pieces pass."""

    def __init__(self, top_hz: float) -> None:
        self._top_hz = top_hz
        self._pieces: list[list[Cepstra]] = []

    def add(self, problem: Problem, images: Real) -> None:
        heard = [Cepstra.of(problem.about(image), self._top_hz) for image in images]
        levels = np.array([cepstra.level for cepstra in heard])
        others = (np.delete(levels, k, axis=0).max(axis=0, initial=0) for k in range(len(levels)))
        self._pieces.append(
            [own.at(own.level > _LEADS * rest) for own, rest in zip(heard, others, strict=True)]
        )

    def voices(self) -> list[Real]:
        tracks = (zip(*pieces, strict=True) for pieces in zip(*self._pieces, strict=True))
        return [speech_frames(Cepstra(*map(np.concatenate, parts))) for parts in tracks]


def speech_frames(cepstra: Cepstra) -> Real:
    """(frames, cepstra) of a voice, however long its silences are."""
    level = cepstra.level
    frames = cepstra.values[level > _SPEAKING * (level @ level) / (level.sum() + _TINY)]
    return frames[:: 1 + len(frames) // _MOST_FRAMES].astype(float)


def match_voices(tracks: Sequence[Real], known: Sequence[Real]) -> dict[int, int]:
    """For each track whose `speech_frames` are a known voice's, the index of that. None is given twice."""
    heard = [k for k, frames in enumerate(tracks) if len(frames) >= LEAST_FRAMES]
    if not heard or not known:
        return {}
    voices, n_heard = [*(tracks[k] for k in heard), *known], len(heard)
    means = np.array([frames.mean(axis=0) for frames in voices])
    variations = [frames - mean for frames, mean in zip(voices, means, strict=True)]
    units = whitening(
        np.sum([part.T @ part for part in variations], axis=0), sum(map(len, voices)) - len(voices)
    )
    prints = Print.of(means @ units, FRAME_SECONDS * np.array([len(frames) for frames in voices]), OTHER_SEAT)
    habits = _habits([part @ units for part in variations])
    manner = habits[:n_heard] @ habits[n_heard:].T + 1 / (len(voices) - 1)  # They add up to nothing.

    trust = (len(voices) - 2) / (len(voices) - 2 + _FEW)
    pairs = np.zeros(0, int), np.zeros(0, int)
    for _ in range(_ROUNDS):
        near, cosine = _compared(prints[:n_heard], prints[n_heard:], *pairs)
        against_others = _PER_COSINE * (cosine - _EVEN_COSINE) + _PER_MANNER * (manner - _EVEN_MANNER)
        scores = _PER_LIKENESS * near / max(trust, 0.5) + trust * against_others
        pairs = _assigned(scores, _PLAUSIBLE)
    # A stranger is about as like the runner-up, and the more so the more candidates there are.
    runners_up = np.sort(np.pad(scores, ((0, 0), (0, 2)), constant_values=_UNLIKE), axis=1)[:, -2:-1]
    rows, columns = _assigned(scores + _PER_LEAD * (scores - runners_up), _NAMED)
    return {heard[row]: int(column) for row, column in zip(rows, columns, strict=True)}


def _habits(variations: list[Real]) -> Real:
    """A unit row for each voice: how it makes each kind of sound, against how all do, in any room."""
    pooled = np.vstack(variations)
    centres = pooled[np.linspace(0, len(pooled) - 1, _KINDS, dtype=int)]

    def kinds(frames: Real) -> Real:
        coarse = centres[:, :_COARSE]
        closeness = (frames[:, :_COARSE] @ coarse.T - np.sum(coarse**2, axis=1) / 2) / _SOFTNESS
        weights = np.exp(closeness - closeness.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    for _ in range(_SORTING_STEPS):
        # Each voice counts alike, or one who talks much would be the standard.
        shares = np.vstack([kinds(frames) / len(frames) for frames in variations])
        centres = shares.T @ pooled / (shares.sum(axis=0)[:, None] + _TINY)
    rows = []
    for frames in variations:
        counts = (own := kinds(frames)).sum(axis=0)[:, None]
        rows.append(np.ravel((own.T @ frames - counts * centres) / np.sqrt(counts + _DOUBT_FRAMES)))
    return _unit_rows(np.array(rows))


def _compared(ours: Print, theirs: Print, rows: Indices, columns: Indices) -> tuple[Real, Real]:
    """How near each track's mean is to each known one, and their cosine about the centre of all.

    The room's colour is taken from the means of both sides, and from the matches of the other tracks.
    """
    n_tracks, n_known = len(ours.mean), len(theirs.mean)
    weights, differences = np.zeros((n_tracks, 1)), np.zeros(ours.mean.shape)
    weights[rows] = 1 / (ours.doubt[rows] + theirs.doubt[columns])
    differences[rows] = weights[rows] * (ours.mean[rows] - theirs.mean[columns])
    general = 1 / (BETWEEN_PEOPLE * (1 / n_tracks + 1 / n_known))
    variance = 1 / (1 / _ROOM + general + weights.sum() - weights)
    shift = general * (ours.mean.mean(axis=0) - theirs.mean.mean(axis=0))
    voices = ours.mean - variance * (shift + differences.sum(axis=0) - differences)

    centre = np.vstack([voices, theirs.mean]).mean(axis=0)
    near = likeness(Print(voices[:, None], ours.doubt[:, None]), theirs, variance[:, None])
    return near, _unit_rows(voices - centre) @ _unit_rows(theirs.mean - centre).T


def _unit_rows(rows: Real) -> Real:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY)


def _assigned(scores: Real, least: float) -> tuple[Indices, Indices]:
    from scipy.optimize import linear_sum_assignment  # It is slow to load, and few runs need it.

    rows, columns = linear_sum_assignment(-np.maximum(scores - least, 0))
    is_match = scores[rows, columns] > least
    return rows[is_match], columns[is_match]
