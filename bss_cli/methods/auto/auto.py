"""The default method. It runs the others, and holds no separation algorithm of its own.

No one start suits every recording, and each model corrects errors that the one before could not see.
So several starts compete, and their blend passes down a chain of refinements.
"""

import dataclasses
from typing import Annotated, Any

import msgspec

from bss_cli.config import NonNegative
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.auto.candidates import Candidate, blend, blended_window, run_candidates, weigh
from bss_cli.methods.auto.stages import fits, refine, with_window
from bss_cli.methods.auto.tonality import MUSICAL, measure_tonality
from bss_cli.methods.moving.motion import MOVING, measure_motion
from bss_cli.methods.problem import Estimate, MethodConfig, Problem, Stage

_WORTH_MENTION = 0.1  # Of the blend.


class Config(MethodConfig, frozen=True):
    moving: Stage | None
    starts: list[Stage]
    music_starts: list[Stage]
    polish: Stage
    temperature: NonNegative
    window_growth: Annotated[float, msgspec.Meta(ge=0.25, le=4)]
    refinements: list[Stage]

    def __post_init__(self) -> None:
        if not self.starts:
            raise ValueError("'starts' is empty; list at least one method")
        for stage in [*self.starts, *self.music_starts, self.polish, *self.refinements, *filter(None, [self.moving])]:
            if "method" not in stage:
                raise ValueError("a stage names no method; write it as {method: NAME}")
        for stage in [*self.starts, *self.music_starts, self.polish]:
            if "stft" not in stage:
                raise ValueError(f"{stage['method']} has no window, so it cannot be a start or the polish")
        for stage in [self.polish, *self.refinements]:
            if "start" not in stage:
                raise ValueError(f"{stage['method']} takes no start, so it cannot refine a result")


def separate(problem: Problem, config: Config) -> Estimate:
    if config.moving is None or not fits(problem, config.moving):
        return _separate_static(problem, config, {"motion": None})
    motion = measure_motion(problem)
    details = {"motion": round(motion, 3)}
    if motion > MOVING:
        return _separate_moving(problem, config.moving, details)
    return _separate_static(problem, config, details)


def _separate_moving(problem: Problem, stage: Stage, details: dict[str, Any]) -> Estimate:
    estimate = registry.run(problem, stage)
    return dataclasses.replace(
        estimate,
        details=estimate.details | details | {"moving": True, "candidates": [], "chain": [stage["method"]]},
        note=f"the sources move, so auto chose {stage['method']}",
    )


def _separate_static(problem: Problem, config: Config, details: dict[str, Any]) -> Estimate:
    """Run the starts, blend them by how well they explain the mixture, and refine the blend."""
    tonality = measure_tonality(problem)
    starts = [*config.music_starts, *config.starts] if tonality > MUSICAL else config.starts
    starts = [stage for stage in starts if fits(problem, stage)]
    if not starts:
        raise UnsuitableError(
            f"none of auto's starts finds {problem.n_sources} sources in {problem.n_channels} channels. "
            "Lower --sources."
        )
    candidates = weigh(run_candidates(problem, starts, config.polish), config.temperature)

    window_ms = round(config.window_growth * blended_window(candidates))
    chain = [with_window(config.polish, window_ms), *config.refinements]
    chain = [stage for stage in chain if fits(problem, stage)]
    estimate = refine(problem, Estimate(blend(candidates)), chain)

    names = [stage["method"] for stage in chain]
    details = details | {
        "moving": False,
        "tonality": round(tonality, 3),
        "candidates": [candidate.as_json() for candidate in candidates],
        "window_ms": window_ms,
        "chain": names,
    }
    return dataclasses.replace(estimate, details=details, note=_describe(candidates, names))


def _describe(candidates: list[Candidate], chain: list[str]) -> str:
    best, *others = candidates
    chosen = [best, *(other for other in others if other.weight >= _WORTH_MENTION)]
    starts = " + ".join(f"{one.method} at {one.window_ms} ms ({one.weight:.0%})" for one in chosen)
    return f"auto chose {starts}" + (f", then {', '.join(chain)}" if chain else "")
