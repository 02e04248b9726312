"""The door between a plug-in's method and the rest: what it is shown of a start, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate, Separator
from bss_cli.core.model import Model
from bss_cli.core.problem import Lesson, Problem
from bss_cli.turns import Turns


@dataclass(frozen=True, eq=False)
class Bound:
    """A model as a `Separator`."""

    model: Model
    problem: Problem

    def __call__(self, audio: Real) -> Real:
        return self.model.apply(self.problem.about(audio)).images


@dataclass(frozen=True, eq=False)
class _Foreign(Model):
    """A `Separator` as a model. It is code, so it cannot be saved."""

    separator: Separator

    def apply(self, problem: Problem) -> Estimate:
        return Estimate(self.separator(problem.audio))

    def lasting(self) -> None:
        return None


class _Scene(Protocol):
    """What a plug-in's learner may return in place of a `Lesson`."""

    n_sources: int
    turns: Turns | None

    def apply(self, problem: Problem) -> Estimate: ...


@dataclass(frozen=True, eq=False)
class _ForeignScene(Model):
    scene: _Scene

    def apply(self, problem: Problem) -> Estimate:
        return self.scene.apply(problem)

    def lasting(self) -> None:
        return None


def taught_by_plugin(found: Lesson | _Scene | None) -> Lesson | None:
    if found is None or isinstance(found, Lesson):
        return found
    return Lesson(found.n_sources, _ForeignScene(found), turns=found.turns)


def run_plugin(problem: Problem, function: Callable[[Problem], Estimate]) -> Estimate:
    start = problem.start and _shown(problem.start, problem.about(problem.audio[:, :0].copy()))
    return _taken(function(replace(problem, start=start)))


def _shown(start: Estimate, problem: Problem) -> Estimate:
    separator = Bound(start.model, problem) if start.model else None
    return replace(start.with_parts_in_details(), separator=separator, model=None)


def _taken(estimate: Estimate) -> Estimate:
    separator = estimate.separator
    model = separator.model if isinstance(separator, Bound) else separator and _Foreign(separator)
    return replace(estimate.with_parts_from_details(), separator=None, model=model)
