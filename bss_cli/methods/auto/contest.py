"""Routes compete: each separates the same audio, and one estimate of quality judges them all."""

import functools
import math

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.auto.choice import Choice, Route
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.stages import quality_of
from bss_cli.methods.auto.static import separate_static
from bss_cli.methods.denoising import after_denoising, run_in_noise

_RESERVES_LEAD_DB = 1.5


def run_route(problem: Problem, config: Config, choice: Choice) -> Estimate:
    if choice.stage:
        return run_in_noise(problem, choice.stage)
    static = functools.partial(separate_static, config=config)
    return after_denoising(problem, static) if problem.denoise else static(problem)


def compete(problem: Problem, config: Config, rivals: list[Choice]) -> tuple[Choice, Estimate]:
    """The winner, with every quality on record, and its result. Only the best so far stays in memory."""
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
