"""The diarization error rate. Overlap is scored, and no collar forgives a turn's edges."""

from dataclasses import dataclass

import numpy as np

from bss_cli.turns import Turns


@dataclass(frozen=True)
class TurnScores:
    """The errors are in percent of the true talking time, in which two who talk at once count twice."""

    der: float  # The sum of the next three.
    missed: float
    false_alarm: float
    confusion: float
    talkers: int
    found: int


def score_turns(truth: Turns, found: Turns) -> TurnScores:
    """Talkers are paired so that they share the most time. `truth` holds at least one turn."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and most datasets have no turns.

    edges = np.unique([time for turn in truth.spans + found.spans for time in (turn.start, turn.end)])
    seconds, middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
    true, guessed = (
        turns.active(middles, 1 + max((turn.source for turn in turns.spans), default=0))
        for turns in (truth, found)
    )
    shared = (true * seconds) @ guessed.T
    agreed = shared[linear_sum_assignment(shared, maximize=True)].sum()
    n_true, n_guessed = true.sum(axis=0), guessed.sum(axis=0)
    errors = (
        np.maximum(n_true - n_guessed, 0) @ seconds,
        np.maximum(n_guessed - n_true, 0) @ seconds,
        max(np.minimum(n_true, n_guessed) @ seconds - agreed, 0),
    )
    missed, false_alarm, confusion = (float(100 * error / (n_true @ seconds)) for error in errors)
    n_talkers, n_found = (int(active.any(axis=1).sum()) for active in (true, guessed))
    return TurnScores(missed + false_alarm + confusion, missed, false_alarm, confusion, n_talkers, n_found)
