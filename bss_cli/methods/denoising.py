"""How a method that knows nothing of noise keeps it out of the sources.

A model with a class for the noise first parts it from the sources. Their sum keeps their directions, so the
method can then separate them as it would in a quiet room.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial
from bss_cli.core.problem import Problem, Stage
from bss_cli.methods import registry

MOST_SOURCES = 4  # Only their sum is wanted, and each full-rank class can hold more than one source.


@dataclass(frozen=True, eq=False)
class AfterDenoising(Model):
    clean: Model
    separate: Model

    def apply(self, problem: Problem) -> Estimate:
        quiet = self.clean.apply(problem).images.sum(axis=0)
        return self.separate.apply(replace(problem, audio=quiet, denoise=False))

    def lasting(self) -> Model | None:
        clean, separate = self.clean.lasting(), self.separate.lasting()
        return AfterDenoising(clean, separate) if clean and separate else None

    def spatial(self) -> Spatial | None:
        return self.separate.spatial()


def run_in_noise(problem: Problem, stage: Stage) -> Estimate:
    """Run any stage so that it heeds `problem.denoise`."""
    run = functools.partial(registry.run, stage=stage)
    is_heeded = not problem.denoise or registry.find(stage["method"]).models_noise
    return run(problem) if is_heeded else after_denoising(problem, run)


def denoise(problem: Problem, *, only_sum: bool) -> Estimate:
    """By `problem.denoiser`, with a model if one is needed."""
    assert problem.denoiser is not None
    stage = problem.denoiser
    if only_sum and problem.n_sources > 1:  # A second opinion on each source would be wasted.
        stage = stage | ({"second_opinion": None} if "second_opinion" in stage else {})
    together = replace(
        problem, n_sources=min(problem.n_sources, MOST_SOURCES), start=None, references=None, turns=None
    )
    cleaned = registry.run(together, stage)
    return replace(cleaned, model=registry.model_of(together, cleaned))


def after_denoising(
    problem: Problem, solve: Callable[[Problem], Estimate], cleaned: Estimate | None = None
) -> Estimate:
    """`cleaned` is the result of `denoise`, if that is at hand."""
    cleaned = cleaned or denoise(problem, only_sum=True)
    quiet = replace(problem, audio=cleaned.images.sum(axis=0), denoise=False)
    clean, details, note = cleaned.model, cleaned.details, cleaned.note
    del cleaned  # The method needs the memory of its images.
    estimate = solve(quiet)
    separate = None if estimate.moving else registry.model_of(quiet, estimate)
    return replace(
        estimate,
        model=AfterDenoising(clean, separate) if clean and separate else None,
        details=details | estimate.details,
        note="; ".join(filter(None, [note, estimate.note])) or None,
    )
