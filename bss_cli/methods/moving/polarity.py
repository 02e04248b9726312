"""Tracking takes each phase for a delay, so an inverted channel is turned over first, and back after."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bss_cli.analysis.polarity import sightings_in_phase
from bss_cli.analysis.sightings import SETTINGS, onset_weights
from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem


def in_phase(problem: Problem, max_delay_ms: float, separate: Callable[[Problem], Estimate]) -> Estimate:
    signs = _signs(problem, max_delay_ms)
    if signs.min() > 0:
        return separate(problem)
    estimate = separate(replace(problem, audio=signs * problem.audio)).map_signals(lambda one: signs * one)
    return replace(estimate, note="a microphone has inverted polarity, which is allowed for")


def _signs(problem: Problem, max_delay_ms: float) -> Real:
    """(channels, 1): each channel against the one before it, which mostly is its neighbour."""
    stft = problem.stft(SETTINGS)
    mixture = stft.analyse(problem.audio)
    onsets = onset_weights(mixture, stft)
    pairs = (mixture[:, k : k + 2] for k in range(problem.n_channels - 1))
    turns = [-1 if sightings_in_phase(pair, onsets, stft, max_delay_ms)[1] else 1 for pair in pairs]
    return np.cumprod([1, *turns], dtype=np.float32)[:, None]
