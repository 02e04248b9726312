"""Routes compete: each separates the same audio, and one estimate of quality judges them all."""

import functools
import math

import numpy as np

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.auto.choice import Choice, Route
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.evidence import FEW_SOURCES
from bss_cli.methods.auto.stages import quality_of
from bss_cli.methods.auto.static import separate_static
from bss_cli.methods.denoising import MOST_SOURCES, after_denoising, denoise, run_in_noise

_RESERVES_LEAD_DB = 1.5
_MUCH_NOISE = (
    0.03  # Of the power. The static route would then take what is left of it for a part of a source.
)


def run_route(problem: Problem, config: Config, choice: Choice) -> Estimate:
    if choice.stage:
        return run_in_noise(problem, choice.stage)
    static = functools.partial(separate_static, config=config)
    return after_denoising(problem, static) if problem.denoise else static(problem)


def compete(problem: Problem, config: Config, rivals: list[Choice]) -> tuple[Choice, Estimate]:
    """The winner, with every quality on record, and its result. Only the best so far stays in memory."""
    if share_their_work(problem, rivals):
        return _compete_in_noise(problem, config, *rivals)
    qualities: dict[Route, float] = {}
    best = -math.inf
    for choice in sorted(rivals, key=lambda choice: choice.is_reserve):
        if choice.is_reserve and best >= config.thresholds.good_db:
            break
        estimate = run_route(problem, config, choice)
        qualities[choice.route] = quality_of(problem, estimate)
        if (standing := qualities[choice.route] - _RESERVES_LEAD_DB * choice.is_reserve) > best:
            winner, result, best = choice, estimate, standing
        del estimate
    return winner.after(qualities), result


def share_their_work(problem: Problem, rivals: list[Choice]) -> bool:
    """Whether the static route would begin by running its only rival, as the denoiser."""
    stages = [choice.stage for choice in rivals]
    return problem.denoise and problem.n_sources <= MOST_SOURCES and stages == [None, problem.denoiser]


def _compete_in_noise(
    problem: Problem, config: Config, static: Choice, noisy: Choice
) -> tuple[Choice, Estimate]:
    are_few = problem.n_sources <= FEW_SOURCES
    cleaned = denoise(problem, only_sum=not are_few)
    qualities: dict[Route, float] = {noisy.route: quality_of(problem, cleaned)}
    noise = problem.in_band(problem.audio[:1])[0] - cleaned.images[:, 0].sum(axis=0)
    is_much = np.vdot(noise, noise) > _MUCH_NOISE * np.vdot(problem.audio[0], problem.audio[0])
    if are_few and is_much:
        return noisy.after(qualities), cleaned
    parted = after_denoising(problem, functools.partial(separate_static, config=config), cleaned)
    qualities[static.route] = quality_of(problem, parted)
    # The estimate flatters a filter that has parted many sources badly.
    if (are_few or is_much) and qualities[noisy.route] - _RESERVES_LEAD_DB > qualities[static.route]:
        return noisy.after(qualities), cleaned
    return static.after(qualities), parted
