"""Every file on the first one's clock, from the links between pairs of files."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.drift import Link, fit_link
from bss_cli.audio.clocks.lags import measure_lags
from bss_cli.audio.clocks.onsets import match_onsets
from bss_cli.audio.clocks.sketch import Sketch, draw_sketch
from bss_cli.audio.recording import Recording

_MAX_TRAVEL = 0.06  # Seconds: microphones 20 m apart.
_SIGNIFICANT = 10.0  # Standard errors of a drift.
_MIN_GAIN = 1.25  # In crowding, before a drift is believed.
# A talker who moves also makes the lag slide: by so many seconds, but not evenly for long.
_MAX_WALK = 2e-3
_LONGEST_WALK = 20.0
_UNEVEN = 0.1  # Of the slide.
_SAME_SPAN = 0.8  # Of the best link's span, for another to have a say.
_SWEEPS = 8


@dataclass(frozen=True, eq=False)
class Place:
    """A file's clock against `anchor`: the first file that it shares sound with, be it through others."""

    anchor: int
    clock: Clock | None = None  # None if it is on the anchor's clock already.
    shared: tuple[float, float] | None = None  # From when to when the sound bore the clock out.

    @property
    def any_clock(self) -> Clock:
        return self.clock or Clock.steady(0)


@dataclass(frozen=True, eq=False)
class _Edge:
    """The clock of the file `end` against the file `origin`."""

    origin: int
    end: int
    clock: Clock
    shared: tuple[float, float]  # In the origin's time.
    one_clock: bool
    evidence: float
    weight: float

    def reversed(self) -> "_Edge":
        start, stop = self.clock(np.array(self.shared))
        return _Edge(
            self.end,
            self.origin,
            self.clock.inverse(),
            (start, stop),
            self.one_clock,
            self.evidence,
            self.weight,
        )

    def leads_to(self, origin: Place) -> Place:
        start, stop = origin.any_clock.inverse()(np.array(self.shared))
        clock = origin.clock if self.one_clock else origin.any_clock.then(self.clock)
        return Place(origin.anchor, clock, (start, stop))


def place_files(parts: Sequence[Recording]) -> list[Place]:
    edges = _link_pairs(parts)
    places: dict[int, Place] = {}
    while len(places) < len(parts):  # A spanning tree of the best links.
        if frontier := [edge for edge in edges if edge.origin in places and edge.end not in places]:
            best = max(frontier, key=lambda edge: (edge.one_clock, edge.evidence))
            places[best.end] = best.leads_to(places[best.origin])
        else:
            anchor = min(set(range(len(parts))) - set(places))
            places[anchor] = Place(anchor)
    tied = {edge.end for edge in edges if edge.one_clock}
    free = [index for index, place in places.items() if place.clock and index not in tied]
    for index in free * _SWEEPS:
        places[index] = _reconcile(places, index, edges)
    return [places[index] for index in range(len(parts))]


def _link_pairs(parts: Sequence[Recording]) -> list[_Edge]:
    edges: list[_Edge] = []
    with ExitStack() as stack:
        sketches = [draw_sketch(part, stack) for part in parts]
        settled = {0}  # On the first file's clock, so not worth comparing with each other.
        for a, b in combinations(range(len(parts)), 2):
            if {a, b} <= settled:
                continue
            twins = (parts[a].rate, parts[a].n_samples) == (parts[b].rate, parts[b].n_samples)
            if link := _link(sketches[a], sketches[b], _stated_lag(parts[a], parts[b]), twins):
                one_clock = _is_one_clock(link)
                shared, weight = (link.start, link.stop), link.drift_error**-2
                edges.append(_Edge(a, b, link.clock, shared, one_clock, link.evidence, weight))
                if one_clock and a in settled:
                    settled.add(b)
    return edges + [edge.reversed() for edge in edges]


def _stated_lag(reference: Recording, other: Recording) -> list[float]:
    if reference.start_seconds is None or other.start_seconds is None:
        return []
    half_day = 12 * 3600  # The shorter way round midnight.
    return [(reference.start_seconds - other.start_seconds + half_day) % (2 * half_day) - half_day]


def _link(reference: Sketch, other: Sketch, stated: list[float], twins: bool) -> Link | None:
    """The first guess that the waveforms bear out. Files of equal length most likely began together."""

    def from_guess(guess: Clock | None) -> Link | None:
        return fit_link(measure_lags(reference, other, guess)) if guess else None

    matched = match_onsets(reference, other, [0, *stated])
    link = from_guess(matched)
    if link and twins and np.abs(link.clock.lags).min() > _MAX_TRAVEL:
        together = from_guess(Clock.steady(0))
        return together if together and together.evidence > link.evidence / 2 else link
    for lag in [*stated, 0]:
        link = link or from_guess(Clock.steady(lag))
    return link


def _is_one_clock(link: Link) -> bool:
    """Whether the way that sound travels explains the lags, with no offset and no drift."""
    times, lags, seconds = link.clock.times, link.clock.lags, link.stop - link.start
    slide = np.ptp(lags)
    is_real = link.gain_over_steady > _MIN_GAIN and slide > _SIGNIFICANT * link.drift_error * seconds
    is_even = seconds > _LONGEST_WALK and np.ptp(lags - link.drift * times) < _UNEVEN * slide
    drifts = is_real and (slide > _MAX_WALK or is_even)
    return not drifts and abs(lags.mean()) <= _MAX_TRAVEL


def _reconcile(places: dict[int, Place], index: int, edges: Sequence[_Edge]) -> Place:
    """The mean of what all links say of one file. Swaying heads mislead each link in another way."""
    place = places[index]
    assert place.clock and place.shared
    (start, stop), times = place.shared, place.clock.times
    lags, weights = [], []
    for edge in (edge for edge in edges if edge.end == index):
        origin = places[edge.origin]
        opinion = edge.leads_to(origin)
        assert opinion.clock and opinion.shared
        spans = np.array([place.shared, opinion.shared, origin.shared or place.shared])
        first, last = spans[:, 0].max(), spans[:, 1].min()
        heard = np.clip(times, first, last)  # Beyond that a link only guesses, so its correction is held.
        correction = opinion.clock.lag(heard) - place.clock.lag(heard)
        if last - first >= _SAME_SPAN * (stop - start) and np.abs(correction).max() < _MAX_TRAVEL:
            lags.append(place.clock.lags + correction)
            weights.append(edge.weight)
    return Place(place.anchor, Clock(times, np.average(lags, 0, weights)), place.shared) if lags else place
