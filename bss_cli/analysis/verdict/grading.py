"""From the evidence to figures and a grade."""

import functools
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from bss_cli.analysis.quality.meter import HIGHEST_DB, LOWEST_DB
from bss_cli.analysis.quality.network import Network
from bss_cli.analysis.verdict.doubts import Doubt, find_doubts
from bss_cli.analysis.verdict.evidence import (
    CLEAR,
    LIKELY,
    Cause,
    Evidence,
    Networks,
    added_up,
    find_evidence,
    track_clues,
)
from bss_cli.analysis.verdict.listening import Heard
from bss_cli.analysis.verdict.tracks import VOICE, Tracks
from bss_cli.arrays import Flags, Real

CALIBRATION_FILE = Path(__file__).with_name("calibration.json")  # From scripts/calibrate_verdict.py.
FAILED_DB, GOOD_DB = 7.0, 12.0  # Of the mean.
WEAK_DB = 8.0  # Of one talker.

Grade = Literal["good", "fair", "uneven", "poor", "unchanged", "unknown"]

# After dereverberation, the share of a source that is late reverberation still, or was lost with it.
_ECHO_LEFT = 0.03
_SHORTEST_SECONDS = 0.8
_SILENT = 1e-6  # Of what a track's microphone heard.
_SUSPECT_CROSS_TALK = 0.4  # Good separations measure up to about 0.3.
_UNTOUCHED = 3e-3  # Of what a track's microphone heard, the share that the track lacks.


@dataclass(frozen=True, eq=False)
class Verdict:
    sdr: Real  # The estimate for each track in dB. A spare one has 0.
    is_spare: Flags  # It is silent, or holds noise or a part of another track's source.
    is_silent: Flags
    n_unplaced: int = 0  # Talkers without a track of their own, who count as 0 dB.
    doubts: list[Doubt] = field(default_factory=list)
    cause: Cause = "noise"  # Of most that is wrong.
    split_tracks: tuple[int, int] | None = None  # Two that rise and fall together.
    is_untouched: bool = False  # Nothing was taken out of any track.
    is_speech: bool = False
    unknown: str | None = None  # Why no figure can be given.

    @classmethod
    def of_silence(cls, n_tracks: int) -> "Verdict":
        every = np.ones(n_tracks, bool)
        return cls(np.zeros(n_tracks), every, every, unknown="there is no sound")

    @property
    def talkers(self) -> Real:
        return np.pad(self.sdr[~self.is_spare], (0, self.n_unplaced))

    @property
    def mean(self) -> float | None:
        return None if self.unknown else round(float(self.talkers.mean()), 1)

    @property
    def worst(self) -> float | None:
        return None if self.unknown else round(float(self.talkers.min()), 1)

    @property
    def grade(self) -> Grade:
        mean, worst = self.mean, self.worst
        if mean is None or worst is None:
            return "unknown"
        if mean < FAILED_DB:
            return "poor"
        if self.is_untouched:
            return "unchanged"
        if worst < WEAK_DB and self.talkers.max() >= GOOD_DB:
            return "uneven"
        return "fair" if mean < GOOD_DB else "good"

    @property
    def is_alarming(self) -> bool:
        return self.grade == "poor" or (self.grade == "uneven" and (self.mean or 0) < GOOD_DB)


def judge(
    heard: Heard, networks: Networks | None = None, *, is_dried: bool = False, only_cleans: bool = False
) -> Verdict:
    """With `only_cleans`, nothing was to be parted, so one microphone is enough."""
    networks, tracks = networks or _calibration(), Tracks(heard, is_dried)
    evidence = find_evidence(tracks, networks)
    clues = track_clues(tracks, evidence)
    chance = np.where(tracks.sounds & (evidence.twin < CLEAR), networks.talker.chance(clues), -1)
    is_spare = ~tracks.sounds | (chance < min(LIKELY, chance.max()))
    sdr = added_up(clues) + networks.correction(clues)
    sdr = -10 * np.log10(10 ** (-sdr / 10) + _ECHO_LEFT * is_dried)
    unknown = _why_unknown(heard, only_cleans=only_cleans)
    is_whole = heard.cells.taken_out.sum(axis=1) < _UNTOUCHED * tracks.total
    return Verdict(
        sdr=np.clip(sdr, LOWEST_DB, HIGHEST_DB) * ~is_spare,
        is_spare=is_spare,
        is_silent=tracks.share < _SILENT,
        n_unplaced=max(evidence.n_unplaced, int(is_spare.all())),
        doubts=[] if unknown else find_doubts(tracks, evidence, is_spare),
        cause=_main_cause(tracks, evidence, is_spare),
        split_tracks=_split_tracks(tracks),
        is_untouched=bool(tracks.sounds.any() and is_whole[tracks.sounds].all()),
        is_speech=bool(tracks.speech_score.max() > VOICE),
        unknown=unknown,
    )


def _why_unknown(heard: Heard, *, only_cleans: bool) -> str | None:
    if np.sum(heard.cells.end - heard.cells.start) < _SHORTEST_SECONDS:
        return "there is too little sound"
    if heard.is_mono and not only_cleans:
        return "all the microphones heard the same, so that nothing tells one source from another"
    return None


def _main_cause(tracks: Tracks, evidence: Evidence, is_spare: Flags) -> Cause:
    """Each track's errors count against its own energy, so that a quiet talker counts in full."""
    weights = np.append(~is_spare / tracks.total, 1 / tracks.total.mean())
    return max(evidence.errors, key=lambda cause: evidence.errors[cause].sum(axis=1) @ weights)


def _split_tracks(tracks: Tracks) -> tuple[int, int] | None:
    shared = np.triu(tracks.heard.cross_talk, 1) * np.outer(tracks.sounds, tracks.sounds)
    first, second = divmod(int(shared.argmax()), len(shared))
    return (first, second) if shared.max() > _SUSPECT_CROSS_TALK else None


@functools.cache
def _calibration() -> Networks:
    stored = json.loads(CALIBRATION_FILE.read_text("utf-8"))
    return Networks(**{name: Network.from_json(network) for name, network in stored.items()})
