"""Every file on the first one's clock, from the links between pairs of files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bss_cli.audio.clocks.clock import MAX_TRAVEL, Clock
from bss_cli.audio.clocks.holes import Hole
from bss_cli.audio.clocks.linking import is_one_clock, link_files
from bss_cli.audio.recording import Recording

_SAME_SPAN = 0.8  # Of the best link's span, for another to have a say.
_SWEEPS = 8


@dataclass(frozen=True, eq=False)
class Place:
    """A file's clock against `anchor`: the first file that it shares sound with, be it through others."""

    anchor: int
    clock: Clock | None = None  # None if it is on the anchor's clock already.
    shared: tuple[float, float] | None = None  # From when to when the sound bore the clock out.
    holes: tuple[Hole, ...] = ()  # The clock is that of the file with these filled.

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
    links, holes = link_files(parts)
    edges = [
        _Edge(a, b, one.clock, (one.start, one.stop), is_one_clock(one), one.evidence, one.drift_error**-2)
        for (a, b), one in links.items()
    ]
    edges += [edge.reversed() for edge in edges]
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
    return [replace(places[index], holes=tuple(holes[index])) for index in range(len(parts))]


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
        if last - first >= _SAME_SPAN * (stop - start) and np.abs(correction).max() < MAX_TRAVEL:
            lags.append(place.clock.lags + correction)
            weights.append(edge.weight)
    return Place(place.anchor, Clock(times, np.average(lags, 0, weights)), place.shared) if lags else place
