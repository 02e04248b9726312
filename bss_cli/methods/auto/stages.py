"""Adapting the stages of a config to a recording, and running them in a chain."""

import dataclasses

from bss_cli.config import check, merge
from bss_cli.dsp.stft import StftSettings
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import Problem, Stage


def fits(problem: Problem, stage: Stage) -> bool:
    """Whether every method in the stage takes this many channels and sources."""
    try:
        for inner in registry.stages(stage):
            registry.find(inner["method"]).check_fits(problem.n_channels, problem.n_sources)
    except UnsuitableError:
        return False
    return True


def window_of(stage: Stage, rate: int) -> int:
    """The length of the stage's window, in ms."""
    length, _ = check(stage["stft"], StftSettings, stage["method"]).in_samples(rate)
    return max(round(1000 * length / rate), 1)


def with_window(stage: Stage, window_ms: int) -> Stage:
    return merge(stage, {"stft": {"length": f"{window_ms}ms"}})


def refine(problem: Problem, estimate: Estimate, chain: list[Stage]) -> Estimate:
    """Run each stage from the result of the one before, in place of its own `start`."""
    for stage in chain:
        estimate = registry.run(dataclasses.replace(problem, start=estimate), stage)
    return estimate
