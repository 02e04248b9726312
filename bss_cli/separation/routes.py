"""The ways from a problem to one estimate per block, in bounded memory at any length.

A short recording is solved in one piece. Of a long one, a method learns a model from excerpts, which then
filters every block; where the sources move or the filters are known, it runs afresh on every block. A method
with a learner has already seen the whole recording, and its scene separates the blocks.
"""

from collections.abc import Iterator

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Afresh, Problem, Scene, Stage, Whole
from bss_cli.errors import ConfigError
from bss_cli.methods import registry
from bss_cli.models.upper_band import add_upper_band
from bss_cli.separation.clip import separate_clip
from bss_cli.separation.order import OrderKeeper, order_of_direction
from bss_cli.separation.report import Report
from bss_cli.turns import Turns

_EXAMPLE_SECONDS = 5


def in_one_piece(problem: Problem, stage: Stage) -> Iterator[Estimate]:
    yield add_upper_band(problem, _solve(problem, stage))


def by_scene(
    excerpts: Problem, stage: Stage, scene: Scene, whole: Whole, blocks: list[slice]
) -> Iterator[Estimate]:
    order = None
    if scene.turns and not _has_own_order(excerpts, stage):
        order = _order_of_talkers(scene, scene.turns, whole, excerpts.rate)
    for problem in map(whole.problem_at, blocks):
        estimate = scene.apply(problem)
        yield add_upper_band(problem, estimate if order is None else estimate.reordered(order))


def afresh(route: Afresh, whole: Whole, blocks: list[slice], rate: int) -> Iterator[Estimate]:
    return map(route.finish, _solve_each(route.stage, whole, blocks, rate))


def in_blocks(
    excerpts: Problem, stage: Stage, whole: Whole, blocks: list[slice], report: Report
) -> Iterator[Estimate]:
    is_local = excerpts.filters is not None or registry.find(stage["method"]).family in (
        "moving",
        "close_mic",
    )
    learnt = None if is_local else _solve(excerpts, stage)
    if learnt is None or learnt.moving:
        yield from _solve_each(stage, whole, blocks, excerpts.rate)
        return
    report.record(learnt)
    if (model := registry.model_of(excerpts, learnt)) is None:
        raise ConfigError("recording.modeller learns no model. Choose a method that does, such as full-rank.")
    del learnt  # Its images would otherwise stay in memory to the end.
    for problem in map(whole.problem_at, blocks):
        yield add_upper_band(problem, Estimate(model(problem.audio)))


def _solve(problem: Problem, stage: Stage) -> Estimate:
    estimate = separate_clip(problem, stage)
    if _has_own_order(problem, stage):
        return estimate
    return estimate.reordered(order_of_direction(estimate.images, problem.rate, problem.workers))


def _solve_each(stage: Stage, whole: Whole, blocks: list[slice], rate: int) -> Iterator[Estimate]:
    keeper = OrderKeeper(rate)
    for block in blocks:
        problem = whole.problem_at(block)
        estimate = _solve(problem, stage)
        if not _has_own_order(problem, stage):  # The first block keeps the order of direction.
            estimate = estimate.reordered(keeper.order(block, estimate.images))
        yield add_upper_band(problem, estimate).shifted(block.start / rate)


def _order_of_talkers(scene: Scene, turns: Turns, whole: Whole, rate: int) -> Indices:
    """By direction, as each talker's longest turn shows it. Tracks without a talker come last."""
    length = min(_EXAMPLE_SECONDS * rate, whole.n_samples)
    longest = {turn.source: turn for turn in sorted(turns.spans, key=lambda turn: turn.end - turn.start)}
    talkers = np.array(sorted(source for source in longest if source < scene.n_sources), int)

    def example(talker: int) -> Real:
        start = min(max(round(longest[talker].start * rate), 0), whole.n_samples - length)
        return scene.apply(whole.problem_at(slice(start, start + length))).images[talker, [0, -1]]

    order = talkers[order_of_direction(np.stack([example(talker) for talker in talkers]), rate)]
    return np.concatenate([order, np.setdiff1d(np.arange(scene.n_sources), talkers)])


def _has_own_order(problem: Problem, stage: Stage) -> bool:
    is_given = problem.filters is not None or problem.turns is not None or problem.n_channels == 1
    return is_given or registry.find(stage["method"]).family in ("close_mic", "conversation")
