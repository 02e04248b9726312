"""Multichannel NMF by EM (Ozerov and Fevotte 2010), block by block: the baseline of `vem`.

Each block of frames has its own mixing matrix and noise, and all share the spectra's bases
(Kounades-Bastian et al. 2016, section V-A3). With one block this is the ordinary static method.
"""

from dataclasses import dataclass

import numpy as np

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.moving.model import State
from bss_cli.methods.moving.refinement import RefinementConfig, refine, time_blocks
from bss_cli.methods.moving.source_kernels import estimate_mixing, estimate_noise
from bss_cli.runtime.lanes import Blocks


def separate(problem: Problem, config: RefinementConfig) -> Estimate:
    return refine(problem, config, Piecewise(time_blocks(problem, config)), uncertainty=0.0)


@dataclass(frozen=True)
class Piecewise:
    """Mixing matrices that are parameters, constant over each of `spans`."""

    spans: list[slice]

    def update(self, index: int, block: State, moments: Blocks) -> None:
        scratch = np.empty_like(moments[:1])
        for span in self.spans:
            mixture, sources = block.mixture[span], block.sources[span]
            mixing, gram = block.mixing[span], block.gram[span]
            estimate_mixing(mixture, sources, moments[span], scratch, mixing, gram)
            estimate_noise(
                mixture, mixing, gram, sources, moments[span], block.noise_floor, block.noise[span]
            )

    def finish_iteration(self) -> float:
        """Parameters have no posterior, so the free energy is the log-likelihood itself."""
        return 0.0
