"""Each source's delay at each microphone through time, with no knowledge of where the microphones are."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.methods.moving import tracking
from bss_cli.methods.moving.sightings import (
    SETTINGS,
    Sightings,
    agreement,
    find_sightings,
    onset_weights,
    phase_difference,
)
from bss_cli.methods.problem import Problem

_REPORT_STEP = 0.05  # Seconds.


class Tracks(NamedTuple):
    seconds: Real
    delays: Real  # (sources, channels, seconds): ms by which each channel lags the first

    def at(self, seconds: Real) -> Real:
        return np.apply_along_axis(lambda track: np.interp(seconds, self.seconds, track), -1, self.delays)

    def as_json(self, duration: float) -> dict[str, Any]:
        """The last channel's delays."""
        seconds = np.arange(0, duration, _REPORT_STEP)
        return {"seconds": seconds.round(3).tolist(), "delay_ms": self.at(seconds)[:, -1].round(4).tolist()}


def steering(delays: Real, frequencies: Real) -> Complex:
    """The phase that undoes `delays` (..., frames), which are in ms: (..., bins, frames)."""
    angle = (2 * np.pi / 1000 * frequencies[:, None]).astype(np.float32) * delays[..., None, :].astype(
        np.float32
    )
    return np.cos(angle) + 1j * np.sin(angle)


def follow_sources(problem: Problem, max_delay: float) -> Tracks:
    """Track all sources between the two channels that tell them apart best, then each at the other channels."""
    stft = problem.stft(SETTINGS)
    mixture = stft.analyse(problem.audio)
    onsets = onset_weights(mixture, stft)

    def sight(first: int, second: int, weights: Real) -> Sightings:
        return find_sightings(
            phase_difference(mixture[:, first], mixture[:, second]), weights, stft, max_delay
        )

    pairs = {pair: sight(*pair, onsets) for pair in itertools.combinations(range(problem.n_channels), 2)}
    first, second = max(pairs, key=lambda pair: _resolving_power(pairs[pair]))
    delays = np.zeros((problem.n_sources, problem.n_channels, stft.n_frames))
    delays[:, second] = tracking.track(pairs[first, second], problem.n_sources, stft.times)

    if others := [channel for channel in range(problem.n_channels) if channel not in (first, second)]:
        phase = phase_difference(mixture[:, first], mixture[:, second])
        fits = agreement(phase * steering(-delays[:, second], stft.frequencies))
        for source, owned in enumerate(onsets * fits**2 / fits.sum(axis=0)):
            for channel in others:
                delays[source, channel] = tracking.track(sight(first, channel, owned), 1, stft.times)[0]
    return Tracks(stft.times, delays - delays[:, :1])


def _resolving_power(sightings: Sightings) -> float:
    """Large for a pair that sees much, and sees it at widely different delays."""
    if not len(sightings.delay):
        return 0.0
    weights = sightings.strength**2
    centre = np.average(sightings.delay, weights=weights)
    return float(weights @ np.abs(sightings.delay - centre))
