"""Whether a pair of microphones lay so that it could tell talkers apart."""

import dataclasses

import numpy as np

from bss_cli.analysis.closeness import measure_closeness
from bss_cli.analysis.sightings import SETTINGS, find_sightings, onset_weights
from bss_cli.arrays import Real
from bss_cli.core.problem import Problem
from bss_cli.separation.learning import Learnt

_BANDWIDTH = 8000.0  # Hz
_GLANCE_SECONDS = 3.0
_REACH_MS = 1.0
_CLEAR, _FEWEST = 5.0, 20  # A sighting's strength, and how many such it takes.
_SIDE_ON_MS = 0.035  # Five degrees, for microphones at the two ends of a phone.
_STRAYS = 0.05  # Of the sightings.
_LEVEL_DB = 3.0  # Directional microphones tell talkers apart by their levels instead.


def warn_if_side_on(learnt: Learnt) -> None:
    """For the methods that look for talkers, unless they have found a second one unasked."""
    problem, request = learnt.plan.problem, learnt.plan.request
    seeks_talkers = request.n_sources != 1 and (request.traits.finds_talkers or request.traits.chooses)
    has_found_them = request.is_counted and problem.n_sources > 1 and problem.turns is None
    if (
        problem.n_channels == 2
        and problem.filters is None
        and seeks_talkers
        and not has_found_them
        and is_side_on(problem)
    ):
        problem.warn(
            "all sound reaches both microphones at once, so they are side-on to whoever talks, and there is "
            "nothing to tell two talkers apart by. If there are two, next time point one microphone (one end "
            "of a phone) at each"
        )


def is_side_on(problem: Problem) -> bool:
    """A glance at the middle rules most recordings out."""
    middle, reach = problem.n_samples // 2, round(_GLANCE_SECONDS / 2 * problem.rate)
    for audio in problem.audio[:, max(middle - reach, 0) : middle + reach], problem.audio:
        delays = _clear_delays(problem.about(audio))
        if np.count_nonzero(np.abs(delays) > _SIDE_ON_MS) > _STRAYS * max(len(delays), _FEWEST):
            return False
    return len(delays) >= _FEWEST and measure_closeness(problem) < _LEVEL_DB


def _clear_delays(problem: Problem) -> Real:
    stft = dataclasses.replace(problem.stft(SETTINGS), bandwidth=min(problem.bandwidth, _BANDWIDTH))
    pair = stft.analyse(problem.audio)
    seen = find_sightings(pair, onset_weights(pair, stft), stft, _REACH_MS)
    return seen.delay[seen.is_dominant() & (seen.strength > _CLEAR)]
