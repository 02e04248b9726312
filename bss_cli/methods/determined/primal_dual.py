"""Primal-dual splitting with a time-frequency mask for a source model (Yatabe and Kitamura, Algorithm 5).

    demixing  w        dual  y        outputs  z        white data  X, scaled to unit spectral norm

The frames are cut into spans that fit the processor's cache. Each span goes through lines 5 to 7 and the
next line 4's X^H y in one visit, and threads share the spans.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Positive
from bss_cli.dsp.lanes import COMPLEX, REAL, WIDTH, Blocks, from_blocks, presence, to_blocks, zeros
from bss_cli.methods.determined import primal_dual_kernels as kernels
from bss_cli.methods.determined.log_det_prox import log_det_prox
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import Problem
from bss_cli.methods.shared.demixing import DeterminedConfig, Solution, separate_by_demixing
from bss_cli.parallel import slices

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
    scaled = np.pad(white / np.float32(np.sqrt(n_frames)), [(0, -n_bins % WIDTH), (0, 0), (0, 0)])  # Eq. 32
    data = [to_blocks(scaled[..., frames].swapaxes(1, 2), COMPLEX) for frames in spans]
    dual = [zeros(part.shape, COMPLEX) for part in data]
    demixing, true_bins = to_blocks(first_demixing, COMPLEX), presence(n_bins)
    proposal, correlations = zeros(demixing.shape, COMPLEX), zeros((len(spans), *demixing.shape), COMPLEX)
    step, relaxation = np.float32(config.primal_step * config.dual_step), np.float32(config.relaxation)

    def update_dual(index: int) -> None:
        x, y = data[index], dual[index]
        power = np.empty((x.shape[1], n_sources, len(x)), REAL)
        kernels.demix(proposal, x, y, power)
        mask(Span(spans[index], n_bins, y, power.view(np.float32)))
        kernels.reject(power, relaxation, proposal, x, y, correlations[index])

    convergence: list[float] = []
    recent = (demixing.copy(),) * 2
    while len(convergence) < config.iterations:
        kernels.descend(demixing, correlations, step, proposal)
        log_det_prox(proposal, config.primal_step)
        kernels.advance(proposal, relaxation, demixing)
        problem.workers.map(update_dual, range(len(spans)))
        convergence.append(kernels.total_turn(demixing, recent[0], true_bins) / (n_bins * n_sources))
        recent = recent[1], demixing.copy()
        problem.progress(len(convergence), config.iterations)
        if len(convergence) > 2 and convergence[-1] < config.tolerance:  # The first steps only scale them.
            break
    return Solution(from_blocks(demixing, n_bins), convergence)


def _spans(n_frames: int, points_per_frame: int) -> list[slice]:
    """A multiple of four, to share evenly. It ignores the number of jobs, so that sums round alike."""
    n_spans = 4 * -(-n_frames * points_per_frame // (4 * _POINTS_PER_SPAN))
    return slices(n_frames, max(-(-n_frames // n_spans), 8))
