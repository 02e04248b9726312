"""A quick test of whether the sources move, with no references and no separation."""

import numpy as np

from bss_cli.analysis import tracking
from bss_cli.analysis.polarity import sightings_in_phase
from bss_cli.analysis.sightings import SETTINGS, onset_weights
from bss_cli.arrays import Real
from bss_cli.core.problem import Problem

_TOLERANCE = 1.5  # In standard deviations of a sighting.
_PRIOR_WEIGHT = 10  # Imagined sightings that favour neither account, so that a few real ones prove nothing.


def measure_motion(problem: Problem, max_delay_ms: float) -> float:
    """The share of the sightings that moving tracks explain, less the share that fixed places do.

    There is one place more than there are tracks, so that a track
    gains nothing by hopping to an uncounted source or a strong reflection.
    """
    stft = problem.stft(SETTINGS)
    ends = stft.analyse(problem.audio[[0, -1]])
    sightings, _ = sightings_in_phase(ends, onset_weights(ends, stft), stft, max_delay_ms)
    if not len(sightings.seconds):
        return 0.0
    weights = sightings.strength - sightings.strength.min()
    tolerance = _TOLERANCE * tracking.uncertainty(sightings, tracking.spread(sightings))

    def explained(delays: Real) -> Real:
        """(accounts, sightings), from 0 to 1."""
        return np.exp(-0.5 * ((sightings.delay - delays) / tolerance) ** 2)

    by_tracks = explained(tracking.track(sightings, problem.n_sources, sightings.seconds)).max(axis=0)
    places, by_places = explained(sightings.delay[:, None]), np.zeros(len(weights))
    for _ in range(problem.n_sources + 1):
        extended = np.maximum(places, by_places)
        by_places = extended[np.argmax(extended @ weights)]
    return float((by_tracks - by_places) @ weights / (weights.sum() + _PRIOR_WEIGHT * (weights.mean() + 1)))
