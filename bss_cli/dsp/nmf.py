"""Low-rank spectrograms, one for each source: `basis @ activation`, the paper's w and h."""

from dataclasses import dataclass
from typing import Annotated, Self

import msgspec
import numpy as np

from bss_cli.arrays import Real

# For data near unit level. It keeps silence from dividing by zero, and factors from underflowing.
FLOOR = 1e-12

Components = Annotated[int, msgspec.Meta(ge=1, le=1000)]


@dataclass
class Spectra:
    basis: Real  # (..., bins, components)
    activation: Real  # (..., components, frames)

    @classmethod
    def random(cls, shape: tuple[int, ...], n_components: int, rng: np.random.Generator) -> Self:
        """For spectrograms of `shape`, which is (..., bins, frames)."""
        *stack, n_bins, n_frames = shape
        shapes = (*stack, n_bins, n_components), (*stack, n_components, n_frames)
        return cls(*(rng.random(size, np.float32) + 0.5 for size in shapes))

    @property
    def values(self) -> Real:
        """(..., bins, frames)."""
        product = self.basis @ self.activation
        product += FLOOR
        return product

    def fit(self, target: Real, iterations: int) -> None:
        """Lower the Kullback-Leibler divergence from `target` by multiplicative updates."""
        for _ in range(iterations):
            self.basis *= self._ratio(target) @ self.activation.mT / self.activation.sum(-1)[..., None, :]
            np.maximum(self.basis, FLOOR, out=self.basis)
            self.activation *= self.basis.mT @ self._ratio(target) / self.basis.sum(-2)[..., None]
            np.maximum(self.activation, FLOOR, out=self.activation)

    def _ratio(self, target: Real) -> Real:
        values = self.values
        return np.divide(target, values, out=values)

    def maximise(self, slope: Real) -> None:
        """The E-C and M-C steps (equations 38, 40 and 41), from the free energy's `slope` by `values`.

        A component's posterior power is w h + (w h)^2 slope, so its sums over frames and over bins are
        matrix products, and no array over components, bins and frames is needed.
        """
        basis, activation = self.basis, self.activation
        n_bins, n_frames = slope.shape[-2:]
        self.basis = np.maximum(basis + basis**2 * (slope @ activation.mT) / n_frames, FLOOR)
        ratio = basis / self.basis
        sums = activation * ratio.sum(-2)[..., None] + activation**2 * ((ratio * basis).mT @ slope)
        self.activation = np.maximum(sums / n_bins, FLOOR)
