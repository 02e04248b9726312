"""Recordings of any length in bounded memory, by one of two routes.

Where the sources stay put, the method runs once on excerpts and the model that it learnt filters the rest.
Where they move, or the filters are known, the method runs on every block.
"""

import dataclasses
from collections.abc import Callable, Iterator

from bss_cli.methods.estimate import Estimate
from bss_cli.methods.model import Separator
from bss_cli.methods.problem import Problem, Stage
from bss_cli.separation.bands import add_upper_band
from bss_cli.separation.clip import separate_clip
from bss_cli.separation.order import OrderKeeper, in_order_of_direction

# The problem posed by a range of the recording's samples.
ProblemAt = Callable[[slice], Problem]


def apply_to_blocks(separator: Separator, problem_at: ProblemAt, blocks: list[slice]) -> Iterator[Estimate]:
    for problem in map(problem_at, blocks):
        yield Estimate(add_upper_band(problem, separator(problem.audio)))


def solve_blocks(stage: Stage, problem_at: ProblemAt, blocks: list[slice], rate: int) -> Iterator[Estimate]:
    keeper = OrderKeeper(rate)
    for block in blocks:
        problem = problem_at(block)
        estimate = separate_clip(problem, stage)
        if problem.filters is None:
            estimate = in_order_of_direction(estimate, rate)  # The first block keeps this order.
            estimate = estimate.reordered(keeper.order(block, estimate.images))
        yield dataclasses.replace(estimate, images=add_upper_band(problem, estimate.images)).shifted(
            block.start / rate
        )
