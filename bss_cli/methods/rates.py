"""Running a method at the lowest sample rate that holds its band.

At 48 kHz, two thirds of every transform and of every copy of the images would go to a band that the method
leaves empty.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.resampling import RateChange
from bss_cli.methods import registry

_STEP = 16000  # Hz. The defaults were tuned at this rate.
_NARROW_STEP = 2000
_WORTH_CHANGING = 1.3  # The least ratio of the rates.


def working_rate(problem: Problem, stages: Stage | list[Stage], step: int = _STEP) -> int:
    """A multiple of `step`. The problem's own, if a plug-in takes part or a setting counts samples."""
    if problem.bandwidth == np.inf:
        return problem.rate
    rate = step * math.ceil(2 * problem.bandwidth / step)
    config = [stages, problem.modeller, problem.denoiser]
    is_ours = all(inner["method"] in registry.built_in_names() for inner in registry.stages(config))
    is_free = is_ours and not any(str(size).strip().isdigit() for size in _window_sizes(config))
    return rate if is_free and problem.rate > _WORTH_CHANGING * rate else problem.rate


def narrowed(problem: Problem, bandwidth: float | None, stages: list[Stage]) -> tuple[Problem, int]:
    """The problem below `bandwidth` and the rate to solve that at, or as it is if little would be saved."""
    if not bandwidth or _WORTH_CHANGING * bandwidth >= min(problem.bandwidth, problem.rate / 2):
        return problem, problem.rate
    narrow = replace(problem, bandwidth=bandwidth)
    return narrow, working_rate(narrow, stages, _NARROW_STEP)


def refine_below(
    problem: Problem, bandwidth: float | None, stages: list[Stage], solve: Callable[[Problem], Estimate]
) -> Estimate:
    """`problem.start`, with what `solve` makes of it in place of its band below `bandwidth`."""
    assert problem.start is not None
    narrow, rate = narrowed(problem, bandwidth, stages)
    if narrow is problem:
        return solve(problem)

    def change(low: Problem) -> Estimate:
        assert low.start is not None
        refined = solve(low)
        return replace(refined, images=refined.images - low.in_band(low.start.images), model=None)

    changed = solve_at(rate, replace(narrow, modeller=None), change)
    np.add(changed.images, problem.start.images, out=changed.images)
    return changed


def at_rate(problem: Problem, rate: int) -> Problem:
    if rate == problem.rate:
        return problem
    n_samples = -(-problem.n_samples * rate // problem.rate)

    def convert(signal: Real) -> Real:
        return _resampled(signal, problem, problem.rate, rate, n_samples)

    return problem.with_same_sound(
        convert(problem.audio),
        references=None if problem.references is None else convert(problem.references),
        start=problem.start and problem.start.map_signals(convert),
        rate=rate,
        bandwidth=problem.bandwidth if 2 * problem.bandwidth < rate else np.inf,
        first_sample=problem.first_sample * rate // problem.rate,
    )


def solve_at(rate: int, problem: Problem, solve: Callable[[Problem], Estimate]) -> Estimate:
    """Solve at `rate`, and return the result at the problem's own."""
    if rate == problem.rate:
        return solve(problem)
    own_rate, n_samples, problem = problem.rate, problem.n_samples, at_rate(problem, rate)
    estimate = solve(problem)
    model = None if estimate.moving else registry.model_of(problem, estimate)
    estimate = estimate.map_signals(lambda signal: _resampled(signal, problem, rate, own_rate, n_samples))
    return replace(estimate, model=model and AtRate(model, rate))


@dataclass(frozen=True, eq=False)
class AtRate(Model):
    """A model that was learnt at `rate`, for audio at any."""

    inner: Model
    rate: int

    def apply(self, problem: Problem) -> Estimate:
        return replace(solve_at(self.rate, replace(problem, modeller=None), self.inner.apply), model=None)

    def lasting(self) -> Model | None:
        inner = self.inner.lasting()
        return inner and replace(self, inner=inner)

    def spatial(self) -> Spatial | None:
        spatial = self.inner.spatial()
        return spatial and spatial._replace(rate=spatial.rate or self.rate)


def _resampled(signal: Real, problem: Problem, before: int, after: int, n_samples: int) -> Real:
    change = RateChange(max(before, after), min(before, after), problem.workers)
    return change.up(signal, n_samples) if after > before else change.down(signal)[..., :n_samples]


def _window_sizes(config: Any) -> Iterator[Any]:
    if isinstance(config, dict):
        yield from (config[key] for key in ("length", "hop") if key in config)
    if isinstance(config, dict | list):
        for inner in config.values() if isinstance(config, dict) else config:
            yield from _window_sizes(inner)
