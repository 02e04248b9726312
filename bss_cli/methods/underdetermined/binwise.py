"""Bin-wise clustering (Sawada, Araki and Makino, 2011), with complex angular Gaussians as the classes.

Where one source dominates a time-frequency point, the direction of the channel vector tells which.
"""

from typing import Literal

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.dsp.alignment import reorder
from bss_cli.dsp.angular_kernel import cluster
from bss_cli.dsp.images import masked_images, powers_of
from bss_cli.dsp.masks import power, shares
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import Whitening, whiten
from bss_cli.models.alignment import Alignment, source_order
from bss_cli.models.coupling import Coupling, couple


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    iterations: PositiveCount
    tolerance: NonNegative
    alignment: Alignment
    coupling: Coupling
    mask: Literal["soft", "binary"]
    start: Stage | None

    @property
    def oracle(self) -> bool:
        return self.alignment == "oracle"


def separate(problem: Problem, config: Config) -> Estimate:
    """Cluster each bin, align the bins, and cluster again with the other bins' verdict as the prior."""
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    loudness = power(mixture)[:, None]
    whitening = whiten(mixture, min(problem.n_channels, max(problem.n_sources, 2)), workers=problem.workers)

    masks, shapes, changes = problem.workers.map_bins(
        cluster,
        [whitening.white, _first_masks(problem, stft)],
        True,
        config.iterations,
        config.tolerance,
        progress=problem.progress,
    )
    order = source_order(problem, stft, config.alignment, masks * loudness, _steering(whitening, shapes))
    masks = couple(stft, whitening.white, reorder(masks, order), loudness, config.coupling, config.tolerance)

    if config.mask == "binary":
        masks = (masks.argmax(axis=1)[:, None] == np.arange(problem.n_sources)[:, None]).astype(np.float32)
    convergence = np.trim_zeros(changes.mean(axis=0), "b").tolist()
    return Estimate(masked_images(stft, masks, mixture), len(convergence), convergence)


def _first_masks(problem: Problem, stft: Stft) -> Real:
    if problem.start:
        return shares(powers_of(stft, problem.start.images))
    return shares(problem.rng().random((len(stft.frequencies), problem.n_sources, stft.n_frames), np.float32))


def _steering(whitening: Whitening, shapes: Complex) -> Complex:
    """Each class's main direction at the microphones (bins, channels, sources), by the power method."""
    squared = shapes @ shapes
    strongest = np.einsum("fkii->fki", squared).real.argmax(axis=-1)
    column = np.take_along_axis(squared, strongest[..., None, None], axis=-1)
    return whitening.inverse @ (squared @ column)[..., 0].swapaxes(1, 2)
