"""The default method: a chain of the others."""

import dataclasses

from bss_cli.methods import registry
from bss_cli.methods.problem import Estimate, MethodConfig, Problem, Stage


class Config(MethodConfig, frozen=True):
    chain: Stage


def separate(problem: Problem, config: Config) -> Estimate:
    estimate = registry.run(problem, config.chain)
    return dataclasses.replace(estimate, note=f"auto chose {config.chain['method']}")
