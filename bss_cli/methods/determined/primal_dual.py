"""Primal-dual splitting with a time-frequency mask for a source model (Yatabe and Kitamura, Algorithm 5).

    demixing  w        dual  y        outputs  z        white data  X, scaled to unit spectral norm

Inside the solver arrays are planes (see `dsp.planes`), and the frames are cut into blocks that fit the
processor's cache. Each block goes through lines 5 to 7 and the next line 4's X^H y in one visit.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Positive
from bss_cli.dsp.planes import from_planes, to_planes
from bss_cli.methods.determined import primal_dual_kernels as kernels
from bss_cli.methods.determined.demixing import DeterminedConfig, Solution, separate_by_demixing
from bss_cli.methods.determined.log_det_prox import log_det_prox
from bss_cli.methods.problem import Estimate, Problem
from bss_cli.parallel import slices

_POINTS_PER_BLOCK = 90_000


class PrimalDualConfig(DeterminedConfig, frozen=True):
    primal_step: Positive  # mu_1
    dual_step: Positive  # mu_2
    relaxation: Annotated[float, msgspec.Meta(gt=0, lt=2)]  # alpha

    def __post_init__(self) -> None:
        if self.primal_step * self.dual_step > 1 + 1e-3:
            raise ValueError("primal_step times dual_step must not exceed 1, or the solver diverges")


@dataclass(frozen=True)
class Block:
    """What a mask sees of z."""

    frames: slice
    outputs: Real  # (frames, sources, 2, bins)
    power: Real  # (frames, sources, bins); the mask may overwrite it.


# Returns gains from 0 to 1 shaped like `Block.power`, as float32.
Mask = Callable[[Block], Real]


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
    """Iterate until the demixing matrices change by less than `config.tolerance` of their size."""
    n_bins, n_sources, n_frames = white.shape
    data = to_planes(white.swapaxes(1, 2)) / np.float32(np.sqrt(n_frames))  # Equation 32, for white data.
    dual, outputs = np.zeros_like(data), np.empty_like(data)
    power = np.empty((n_frames, n_sources, n_bins), np.float32)
    demixing = to_planes(first_demixing)
    proposal, extrapolated = np.empty_like(demixing), np.empty_like(demixing)
    relaxation = np.float32(config.relaxation)

    blocks = [slice(0, n_frames)] if needs_all_frames else _frame_blocks(n_frames, n_sources * n_bins)
    correlations = np.zeros((len(blocks), *demixing.shape), np.float32)

    def update_dual(index: int) -> None:
        frames = blocks[index]
        block = Block(frames, outputs[frames], power[frames])
        kernels.demix(extrapolated, data[frames], dual[frames], block.outputs, block.power)
        kernels.reject(
            mask(block), block.outputs, relaxation, data[frames], dual[frames], correlations[index]
        )

    convergence: list[float] = []
    while len(convergence) < config.iterations:
        kernels.descend(demixing, correlations, np.float32(config.primal_step * config.dual_step), proposal)
        log_det_prox(proposal, config.primal_step)
        convergence.append(kernels.advance(proposal, relaxation, demixing, extrapolated))
        problem.workers.map(update_dual, range(len(blocks)))
        problem.progress(len(convergence), config.iterations)
        if convergence[-1] < config.tolerance:
            break
    return Solution(from_planes(demixing), convergence)


def _frame_blocks(n_frames: int, points_per_frame: int) -> list[slice]:
    """A multiple of four, to share evenly. It ignores the number of jobs, so that sums round alike."""
    n_blocks = 4 * -(-n_frames * points_per_frame // (4 * _POINTS_PER_BLOCK))
    return slices(n_frames, max(-(-n_frames // n_blocks), 8))
