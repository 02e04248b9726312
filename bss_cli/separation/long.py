"""Recordings of any length in bounded memory, by one of two routes.

Where the sources stay put, the method runs once on excerpts and the model that it learnt filters the rest.
Where they move, or the filters are known, the method runs on every block.
"""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

from bss_cli.arrays import Indices, Real
from bss_cli.methods.problem import Estimate, Problem, Separator, Stage
from bss_cli.separation.bands import add_upper_band
from bss_cli.separation.blocks import OrderKeeper
from bss_cli.separation.clip import retime_tracks, separate_clip

# The problem posed by a range of the recording's samples.
ProblemAt = Callable[[slice], Problem]


def learn_separator(excerpts: Problem, estimate: Estimate) -> Separator:
    """The method's own model if it offers one, or else spatial covariances fitted to its images."""
    if estimate.separator:
        return estimate.separator
    from bss_cli.methods.underdetermined import full_rank  # Loads kernels that short recordings never need.

    return full_rank.learn_separator(excerpts, estimate.images)


def apply_to_blocks(separator: Separator, problem_at: ProblemAt, blocks: list[slice]) -> Iterator[Estimate]:
    for problem in map(problem_at, blocks):
        yield Estimate(add_upper_band(problem, separator(problem.audio)))


def solve_blocks(stage: Stage, problem_at: ProblemAt, blocks: list[slice], rate: int) -> Iterator[Estimate]:
    keeper = OrderKeeper(rate)
    for block in blocks:
        problem = problem_at(block)
        estimate = separate_clip(problem, stage)
        if problem.filters is None:
            estimate = reorder(estimate, keeper.order(block, estimate.images))
        details = retime_tracks(estimate.details, lambda seconds, start=block.start: seconds + start / rate)  # type: ignore[misc]
        yield dataclasses.replace(estimate, images=add_upper_band(problem, estimate.images), details=details)


def reorder(estimate: Estimate, order: Indices) -> Estimate:
    """The same estimate with source `order[k]` in place K."""
    details, separator = estimate.details, estimate.separator
    if tracks := details.get("tracks"):
        details = details | {"tracks": tracks | {"delay_ms": [tracks["delay_ms"][k] for k in order]}}

    def reordered(audio: Real) -> Real:
        assert separator
        return separator(audio)[order]

    return dataclasses.replace(
        estimate, images=estimate.images[order], details=details, separator=separator and reordered
    )


def extend_tracks(details: dict[str, Any], later: dict[str, Any]) -> None:
    """Add to the tracks in `details` the part of a later block's that lies beyond them."""
    if "tracks" not in later:
        return
    added = later["tracks"]
    tracks = details.setdefault("tracks", {"seconds": [], "delay_ms": [[] for _ in added["delay_ms"]]})
    known = sum(time <= tracks["seconds"][-1] for time in added["seconds"]) if tracks["seconds"] else 0
    for ours, theirs in zip(
        [tracks["seconds"], *tracks["delay_ms"]], [added["seconds"], *added["delay_ms"]], strict=True
    ):
        ours.extend(theirs[known:])
