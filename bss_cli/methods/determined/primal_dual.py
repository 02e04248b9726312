"""Primal-dual splitting with a time-frequency mask for a source model (Yatabe and Kitamura, Algorithm 5).

    demixing  w        dual  y        outputs  z        white data  X, scaled to unit spectral norm

The mask ties the bins of a frame together, and the rest of an iteration ties the frames of a bin. So threads
share spans of frames for the one, and blocks of bins for the other.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.config import Positive
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.determined import primal_dual_kernels as kernels
from bss_cli.models.demixing import DeterminedConfig, Solution, separate_by_demixing
from bss_cli.runtime.lanes import COMPLEX, REAL, WIDTH, Blocks, from_blocks, presence, to_blocks, zeros
from bss_cli.runtime.parallel import slices

_POINTS_PER_SPAN = 90_000


class PrimalDualConfig(DeterminedConfig, frozen=True):
    primal_step: Positive  # mu_1
    dual_step: Positive  # mu_2
    relaxation: Annotated[float, msgspec.Meta(gt=0, lt=2)]  # alpha

    def __post_init__(self) -> None:
        if self.primal_step * self.dual_step > 1 + 1e-3:
            raise ValueError("primal_step times dual_step must not exceed 1, or the solver diverges")


@dataclass(frozen=True)
class Span:
    """What a mask sees of z. It replaces `power` by its gains, from 0 to 1."""

    frames: slice
    n_bins: int
    outputs: Blocks  # (blocks, frames, sources)
    power: Real  # (frames, sources, bins), and then zeros that fill the last block.


Mask = Callable[[Span], None]


def separate_with_mask(
    problem: Problem, config: PrimalDualConfig, mask: Mask, *, needs_all_frames: bool = False
) -> Estimate:
    solver = functools.partial(solve, problem, config, mask, needs_all_frames)
    return separate_by_demixing(problem, config, solver)


def solve(
    problem: Problem,
    config: PrimalDualConfig,
    mask: Mask,
    needs_all_frames: bool,
    white: Complex,
    first_demixing: Complex,
) -> Solution:
    """Iterate until the filters turn by less than `config.tolerance` radians in two iterations.

    Their gain and phase are free to drift, and some masks settle into a small swing between two states.
    """
    n_bins, n_sources, n_frames = white.shape
    spans = [slice(0, n_frames)] if needs_all_frames else _spans(n_frames, n_sources * n_bins)
    data = to_blocks(white.swapaxes(1, 2) / f32(np.sqrt(n_frames)), COMPLEX)  # Equation 32.
    for part in ("real", "imag"):
        data[part][-1, ..., (n_bins - 1) % WIDTH + 1 :] = 0
    dual, power = zeros(data.shape, COMPLEX), zeros((n_frames, n_sources, len(data)), REAL)
    demixing, true_bins = to_blocks(first_demixing, COMPLEX), presence(n_bins)
    proposal, earlier = zeros(demixing.shape, COMPLEX), [demixing.copy(), demixing.copy()]
    steps = np.array([config.primal_step, config.dual_step, config.relaxation], f32)
    views = [Span(frames, n_bins, dual[:, frames], power[frames].view(f32)) for frames in spans]
    tasks = slices(len(data), -(-len(data) // (2 * problem.workers.jobs)))

    def iterate(task: slice) -> None:
        kernels.iterate(task.start, task.stop, data, dual, demixing, proposal, power, steps)

    convergence: list[float] = []
    for iteration in range(config.iterations):
        if iteration:
            problem.workers.map(mask, views)
        problem.workers.map(iterate, tasks)
        turn = kernels.total_turn(demixing, earlier[iteration % 2], true_bins)
        convergence.append(turn / (n_bins * n_sources))
        problem.progress(iteration + 1, config.iterations)
        if iteration >= 2 and convergence[-1] < config.tolerance:  # The first steps only scale them.
            break
    return Solution(from_blocks(demixing, n_bins), convergence)


def _spans(n_frames: int, points_per_frame: int) -> list[slice]:
    """A multiple of four, to share evenly. It ignores the number of jobs, so that all round alike."""
    n_spans = 4 * -(-n_frames * points_per_frame // (4 * _POINTS_PER_SPAN))
    return slices(n_frames, -(-n_frames // n_spans))
