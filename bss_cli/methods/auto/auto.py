"""The default method. It runs the others, and holds no separation algorithm of its own.

No one start suits every recording, and each model corrects errors that the one before could not see.
So several starts compete, and their blend passes down a chain of refinements.
"""

import dataclasses
from typing import Annotated, Any

import msgspec

from bss_cli.config import NonNegative, Settings
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.auto.candidates import Candidate, blend, blended_window, run_candidates, weigh
from bss_cli.methods.auto.stages import fits, refine, with_window
from bss_cli.methods.auto.tonality import measure_tonality
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import MethodConfig, Problem, Stage
from bss_cli.methods.shared.motion import measure_motion

_WORTH_MENTION = 0.2  # Of the blend.
_USUAL_DELAY_MS = 4  # For the test of motion, where the moving route has no limit of its own.


class Starts(Settings, frozen=True):
    always: list[Stage]
    two_sources: list[Stage]
    music: list[Stage]

    @property
    def all(self) -> list[Stage]:
        return [*self.always, *self.two_sources, *self.music]


class Thresholds(Settings, frozen=True):
    motion: float
    tonality: float


class Config(MethodConfig, frozen=True):
    thresholds: Thresholds
    with_filters: Stage
    moving: Stage | None
    starts: Starts
    polish: Stage
    temperature: NonNegative
    window_growth: Annotated[float, msgspec.Meta(ge=0.25, le=4)]
    refinements: list[Stage]

    def __post_init__(self) -> None:
        windowed, refining = [*self.starts.all, self.polish], [self.polish, *self.refinements]
        if not self.starts.all:
            raise ValueError("'starts' is empty; list at least one method")
        named = [*windowed, *refining, self.with_filters, self.moving]
        if any(stage is not None and "method" not in stage for stage in named):
            raise ValueError("a stage names no method; write it as {method: NAME}")
        for stage in windowed:
            if "stft" not in stage:
                raise ValueError(f"{stage['method']} has no window, so it cannot be a start or the polish")
        for stage in refining:
            if "start" not in stage:
                raise ValueError(f"{stage['method']} takes no start, so it cannot refine a result")


def separate(problem: Problem, config: Config) -> Estimate:
    """Use the filters if they are given. Otherwise test for movement, and take the path that suits."""
    if problem.filters is not None:
        note = f"the filters are known, so auto chose {config.with_filters['method']}"
        return dataclasses.replace(registry.run(problem, config.with_filters), note=note)
    if config.moving is None or not fits(problem, config.moving):
        return _separate_static(problem, config, None)
    reaches = (stage["max_delay_ms"] for stage in registry.stages(config.moving) if "max_delay_ms" in stage)
    motion = round(measure_motion(problem, float(max(reaches, default=_USUAL_DELAY_MS))), 3)
    if motion > config.thresholds.motion:
        return _separate_moving(problem, config.moving, motion)
    return _separate_static(problem, config, motion)


def _separate_moving(problem: Problem, stage: Stage, motion: float) -> Estimate:
    estimate = registry.run(problem, stage)
    details = {"moving": True, "motion": motion, "candidates": [], "chain": [stage["method"]]}
    note = f"the sources move, so auto chose {stage['method']}"
    return dataclasses.replace(estimate, details=estimate.details | details, note=note, moving=True)


def _separate_static(problem: Problem, config: Config, motion: float | None) -> Estimate:
    """Run the starts, blend them by how well they explain the mixture, and refine the blend."""
    tonality = measure_tonality(problem)
    starts = _choose_starts(problem, config.starts, is_music=tonality > config.thresholds.tonality)
    candidates = weigh(run_candidates(problem, starts, config.polish), config.temperature)

    window_ms = round(config.window_growth * blended_window(candidates))
    chain = [with_window(config.polish, window_ms), *config.refinements]
    chain = [stage for stage in chain if fits(problem, stage)]
    estimate = refine(problem, Estimate(blend(candidates)), chain)

    details: dict[str, Any] = {
        "moving": False,
        "motion": motion,
        "tonality": round(tonality, 3),
        "candidates": [candidate.as_json() for candidate in candidates],
        "window_ms": window_ms,
        "chain": [stage["method"] for stage in chain],
    }
    return dataclasses.replace(estimate, details=details, note=_describe(candidates, details["chain"]))


def _choose_starts(problem: Problem, starts: Starts, *, is_music: bool) -> list[Stage]:
    """Those meant for this kind of recording, each once. If none of them can take it, any that can."""
    meant = [*(starts.music if is_music else []), *(starts.two_sources if problem.n_sources == 2 else [])]
    for stages in [*meant, *starts.always], starts.all:
        if chosen := [one for k, one in enumerate(stages) if one not in stages[:k] and fits(problem, one)]:
            return chosen
    raise UnsuitableError(
        f"none of auto's starts finds {problem.n_sources} sources in {problem.n_channels} channels. "
        "Lower --sources."
    )


def _describe(candidates: list[Candidate], chain: list[str]) -> str:
    best, *others = candidates
    chosen = [best, *(other for other in others if other.weight >= _WORTH_MENTION)]
    starts = " + ".join(f"{one.method} at {one.window_ms} ms ({one.weight:.0%})" for one in chosen)
    return f"auto chose {starts}" + (f", then {', '.join(chain)}" if chain else "")
