"""What a run has to say, gathered as its blocks are separated."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from bss_cli.core.estimate import Estimate, Tracks
from bss_cli.turns import Turns


@dataclass
class Report:
    iterations: int = 0
    solve_seconds: float = 0.0
    convergence: list[float] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    blind: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tracks: Tracks | None = None
    turns: Turns | None = None
    names: tuple[str, ...] = ()  # Of the sources, if they have any.

    def record(self, estimate: Estimate) -> None:
        """The first estimate that ran a solver speaks for the run; later ones add only their tracks."""
        if estimate.tracks:
            self.tracks = self.tracks.joined(estimate.tracks) if self.tracks else estimate.tracks
        if not self.iterations:
            self.iterations, self.convergence = estimate.iterations, estimate.convergence
            self.details = estimate.details | self.details
            if estimate.note and estimate.note not in self.notes:
                self.notes.append(estimate.note)

    @contextmanager
    def timing(self) -> Iterator[None]:
        """Count the time that the block takes as time spent solving."""
        start = time.perf_counter()
        yield
        self.solve_seconds += time.perf_counter() - start

    def following(self, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
        """Pass `estimates` on, recording each and the time that it took."""
        while True:
            with self.timing():
                estimate = next(estimates, None)
            if estimate is None:
                break
            self.record(estimate)
            yield estimate
        if self.tracks:
            self.details["tracks"] = self.tracks.as_json()
