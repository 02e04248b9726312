"""The diarization error rate, with the conventions of pyannote.metrics."""

from dataclasses import dataclass

import numpy as np

from bss_cli.audio.labels import Regions
from bss_cli.errors import BssError
from bss_cli.turns import Turn, Turns

_EVERYWHERE = Regions()


@dataclass(frozen=True)
class TurnScores:
    """The errors are in percent of the true talking time, in which two who talk at once count twice."""

    der: float  # The sum of the next three.
    missed: float
    false_alarm: float
    confusion: float
    talkers: int
    found: int


@dataclass(frozen=True)
class Tolerance:
    collar: float = 0.0  # Seconds that are not scored round each edge of a true turn: half on either side.
    skip_overlap: bool = False


_STRICT = Tolerance()


def score_turns(
    truth: Turns, found: Turns, regions: Regions = _EVERYWHERE, tolerance: Tolerance = _STRICT
) -> TurnScores:
    """Talkers are paired so that they share the most of the scored time."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and most datasets have no turns.

    half = tolerance.collar / 2
    left_out = [*regions.unscored, *((edge - half, edge + half) for edge in regions.edges or _edges(truth))]
    zones = Turns((*(Turn(0, *span) for span in regions.scored), *(Turn(1, *span) for span in left_out)))
    spoken = _edges(truth) + _edges(found)
    edges = np.unique(np.clip(spoken + _edges(zones), min(spoken), max(spoken)))
    middles = (edges[:-1] + edges[1:]) / 2
    true, guessed = (
        turns.active(middles, 1 + max((turn.source for turn in turns.spans), default=0))
        for turns in (truth, found)
    )
    n_true, n_guessed = true.sum(axis=0), guessed.sum(axis=0)
    is_listed, is_left_out = zones.active(middles, 2)
    seconds = np.diff(edges) * (is_listed & ~is_left_out & ~(tolerance.skip_overlap & (n_true > 1)))
    if not n_true @ seconds:
        raise BssError("no true speech is left to score. Check the UEM file, NOSCORE lines and --collar.")

    shared = (true * seconds) @ guessed.T
    agreed = shared[linear_sum_assignment(shared, maximize=True)].sum()
    errors = (
        np.maximum(n_true - n_guessed, 0) @ seconds,
        np.maximum(n_guessed - n_true, 0) @ seconds,
        max(np.minimum(n_true, n_guessed) @ seconds - agreed, 0),
    )
    missed, false_alarm, confusion = (float(100 * error / (n_true @ seconds)) for error in errors)
    n_talkers, n_found = (int(active.any(axis=1).sum()) for active in (true, guessed))
    return TurnScores(missed + false_alarm + confusion, missed, false_alarm, confusion, n_talkers, n_found)


def _edges(turns: Turns) -> list[float]:
    return [time for turn in turns.spans for time in (turn.start, turn.end)]
