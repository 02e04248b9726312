"""The stretches to listen to."""

from typing import NamedTuple

import numpy as np

from bss_cli.analysis.verdict.evidence import Cause, Evidence
from bss_cli.analysis.verdict.tracks import Tracks
from bss_cli.arrays import Flags
from bss_cli.dsp.runs import bridge_gaps

MOST_DOUBTS = 100
_WRONG = 0.25  # Of a track's energy in a cell: 6 dB of SDR.
_AUDIBLE = 0.04  # Of its usual energy in a cell.
_LEAST = 0.5  # Of that too, for all the error in a stretch.
_PAUSE_CELLS = 3


class Doubt(NamedTuple):
    start: float  # Seconds.
    end: float
    track: int | None  # None for speech that belongs to none.
    cause: Cause
    weight: float  # Its error, in cells of the track's usual energy.
    other: int | None = None  # The track that has the rest of a split voice.


def find_doubts(tracks: Tracks, evidence: Evidence, is_spare: Flags) -> list[Doubt]:
    """The weightiest first."""
    cells, causes, doubts = tracks.heard.cells, list(evidence.errors), []
    for row in [*np.flatnonzero(~is_spare).tolist(), -1]:
        usual = tracks.usual[row] if row >= 0 else tracks.usual.max() / 4
        errors = np.stack([error[row] for error in evidence.errors.values()]) / usual
        is_wrong = errors.sum(axis=0) > np.maximum(_WRONG * cells.energy[row] / usual, _AUDIBLE)
        for index, cause in enumerate(causes):
            flagged = bridge_gaps(is_wrong & (errors.argmax(axis=0) == index), _PAUSE_CELLS)
            for first, stop in np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2):
                if (weight := float(errors[index, first:stop].sum())) < _LEAST:
                    continue
                other = None
                if cause == "split_voice":
                    other = int(evidence.holders[row, first + errors[index, first:stop].argmax()])
                times = float(cells.start[first]), float(cells.end[stop - 1])
                doubts.append(Doubt(*times, row if row >= 0 else None, cause, weight, other))
    return sorted(doubts, key=lambda doubt: -doubt.weight)[:MOST_DOUBTS]
