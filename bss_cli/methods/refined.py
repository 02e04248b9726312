"""The model of a method that refines another's result, and learns nothing that would hold for other audio."""

from dataclasses import dataclass, replace

import msgspec

from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.methods import registry


@dataclass(frozen=True, eq=False)
class Refined(Model):
    """The start's model splits the audio in a fixed order, and `stage` improves on that."""

    first: Model
    stage: Stage

    def apply(self, problem: Problem) -> Estimate:
        start = Estimate(self.first.apply(problem).images)
        posed = replace(problem.about(problem.audio), n_sources=len(start.images), start=start, modeller=None)
        return Estimate(registry.run(posed, registry.resolve(self.stage)).images)

    def lasting(self) -> Model | None:
        first = self.first.lasting()
        return replace(self, first=first) if first and registry.is_inert(self.stage) else None

    def spatial(self) -> Spatial | None:
        return self.first.spatial()


def refined_model(problem: Problem, method: str, config: MethodConfig) -> Refined | None:
    assert problem.start is not None
    first = registry.model_of(problem, problem.start)
    settings = msgspec.to_builtins(msgspec.structs.replace(config, start=None))
    del settings["start"]
    return Refined(first, {"method": method} | settings) if first else None
