"""Routes compete: each separates the same audio, and one estimate of quality judges them all."""

import functools

import numpy as np

from bss_cli.methods.auto.choice import Choice, Route
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.static import separate_static
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import Problem
from bss_cli.methods.shared.denoising import after_denoising, run_in_noise
from bss_cli.methods.shared.quality.meter import QualityMeter

_HEARD = 0.03  # Of the loudest output's energy. A fainter one, such as a silent talker's, counts for less.


def quality_of(problem: Problem, estimate: Estimate) -> float:
    """The estimated SDR in dB."""
    meter = QualityMeter(problem.rate)
    meter.add(problem.audio, estimate.images)
    energies = np.square(estimate.images[:, 0], dtype=float).sum(axis=1) + 1e-30
    return float(np.average(meter.sdr(), weights=np.minimum(energies, _HEARD * energies.max())))


def run_route(problem: Problem, config: Config, choice: Choice) -> Estimate:
    if choice.stage:
        return run_in_noise(problem, choice.stage)
    static = functools.partial(separate_static, config=config)
    return after_denoising(problem, static) if problem.denoise else static(problem)


def compete(problem: Problem, config: Config, rivals: list[Choice]) -> tuple[Choice, Estimate]:
    """The winner, with every quality on record, and its result. Only the best so far stays in memory."""
    qualities: dict[Route, float] = {}
    for choice in rivals:
        estimate = run_route(problem, config, choice)
        quality = quality_of(problem, estimate)
        if not qualities or quality > max(qualities.values()):
            winner, result = choice, estimate
        qualities[choice.route] = quality
        del estimate
    return winner.after(qualities), result
