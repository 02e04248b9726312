"""Each source's delay at each microphone through time, with no knowledge of where the microphones are."""

import itertools
from typing import NamedTuple

import numpy as np

from bss_cli.analysis import tracking
from bss_cli.analysis.sightings import SETTINGS, Sightings, find_sightings, onset_weights
from bss_cli.arrays import Indices, Real
from bss_cli.core import estimate
from bss_cli.core.problem import Problem

_REPORT_STEP = 0.05  # Seconds.
_LEAST_SHARE = 0.01  # Of the sightings. A short clip has too few for any source to count as absent.


class Tracks(NamedTuple):
    seconds: Real
    delays: Real  # (sources, channels, seconds): ms by which each channel lags the first
    absent: list[int]  # Sources that say nothing, whose tracks mean nothing.

    def at(self, seconds: Real) -> Real:
        return np.apply_along_axis(lambda track: np.interp(seconds, self.seconds, track), -1, self.delays)

    def reported(self, duration: float) -> estimate.Tracks:
        seconds = np.arange(0, duration, _REPORT_STEP)
        return estimate.Tracks(seconds, self.at(seconds)[:, -1])


def follow_sources(problem: Problem, max_delay: float) -> Tracks:
    """Track the sources between the two channels that tell them apart best, then at the other channels."""
    stft = problem.stft(SETTINGS)
    mixture = stft.analyse(problem.audio)
    onsets = onset_weights(mixture, stft)
    pairs = {}
    for pair in itertools.combinations(range(problem.n_channels), 2):
        seen = pairs[pair] = find_sightings(mixture[:, pair], onsets, stft, max_delay)
        pairs[pair[::-1]] = seen._replace(delay=-seen.delay)

    first, second = max(pairs, key=lambda pair: _resolving_power(pairs[pair]))
    main = pairs[first, second]
    labels = tracking.assign(main, problem.n_sources)
    delays = np.zeros((problem.n_sources, problem.n_channels, stft.n_frames))
    delays[:, second] = tracking.curves(main, labels, problem.n_sources, stft.times)
    for channel in set(range(problem.n_channels)) - {first, second}:
        delays[:, channel] = _carry_over(main, labels, delays[:, second], pairs[first, channel], stft.times)
    counts = np.bincount(labels[labels != tracking.CLUTTER], minlength=problem.n_sources)
    absent = np.flatnonzero(counts + 1 < _LEAST_SHARE * counts.sum()).tolist()
    return Tracks(stft.times, delays - delays[:, :1], absent)


def _carry_over(main: Sightings, labels: Indices, tracks: Real, other: Sightings, seconds: Real) -> Real:
    """The same sources' tracks at an `other` pair, from the blocks that one source dominates at both.

    Along a line of microphones the delays are in proportion, so only the departure from that is tracked.
    """
    clear, other = main.is_dominant(), other.select(other.is_dominant())
    _, here, there = np.intersect1d(main.block[clear], other.block, return_indices=True)
    main, labels, other = main.select(clear).select(here), labels[clear][here], other.select(there)
    leverage = main.strength * np.abs(main.delay)
    if not leverage.any():
        return np.zeros_like(tracks)
    ratios = other.delay * main.delay / (main.delay**2 + 1e-12)
    ratio = np.quantile(ratios, 0.5, weights=leverage, method="inverted_cdf")
    rest = other._replace(delay=other.delay - ratio * main.delay)
    departures = [tracking.track(rest.select(labels == k), 1, seconds) for k in range(len(tracks))]
    return ratio * tracks + np.concatenate(departures)


def _resolving_power(sightings: Sightings) -> float:
    """Large for a pair that sees much, and sees it at widely different delays."""
    if not len(sightings.delay):
        return 0.0
    weights = sightings.strength**2
    centre = np.average(sightings.delay, weights=weights)
    return float(weights @ np.abs(sightings.delay - centre))
