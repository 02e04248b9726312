"""What is compared in an evaluation, and what each attempt came to."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.metrics.scoring import MEASURES, mean_score

# A known-filter method's dry outputs against the dry sources, by the variant for sources.
DRY_MEASURES = {f"dry_{name}": f"dry {MEASURES[name]}" for name in ("sdr", "sir", "sar")}
ALL_MEASURES = MEASURES | DRY_MEASURES | {"der": "DER %"}

Json = dict[str, Any]


@dataclass(frozen=True)
class Contender:
    """A method with its settings, under the label that names its folder and its rows."""

    label: str
    config: Json
    oracle: bool

    @property
    def title(self) -> str:
        return marked(self.label, self.oracle)


@dataclass(frozen=True)
class Trial:
    """What one contender made of one case."""

    contender: Contender
    case: Case
    status: Literal["done", "skipped", "failed"]
    reason: str | None = None
    folder: Path | None = None
    metrics: Json = field(default_factory=dict)  # The folder's metrics.json, and `turn_scores` if any.
    seed: int = 0
    repeats: tuple["Trial", ...] = ()  # The same with the other seeds.

    @classmethod
    def over_seeds(cls, runs: Sequence["Trial"]) -> "Trial":
        """A mean over the seeds that happened to work would flatter the method, so one failure fails all."""
        first = next((run for run in runs if run.status != "done"), None)
        return first or replace(runs[0], repeats=tuple(runs[1:]))

    @property
    def runs(self) -> tuple["Trial", ...]:
        return (replace(self, repeats=()), *self.repeats)

    @property
    def scores(self) -> Json:
        return self.metrics.get("scores") or {}

    @property
    def turn_scores(self) -> Json:
        return self.metrics.get("turn_scores") or {}

    @property
    def true_sources(self) -> int | None:
        return len(self.case.references) or self.turn_scores.get("talkers")

    def mean(self, measure: str) -> float | None:
        """The mixture's one figure, over its sources and then over the seeds."""
        if self.repeats:
            known = [value for run in self.runs if (value := run.mean(measure)) is not None]
            return statistics.fmean(known) if known else None
        if measure == "der":
            return self.turn_scores.get("der")
        scores = (self.metrics.get("dry_scores") or {}) if measure in DRY_MEASURES else self.scores
        return mean_score(scores, measure.removeprefix("dry_"))


def marked(label: str, oracle: bool) -> str:
    return f"{label} (oracle)" if oracle else label
