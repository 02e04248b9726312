"""Who speaks when. Times are in seconds, and a turn holds its start but not its end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bss_cli.arrays import Indices

# Far less than a sample, and far more than the rounding that parts two spans which ought to touch.
_TOUCHING_SECONDS = 1e-6


class Turn(NamedTuple):
    source: int  # Counted from 0.
    start: float
    end: float


@dataclass(frozen=True)
class Turns:
    """However the spans are given, they are held in order of time, and those of one source never touch."""

    spans: tuple[Turn, ...]
    names: tuple[str, ...] = ()  # One per source, if a user gave any.

    def __post_init__(self) -> None:
        object.__setattr__(self, "spans", _merged(self.spans))

    @classmethod
    def from_activity(cls, active: ArrayLike, step_seconds: float) -> Self:
        """`active` is (sources, frames), and frame t lasts from t to t + 1 steps."""
        edges = np.diff(np.asarray(active, bool).astype(np.int8), axis=1, prepend=0, append=0)
        sources, starts = np.nonzero(edges > 0)
        ends = np.nonzero(edges < 0)[1]
        return cls(tuple(map(Turn, sources.tolist(), starts * step_seconds, ends * step_seconds)))

    def name(self, source: int) -> str:
        return self.names[source] if source < len(self.names) else unnamed(source)

    def reordered(self, order: Sequence[int] | Indices) -> "Turns":
        """Source `order[k]` goes to place k. A source that `order` leaves out is dropped."""
        places = {int(source): place for place, source in enumerate(order)}
        spans = (turn._replace(source=places[turn.source]) for turn in self.spans if turn.source in places)
        return Turns(tuple(spans), tuple(map(self.name, places)) if self.names else ())

    def grouped(self, owners: Sequence[int] | Indices) -> "Turns":
        """Source k's turns become those of `owners[k]`, or are dropped if that is negative."""
        spans = (turn._replace(source=int(owners[turn.source])) for turn in self.spans)
        return Turns(tuple(turn for turn in spans if turn.source >= 0))

    def shifted(self, seconds: float) -> "Turns":
        spans = (Turn(source, start + seconds, end + seconds) for source, start, end in self.spans)
        return Turns(tuple(spans), self.names)

    def within(self, start: float, end: float) -> "Turns":
        """What is said between two times, on the same clock."""
        spans = (Turn(turn.source, max(turn.start, start), min(turn.end, end)) for turn in self.spans)
        return Turns(tuple(spans), self.names)

    def joined(self, later: "Turns") -> "Turns":
        """The union of two sets of turns that are on one clock."""
        return Turns(self.spans + later.spans, self.names or later.names)

    def talking_seconds(self, n_sources: int) -> list[float]:
        totals = [0.0] * n_sources
        for source, start, end in self.spans:
            totals[source] += end - start
        return totals

    def active(self, times: ArrayLike, n_sources: int, margin: float = 0.0) -> NDArray[np.bool_]:
        """Who speaks at each of `times`, as (sources, times), with turns widened by `margin` each way."""
        moments: NDArray[Any] = np.asarray(times)
        active = np.zeros((n_sources, len(moments)), bool)
        for source in range(n_sources):
            starts, ends = np.reshape([turn[1:] for turn in self.spans if turn.source == source], (-1, 2)).T
            begun = np.searchsorted(starts - margin, moments, "right")
            active[source] = begun > np.searchsorted(ends + margin, moments, "right")
        return active


def unnamed(source: int) -> str:
    return f"source_{source + 1}"


def _merged(spans: Iterable[Turn]) -> tuple[Turn, ...]:
    merged: list[Turn] = []
    for source, start, end in sorted(spans):
        if end <= start:
            continue
        if merged and merged[-1].source == source and start <= merged[-1].end + _TOUCHING_SECONDS:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, float(end)))
        else:
            merged.append(Turn(int(source), float(start), float(end)))
    return tuple(sorted(merged, key=lambda turn: (turn.start, turn.source)))
