"""The model of a recording in which there is nothing to tell apart."""

from dataclasses import dataclass

import numpy as np

from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import Problem


@dataclass(frozen=True)
class Undivided(Model):
    """All goes to the first source."""

    n_sources: int

    def apply(self, problem: Problem) -> Estimate:
        return Estimate(np.eye(self.n_sources, 1, dtype=np.float32)[..., None] * problem.audio, model=self)
