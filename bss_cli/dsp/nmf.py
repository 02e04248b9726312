"""Non-negative matrix factorisation of spectrograms, by multiplicative updates."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import msgspec
import numpy as np

from bss_cli.arrays import Real, f32

# For data near unit level. It keeps silence from dividing by zero, and factors from underflowing.
FLOOR = 1e-12

Components = Annotated[int, msgspec.Meta(ge=1, le=1000)]
Divergence = Literal["squares", "kullback-leibler", "itakura-saito"]


@dataclass
class Spectra:
    basis: Real  # (..., bins, components)
    activation: Real  # (..., components, frames)

    @classmethod
    def random(cls, shape: tuple[int, ...], n_components: int, rng: np.random.Generator) -> Self:
        """For spectrograms of `shape`, which is (..., bins, frames)."""
        *stack, n_bins, n_frames = shape
        shapes = (*stack, n_bins, n_components), (*stack, n_components, n_frames)
        return cls(*(rng.random(size, f32) + 0.5 for size in shapes))

    @property
    def values(self) -> Real:
        """(..., bins, frames)."""
        product = self.basis @ self.activation
        product += FLOOR
        return product

    def fit(self, target: Real, iterations: int, divergence: Divergence = "kullback-leibler") -> None:
        for _ in range(iterations):
            self.update_basis(target, divergence)
            self.update_activation(target, divergence)

    def update_basis(self, target: Real, divergence: Divergence) -> None:
        rise, fall = self._gradient_parts(target, divergence, (1, target.shape[-1]))
        self.basis = np.maximum(self.basis * (rise @ self.activation.mT) / (fall @ self.activation.mT), FLOOR)

    def update_activation(self, target: Real, divergence: Divergence, exponent: float = 1) -> None:
        """An `exponent` of a half is slower, but can never raise the Itakura-Saito divergence."""
        rise, fall = self._gradient_parts(target, divergence, (target.shape[-2], 1))
        step = (self.basis.mT @ rise) / (self.basis.mT @ fall)
        self.activation = np.maximum(self.activation * step**exponent, FLOOR)

    def _gradient_parts(
        self, target: Real, divergence: Divergence, line: tuple[int, int]
    ) -> tuple[Real, Real]:
        """What pulls the values up, and what pulls them down. Where that is constant, one `line` of it."""
        values = self.values
        if divergence == "squares":
            return target, values
        if divergence == "kullback-leibler":
            return np.divide(target, values, out=values), np.ones(line, values.dtype)
        precision = 1 / values
        return target * precision**2, precision
