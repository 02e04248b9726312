"""The small regression that turns clues into a figure. The scripts that calibrate it store it as JSON."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from bss_cli.arrays import Real


class Network(NamedTuple):
    """One hidden layer. Clues beyond the range that it was fitted on count as its ends."""

    lowest: Real
    highest: Real
    inner: Real  # (clues, units)
    inner_offset: Real
    outer: Real  # (units,)
    outer_offset: Real

    def __call__(self, clues: Real) -> Real:
        """(..., clues) to (...)."""
        hidden = np.tanh(np.clip(clues, self.lowest, self.highest) @ self.inner + self.inner_offset)
        return hidden @ self.outer + self.outer_offset

    def chance(self, clues: Real) -> Real:
        """Of a network that gives log odds."""
        return (1 + np.tanh(self(clues) / 2)) / 2

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{name: np.array(values) for name, values in stored.items()})

    def as_json(self) -> dict[str, Any]:
        return {name: np.round(values, 4).tolist() for name, values in self._asdict().items()}
