"""The link between each pair of files, once every file has silence where it lost sound."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations

import numpy as np

from bss_cli.audio.clocks.clock import MAX_TRAVEL, Clock
from bss_cli.audio.clocks.drift import Link, fit_link
from bss_cli.audio.clocks.holes import Hole, Loss, locate_losses, own_position, with_holes
from bss_cli.audio.clocks.lags import measure_lags
from bss_cli.audio.clocks.onsets import match_onsets
from bss_cli.audio.clocks.searching import search_lags
from bss_cli.audio.clocks.sketch import RATE, Sketch, draw_sketch
from bss_cli.audio.recording import Recording

_SIGNIFICANT = 10.0  # Standard errors of a drift.
_MIN_GAIN = 1.25  # In crowding, before a drift is believed.
# A talker who moves also makes the lag slide: by so many seconds, but not evenly for long.
_MAX_WALK = 2e-3
_LONGEST_WALK = 20.0
_UNEVEN = 0.1  # Of the slide.
_BLURRING_DRIFT = 450e-6  # More slides by over a sample within a frame.
_MOST_MENDINGS = 3  # For one pair. Mending one jump may bring a smaller one to light.
_SAME_PLACE, _SAME_LENGTH = 1.0, 1e-3  # Seconds within which two files of one recorder have the same hole.

Pair = tuple[int, int]


def link_files(parts: Sequence[Recording]) -> tuple[dict[Pair, Link], list[list[Hole]]]:
    """The links, in the times of the mended files, and the holes that were filled in each."""
    pairs = list(combinations(range(len(parts)), 2))
    holes: list[list[Hole]] = [[] for _ in parts]
    tried: dict[Pair, Link | None] = {}
    n_mendings: Counter[Pair] = Counter()
    with ExitStack() as stack:
        sketches = [draw_sketch(part, stack) for part in parts]
        while pair := next((pair for pair in pairs if pair not in tried and _is_open(pair, tried)), None):
            a, b = pair
            link = tried[pair] = _link(sketches[a], sketches[b], parts[a], parts[b])
            if not link or not link.jumps or n_mendings[pair] == _MOST_MENDINGS:
                continue
            n_mendings[pair] += 1
            losses = list(locate_losses(sketches[a], sketches[b], link))
            for index in {a if loss.is_in_reference else b for loss in losses}:
                own = [loss for loss in losses if loss.is_in_reference == (index == a)]
                holes[index] = _with_losses(parts, holes, index, own)
                sketches[index] = draw_sketch(with_holes(parts[index], holes[index]), stack)
                tried = {other: found for other, found in tried.items() if index not in other}
    return {pair: link for pair, link in tried.items() if link}, holes


def is_one_clock(link: Link) -> bool:
    """Whether the way that sound travels explains the lags, with no offset and no drift."""
    times, lags, seconds = link.clock.times, link.clock.lags, link.stop - link.start
    slide = np.ptp(lags)
    is_real = link.gain_over_steady > _MIN_GAIN and slide > _SIGNIFICANT * link.drift_error * seconds
    is_even = seconds > _LONGEST_WALK and np.ptp(lags - link.drift * times) < _UNEVEN * slide
    drifts = is_real and (slide > _MAX_WALK or is_even)
    return not drifts and abs(lags.mean()) <= MAX_TRAVEL


def stated_lag(reference: Recording, other: Recording) -> float | None:
    """By the files' start times."""
    if reference.start_seconds is None or other.start_seconds is None:
        return None
    half_day = 12 * 3600  # The shorter way round midnight.
    return (reference.start_seconds - other.start_seconds + half_day) % (2 * half_day) - half_day


def _is_open(pair: Pair, tried: dict[Pair, Link | None]) -> bool:
    """Two files that are both on the first file's clock are not worth comparing."""
    settled = {0}
    for (a, b), link in sorted(tried.items()):
        if a in settled and link and is_one_clock(link):
            settled.add(b)
    return not settled.issuperset(pair)


def _are_twins(one: Recording, other: Recording) -> bool:
    """As the files of one recorder are."""
    return (one.rate, one.n_samples) == (other.rate, other.n_samples)


def _with_losses(
    parts: Sequence[Recording], holes: Sequence[list[Hole]], index: int, losses: Sequence[Loss]
) -> list[Hole]:
    """The holes of one file, with more. One that a twin has too is taken from it, so they stay in step."""
    rate, lengths = parts[index].rate, Counter(dict(holes[index]))
    twins = [k for k, part in enumerate(parts) if k != index and _are_twins(part, parts[index])]
    for loss in losses:
        found = Hole(own_position(round(loss.at * rate), holes[index]), round(loss.seconds * rate))
        slack = rate * np.array([_SAME_PLACE, _SAME_LENGTH])
        same = (hole for k in twins for hole in holes[k] if np.all(np.abs(np.subtract(hole, found)) < slack))
        at, length = next(same, found)
        lengths[min(at, parts[index].n_samples)] += length
    return [Hole(*hole) for hole in sorted(lengths.items())]


def _link(reference: Sketch, other: Sketch, ours: Recording, theirs: Recording) -> Link | None:
    """The first guess that the waveforms bear out. Files of equal length most likely began together."""

    def from_guess(guess: Clock | None) -> Link | None:
        return fit_link(search_lags(reference, other, guess)) if guess else None

    stated = [] if (lag := stated_lag(ours, theirs)) is None else [lag]
    link = from_guess(match_onsets(reference, other, [0, *stated]))
    if link and _are_twins(ours, theirs) and np.abs(link.clock.lags).min() > MAX_TRAVEL:
        together = from_guess(Clock.steady(0))
        link = together if together and together.evidence > link.evidence / 2 else link
    for lag in [*stated, 0]:
        link = link or from_guess(Clock.steady(lag))
    if link and not link.jumps and abs(link.drift) > _BLURRING_DRIFT:
        return _sharpened(reference, other, link.clock) or link
    return link


def _sharpened(reference: Sketch, other: Sketch, clock: Clock) -> Link | None:
    """Measured again, with the drift that is known taken out of the sound."""
    from bss_cli.audio.clocks.resampling import resample  # Loads numba.

    moved = replace(other, sound=resample(other.sound, clock, RATE, 0, reference.sound.n_samples))
    found = measure_lags(reference, moved, Clock.steady(0))
    return fit_link(replace(found, lags=clock(found.times + found.lags) - found.times))
