"""Adapting the stages of a config to a recording, running them in a chain, and judging the result."""

import dataclasses

import numpy as np

from bss_cli.analysis.quality.meter import QualityMeter
from bss_cli.config import check, merge
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods import registry

_HEARD = 0.03  # Of the loudest output's energy. A fainter one, such as a silent talker's, counts for less.
_SETBACK_DB = 1  # Less could be the estimate's own error.


def window_of(stage: Stage, rate: int) -> int:
    """The length of the stage's window, in ms."""
    length, _ = check(stage["stft"], StftSettings, stage["method"]).in_samples(rate)
    return max(round(1000 * length / rate), 1)


def with_window(stage: Stage, window_ms: int) -> Stage:
    return merge(stage, {"stft": {"length": f"{window_ms}ms"}})


def quality_of(problem: Problem, estimate: Estimate) -> float:
    """The estimated SDR in dB."""
    meter = QualityMeter(problem.rate, problem.workers)
    meter.add(problem.audio, estimate.images)
    energies = np.square(estimate.images[:, 0], dtype=float).sum(axis=1) + 1e-30
    return float(np.average(meter.sdr(), weights=np.minimum(energies, _HEARD * energies.max())))


def refine(problem: Problem, estimate: Estimate, stage: Stage) -> Estimate:
    """Run the stage from this result, in place of its own `start`."""
    return registry.run(dataclasses.replace(problem, start=estimate), stage)


def refine_while_better(
    problem: Problem, estimate: Estimate, chain: list[Stage], good_db: float
) -> tuple[Estimate, list[Stage]]:
    """The result, and the stages that were kept. Refining a good result is safe, and is not checked."""
    quality, kept = quality_of(problem, estimate) if chain else good_db, []
    for stage in chain:
        refined = refine(problem, estimate, stage)
        after = quality if quality >= good_db else quality_of(problem, refined)
        if after >= quality - _SETBACK_DB:
            estimate, quality = refined, after
            kept.append(stage)
        del refined
    return estimate, kept
