"""The path shared by methods that learn one demixing matrix per bin. Only the solver differs."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Count, NonNegative
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import WhiteningKind, adjoint, main_direction, whiten
from bss_cli.models.alignment import Alignment, source_order


class DeterminedConfig(MethodConfig, frozen=True):
    stft: StftSettings
    whitening: WhiteningKind
    iterations: Count
    tolerance: NonNegative
    alignment: Alignment
    start: Stage | None

    @property
    def oracle(self) -> bool:
        return self.alignment == "oracle"


class Solution(NamedTuple):
    demixing: Complex  # (bins, sources, components)
    convergence: list[float]  # One value per iteration run.


# Takes the whitened mixture (bins, components, frames) and the first demixing matrices.
Solver = Callable[[Complex, Complex], Solution]


def separate_by_demixing(
    problem: Problem, config: DeterminedConfig, solve: Solver, n_components: int | None = None
) -> Estimate:
    """Whiten, solve, project back and align. PCA keeps `n_components`, by default one per source."""
    stft = problem.stft(config.stft)
    whitening = whiten(
        stft.analyse(problem.audio), n_components or problem.n_sources, config.whitening, problem.workers
    )
    demixing, convergence = solve(whitening.white, _first_demixing(problem, stft, whitening.white))
    mixing = whitening.inverse @ back_projection(demixing)
    outputs = demixing @ whitening.white

    power = np.sum(np.abs(mixing) ** 2, axis=1)[:, :, None] * (outputs.real**2 + outputs.imag**2)
    order = source_order(problem, stft, config.alignment, power, mixing)
    bins = np.arange(len(order))[:, None]
    steering, demixing = mixing.swapaxes(1, 2)[bins, order], (demixing @ whitening.forward)[bins, order]
    return Estimate(
        _images(stft, steering, outputs[bins, order]),
        len(convergence),
        convergence,
        model=Demixer(config.stft, demixing, steering),
    )


def back_projection(demixing: Complex) -> Complex:
    """The mixing matrices that best explain white data from the outputs: the inverse, if there is one."""
    precise = demixing.astype(np.complex128)
    gram = precise @ adjoint(precise)
    ridge = (1e-12 * np.einsum("fnn->fn", gram).real + 1e-30)[:, :, None] * np.eye(gram.shape[1])
    return adjoint(np.linalg.solve(gram + ridge, precise)).astype(np.complex64)


def _first_demixing(problem: Problem, stft: Stft, white: Complex) -> Complex:
    """The identity, or the unit-norm filters that come closest to each image of the start."""
    n_bins, n_components, _ = white.shape
    identity = np.tile(np.eye(problem.n_sources, n_components, dtype=np.complex64), (n_bins, 1, 1))
    if problem.start is None:
        return identity
    crosses = (white @ adjoint(stft.analyse(image)) for image in problem.start.images)
    filters = np.stack([main_direction(cross).conj() for cross in crosses], axis=1)
    return (filters + 1e-3 * identity).astype(np.complex64)  # Silent bins would give equal rows.


def _images(stft: Stft, steering: Complex, outputs: Complex) -> Real:
    """`steering` is (bins, sources, channels) and `outputs` (bins, sources, frames)."""
    return stft.synthesise_each(steering.shape[1:], lambda k, m: (steering[:, k, m, None] * outputs[:, k]).T)


@dataclasses.dataclass(frozen=True, eq=False)
class Demixer(Model):
    stft: StftSettings
    demixing: Complex  # (bins, sources, channels)
    steering: Complex  # (bins, sources, channels)

    def apply(self, problem: Problem) -> Estimate:
        stft = problem.stft(self.stft)
        return Estimate(_images(stft, self.steering, self.demixing @ stft.analyse(problem.audio)))

    def spatial(self) -> Spatial:
        return Spatial(self.stft, self.demixing, self.steering[..., None] * self.steering[:, :, None].conj())
