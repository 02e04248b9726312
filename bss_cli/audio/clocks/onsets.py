"""A rough clock from the onsets that two files share, however far apart they start."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Real
from bss_cli.audio.clocks.clock import MAX_DRIFT, Clock
from bss_cli.audio.clocks.sketch import ONSET_RATE, Sketch

_STRETCH = 60 * ONSET_RATE  # Drift moves a stretch by less than one frame.
_CHANCE = 5.0  # Standard deviations that unrelated sounds reach.
_WORTH_A_LOOK = 3.0  # In a short search, where the waveforms then have the last word.
_HINT_BONUS = 1.1  # A hint only decides between matches that are about as good, as in looped music.
_WOBBLE = 0.06  # Seconds by which true matches differ, through echoes and whole frames.
_PER_DISTANCE = 0.06  # A match that is a minute further off must be a quarter better.

Span = tuple[float, float]  # Seconds.


def match_onsets(reference: Sketch, other: Sketch, hints: Sequence[float]) -> Clock | None:
    """The clock of `other`, or None if nothing matches. `hints` are lags that are likely beforehand."""
    scores, lags = _best_of_each_second(reference.onsets, other.onsets)
    reach = 1 + int(MAX_DRIFT * min(reference.seconds, other.seconds) / 2)
    excess = np.pad(np.maximum(scores - _CHANCE, 0), ((0, 0), (reach, reach)))
    support = sliding_window_view(excess, 2 * reach + 1, axis=1).max(axis=2).sum(axis=0)
    if not support.any():
        return None
    for hint in hints:
        support[np.abs(lags[0] - hint) <= 1] *= _HINT_BONUS
    near = slice(max(support.argmax() - reach, 0), support.argmax() + reach + 1)
    best = np.arange(len(scores)), near.start + scores[:, near].argmax(axis=1)
    times = (np.arange(len(scores)) + 0.5) * _STRETCH / ONSET_RATE
    return _through(times, lags[best], scores[best])


def match_stretch(
    reference: Sketch, other: Sketch, ours: Span, theirs: Span, likely: Sequence[float]
) -> float | None:
    """The lag of up to a minute of the reference, in a span of `other`. Ties go to a `likely` lag."""
    (first, last), (start, stop) = ([round(time * ONSET_RATE) for time in span] for span in (ours, theirs))
    stretch = reference.onsets[:, first : min(last, first + _STRETCH)]
    (scores,), (lags,) = _best_of_each_second(stretch, other.onsets[:, start:stop])
    lags += (start - first) / ONSET_RATE
    best = np.argmax(scores / (1 + _PER_DISTANCE * np.log1p(np.abs(lags[:, None] - likely).min(axis=1))))
    return float(lags[best]) if scores[best] > _WORTH_A_LOOK else None


def _best_of_each_second(reference: Real, other: Real) -> tuple[Real, Real]:
    """Slide each stretch of `reference` along all of `other`, and keep the best match per second of lag.

    Returns its score in standard deviations and its lag in seconds, both as (stretches, seconds of lag).
    """
    n_stretches, n_others = (-(-onsets.shape[1] // _STRETCH) for onsets in (reference, other))
    padded = np.pad(other, ((0, 0), (_STRETCH, (n_others + 1) * _STRETCH - other.shape[1])))
    spectra = np.fft.rfft(sliding_window_view(padded, 2 * _STRETCH, axis=1)[:, ::_STRETCH])
    per_stretch = _STRETCH // ONSET_RATE
    scores = np.zeros((n_stretches, (n_stretches + n_others) * per_stretch), np.float32)
    frames = np.zeros(scores.shape, int)
    for index in range(n_stretches):
        stretch = reference[:, index * _STRETCH : (index + 1) * _STRETCH]
        products = np.einsum("bsf,bf->sf", spectra, np.fft.rfft(stretch, 2 * _STRETCH).conj())
        match = np.fft.irfft(products)[:, :_STRETCH].ravel()
        starts = np.arange(len(match)) - _STRETCH
        overlap = np.minimum(starts + stretch.shape[1], other.shape[1]) - np.maximum(starts, 0)
        match /= np.sqrt(np.maximum(overlap, ONSET_RATE))
        # The median leaves out the match itself, which in a short file is much of the variance.
        deviation = 1.48 * np.median(np.abs(match[overlap > 0]))
        by_second = (match / deviation if deviation else 0 * match).reshape(-1, ONSET_RATE)
        first = (n_stretches - 1 - index) * per_stretch
        scores[index, first : first + len(by_second)] = by_second.max(axis=1)
        frames[index, first : first + len(by_second)] = by_second.argmax(axis=1)
    return scores, np.arange(scores.shape[1]) - n_stretches * per_stretch + frames / ONSET_RATE


def _through(times: Real, lags: Real, scores: Real) -> Clock:
    """A clock through the matches that one recorder can have made, taken from the surest down."""
    kept: list[int] = []
    for index in np.argsort(-scores)[: np.count_nonzero(scores > _CHANCE)]:
        if np.all(
            np.abs(lags[kept] - lags[index]) <= _WOBBLE + MAX_DRIFT * np.abs(times[kept] - times[index])
        ):
            kept.append(index)
    kept.sort()
    # Level ends, since the slope between two neighbours is mostly rounding.
    return Clock(np.r_[times[kept[0]] - 1, times[kept], times[kept[-1]] + 1], np.pad(lags[kept], 1, "edge"))
