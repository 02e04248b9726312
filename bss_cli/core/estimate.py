"""What a method returns. Its parts are reordered, moved in time and joined together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.core.model import Model

# From audio (channels, samples) to images: how a plug-in offers its model, and is offered its start's.
Separator = Callable[[Real], Real]


class Tracks(NamedTuple):
    """Where moving sources are: by how much each one's last channel lags its first."""

    seconds: Real
    delay_ms: Real  # (sources, seconds)

    def joined(self, later: "Tracks") -> "Tracks":
        new = later.seconds > self.seconds[-1]
        return Tracks(*(np.hstack([old, added[..., new]]) for old, added in zip(self, later, strict=True)))

    def as_json(self) -> dict[str, Any]:
        return {"seconds": self.seconds.round(3).tolist(), "delay_ms": self.delay_ms.round(4).tolist()}


@dataclass(frozen=True)
class Estimate:
    images: Real  # (sources, channels, samples). With one channel of several, source K is at microphone K.
    iterations: int = 0
    convergence: list[float] = field(default_factory=list)  # One value per iteration, for --plot.
    details: dict[str, Any] = field(default_factory=dict)  # Plain JSON values, for metrics.json.
    dry: Real | None = None  # (sources, samples), where the filters are known.
    separator: Separator | None = None  # A plug-in's, for the rest of a long recording.
    note: str | None = None  # One line for the user.
    noise: Real | None = None  # (channels, samples): what was kept out of the images.
    tracks: Tracks | None = None
    moving: bool = False  # The sources move, so no model of them holds for other audio.
    model: Model | None = None  # What a built-in method has learnt.

    def reordered(self, order: Indices) -> "Estimate":
        """With source `order[k]` in place K."""
        separator = self.separator
        return replace(
            self,
            images=self.images[order],
            dry=None if self.dry is None else self.dry[order],
            separator=separator and (lambda audio: separator(audio)[order]),
            model=self.model and self.model.reordered(order),
            tracks=self.tracks and self.tracks._replace(delay_ms=self.tracks.delay_ms[order]),
        )

    def retimed(self, clock: Callable[[Real], Real]) -> "Estimate":
        """With each time that it states, in seconds, replaced by `clock` of that time."""
        return replace(self, tracks=self.tracks and self.tracks._replace(seconds=clock(self.tracks.seconds)))

    def shifted(self, seconds: float) -> "Estimate":
        return self.retimed(lambda times: times + seconds)

    def map_signals(self, function: Callable[..., Real], *others: "Estimate") -> "Estimate":
        """Pass each signal through `function`, together with the same signal of the `others`."""
        changed: dict[str, Any] = {
            name: function(*(getattr(one, name) for one in (self, *others)))
            for name in ("images", "dry", "noise")
            if getattr(self, name) is not None
        }
        return replace(self, **changed)

    def cut(self, span: slice) -> "Estimate":
        return self.map_signals(lambda signal: signal[..., span])

    def joined(self, *later: "Estimate") -> "Estimate":
        """The signals end to end."""
        return self.map_signals(lambda *signals: np.concatenate(signals, axis=-1), *later)

    def with_parts_in_details(self) -> "Estimate":
        """As `metrics.json` has them, and as plug-ins read them."""
        return replace(
            self, details=self.details | ({"tracks": self.tracks.as_json()} if self.tracks else {})
        )

    def with_parts_from_details(self) -> "Estimate":
        """A plug-in may state its tracks, and that the sources move, among its details."""
        stated, tracks = self.details.get("tracks"), self.tracks
        if isinstance(stated, dict) and set(stated) == set(Tracks._fields):
            tracks = Tracks(*(np.array(stated[name], float) for name in Tracks._fields))
        return replace(self, tracks=tracks, moving=self.moving or bool(self.details.get("moving")))

    def leftover(self, mixture: Real) -> Real:
        """What the sources leave of `mixture`."""
        at_own_microphones = self.images.shape[1] < len(mixture)
        return mixture - (self.images[:, 0] if at_own_microphones else self.images.sum(axis=0))
