"""Which route `auto` took, and why, as the user and `metrics.json` are told."""

import dataclasses
from typing import Any, Literal

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Lesson, Stage

Route = Literal["close", "conversation", "moving", "noisy", "static"]

_REASONS = {
    "close": "each source has its own microphone",
    "conversation": "the talkers take turns",
    "moving": "the sources move",
    "noisy": "there is much noise",
}
_ADVICE = "--denoise would keep the noise out of the sources"


@dataclasses.dataclass(frozen=True)
class Choice:
    route: Route
    stage: Stage | None  # None for the static route, which is auto's own.
    evidence: dict[str, Any]
    suggests_denoising: bool = False
    is_reserve: bool = False  # The tests speak against it, so it runs only if the others do poorly.

    def after(self, contest: dict[Route, float]) -> "Choice":
        """With each rival's estimated quality on record."""
        qualities = {route: round(quality, 1) for route, quality in contest.items()}
        return dataclasses.replace(self, evidence=self.evidence | {"contest": qualities})

    def stated(self, estimate: Estimate) -> Estimate:
        is_moving, note = self.route == "moving", estimate.note
        details = {"route": self.route, "moving": is_moving, "motion": None} | self.evidence
        if self.stage:
            details |= {"candidates": [], "chain": [self.stage["method"]]}
            note = f"{_REASONS[self.route]}, so auto chose {self.stage['method']}"
        if self.suggests_denoising and _ADVICE not in (note or ""):
            note = f"{note}; {_ADVICE}"
        return dataclasses.replace(estimate, details=estimate.details | details, note=note, moving=is_moving)

    def teaching(self, lesson: Lesson) -> Lesson:
        return dataclasses.replace(lesson, stated=lambda estimate: self.stated(lesson.stated(estimate)))
