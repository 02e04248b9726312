"""Where each frame's onsets come from, as one pair of microphones hears it.

At an onset the direct sound has arrived and its echoes have not, and it is rare for two sources to have one
in the same frame. `pair` is (bins, 2, frames) and `weights` (bins, frames) marks its onsets.
"""

from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Indices, Real, f32
from bss_cli.dsp.stft import Stft, fast_length

_TINY = f32(1e-20)
_SCEPTICISM_BINS = 10  # Added to a frame's onsets as dissent, so that a handful cannot agree by chance.
_LEAST_AGREEMENT = 0.3
_LEAST_SIGNIFICANCE = 3  # Of a frame's agreement, over that of random phases.
_DELAY_STEPS_PER_CYCLE = 8
_DELAY_WIDTH_CYCLES = 0.04  # Of the highest frequency.
_SWAY = 0.015  # Talkers move a little, which blurs delays in proportion to the microphones' spacing.
_LEVEL_WIDTH_DEGREES = 1.0


class Votes(NamedTuple):
    cue: str  # What the places measure, with its unit.
    places: Real
    weights: Real
    frames: Indices
    width: float  # How far the votes for one source scatter.


def delay_votes(pair: Complex, weights: Real, stft: Stft, max_delay_ms: float) -> Votes:
    """The peak of each frame's phase correlation (GCC-PHAT): how much later the second microphone hears."""
    cross = pair[:, 1] * pair[:, 0].conj()
    cross *= weights / (np.abs(cross) + _TINY)
    n_steps = fast_length(_DELAY_STEPS_PER_CYCLE * len(cross))
    step_ms = 1000 * stft.length / stft.rate / n_steps
    reach = min(int(max_delay_ms / step_ms) + 2, n_steps // 2)
    correlation = np.fft.irfft(np.ascontiguousarray(cross.T), n_steps, norm="forward")
    correlation = np.concatenate([correlation[:, -reach:], correlation[:, : reach + 1]], axis=1) / 2

    best = 1 + correlation[:, 1:-1].argmax(axis=1)
    left, top, right = (correlation[np.arange(len(best)), best + shift] for shift in (-1, 0, 1))
    vertex = 0.5 * (right - left) / np.maximum(2 * top - left - right, np.abs(right - left) + _TINY)
    delays, votes, frames = _credible((best - reach + vertex) * step_ms, top, weights)

    typical = np.sqrt(np.average(delays**2, weights=votes)) if len(votes) else 0
    resolution = 1000 * _DELAY_WIDTH_CYCLES / stft.frequencies[-1]
    return Votes("delay_ms", delays, votes, frames, float(np.hypot(resolution, _SWAY * typical)))


def level_votes(pair: Complex, weights: Real) -> Votes:
    """Each frame's median pan, from 0 (first channel) to 90 degrees. Only panned mixes agree on one."""
    pans = np.degrees(np.arctan2(np.abs(pair[:, 1]), np.abs(pair[:, 0]))).T
    order = pans.argsort(axis=1)
    below = np.take_along_axis(weights.T, order, axis=1).cumsum(axis=1)
    frames = np.arange(len(pans))
    medians = pans[frames, order[frames, (below >= below[:, -1:] / 2).argmax(axis=1)]]
    agreeing = np.sum(weights.T * (np.abs(pans - medians[:, None]) < _LEVEL_WIDTH_DEGREES), axis=1)
    return Votes("pan_degrees", *_credible(medians, agreeing, weights), _LEVEL_WIDTH_DEGREES)


def _credible(places: Real, agreeing: Real, weights: Real) -> tuple[Real, Real, Indices]:
    """The frames whose onsets mostly agree on their place, weighted by how well."""
    excess = agreeing / (weights.sum(axis=0) + _SCEPTICISM_BINS) - _LEAST_AGREEMENT
    kept = (excess > 0) & (agreeing > _LEAST_SIGNIFICANCE * np.sqrt(np.sum(weights**2, axis=0) + 1))
    return places[kept].astype(float), excess[kept].astype(float), np.flatnonzero(kept)
