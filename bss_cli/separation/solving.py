"""Running a method on audio at hand, and the two models that stand for doing so."""

from dataclasses import dataclass

from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import Problem, Stage
from bss_cli.methods import registry
from bss_cli.separation.clip import separate_clip
from bss_cli.separation.order import OrderKeeper, order_of_direction


def solve(problem: Problem, stage: Stage) -> Estimate:
    estimate = separate_clip(problem, stage)
    if has_own_order(problem, stage):
        return estimate
    return estimate.reordered(order_of_direction(estimate.images, problem.rate, problem.workers))


def has_own_order(problem: Problem, stage: Stage) -> bool:
    is_given = problem.filters is not None or problem.turns is not None or problem.n_channels == 1
    return is_given or registry.traits_of(stage).has_own_order


@dataclass(frozen=True, eq=False)
class Solved(Model):
    """A recording that was short enough to solve whole. Its one block is done."""

    estimate: Estimate
    model: Model | None

    def apply(self, problem: Problem) -> Estimate:
        return self.estimate

    def lasting(self) -> Model | None:
        return self.model and self.model.lasting()


class Afresh(Model):
    """Where the sources move or the filters are known, the method runs on each block, in order of time."""

    def __init__(self, stage: Stage, rate: int) -> None:
        self._stage, self._keeper = stage, OrderKeeper(rate)

    def apply(self, problem: Problem) -> Estimate:
        estimate, start = solve(problem, self._stage), problem.first_sample
        if not has_own_order(problem, self._stage):  # The first block keeps the order of direction.
            estimate = estimate.reordered(
                self._keeper.order(slice(start, start + problem.n_samples), estimate.images)
            )
        return estimate.shifted(start / problem.rate)

    def lasting(self) -> None:
        return None
