"""The model of a method that refines another's result, and learns nothing that would hold for other audio."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Separator
from bss_cli.core.problem import Problem
from bss_cli.methods import registry


@dataclass(frozen=True, eq=False)
class Refined(Model):
    """The start's model splits the audio in a fixed order, and `refine` improves on that."""

    first: Separator
    refine: Callable[[Problem], Estimate]
    problem: Problem

    def images(self, audio: Real) -> Real:
        return self.refine(replace(self.problem.about(audio), start=Estimate(self.first(audio)))).images


def refined_model(problem: Problem, refine: Callable[[Problem], Estimate]) -> Refined | None:
    assert problem.start is not None
    first = registry.model_of(problem, problem.start)
    return Refined(first, refine, problem.about(problem.audio[:, :0].copy())) if first else None
