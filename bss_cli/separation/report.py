"""What a run has to say, gathered as its blocks are separated."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from bss_cli.methods.estimate import Estimate, Tracks


@dataclass
class Report:
    iterations: int = 0
    solve_seconds: float = 0.0
    convergence: list[float] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    blind: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tracks: Tracks | None = None

    def record(self, estimate: Estimate) -> None:
        """The first estimate that ran a solver speaks for the run; later ones add only their tracks."""
        if estimate.tracks:
            self.tracks = self.tracks.joined(estimate.tracks) if self.tracks else estimate.tracks
        if not self.iterations:
            self.iterations, self.convergence = estimate.iterations, estimate.convergence
            self.details = estimate.details | self.details
            if estimate.note and estimate.note not in self.notes:
                self.notes.append(estimate.note)

    def following(self, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
        """Pass `estimates` on, recording each and the time that it took."""
        start = time.perf_counter()
        for estimate in estimates:
            self.solve_seconds += time.perf_counter() - start
            self.record(estimate)
            yield estimate
            start = time.perf_counter()
        if self.tracks:
            self.details["tracks"] = self.tracks.as_json()
