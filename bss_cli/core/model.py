"""What was learnt of a scene, as a value that can separate any audio from it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Indices, f32
from bss_cli.dsp.stft import StftSettings

if TYPE_CHECKING:
    from bss_cli.core.estimate import Estimate
    from bss_cli.core.problem import Problem


class Spatial(NamedTuple):
    """Where a model has its sources, in terms of the microphones."""

    stft: StftSettings
    demixing: Complex | None = None  # (bins, sources, channels)
    covariances: Complex | None = None  # (bins, sources, channels, channels), at any scale.
    rate: int | None = None  # That of the transform, if it is not the audio's.


class Model:
    """One that lasts is a frozen dataclass of arrays and plain settings, and is named in `methods.kinds`.

    The rate, the band and the cores come with each `Problem`, and must suit what the model was learnt on.
    """

    def apply(self, problem: "Problem") -> "Estimate":
        raise NotImplementedError

    def lasting(self) -> "Model | None":
        """What of it holds for other recordings of the same scene."""
        return self

    def spatial(self) -> Spatial | None:
        return None

    def reordered(self, order: Indices) -> "Model":
        """With source `order[k]` in place K."""
        return Adjusted(self, order, 1.0)

    def scaled(self, gain: float) -> "Model":
        """The same model for audio that is `gain` times as loud."""
        return Adjusted(self, None, float(gain))


@dataclass(frozen=True, eq=False)
class Adjusted(Model):
    inner: Model
    order: Indices | None
    level: float

    def apply(self, problem: "Problem") -> "Estimate":
        if self.level == 1:
            estimate = self.inner.apply(problem)
        else:
            level = f32(self.level)
            estimate = self.inner.apply(problem.with_same_sound(problem.audio / level))
            estimate = estimate.map_signals(lambda signal: level * signal)
        return estimate if self.order is None else estimate.reordered(self.order)

    def lasting(self) -> Model | None:
        inner = self.inner.lasting()
        return inner and replace(self, inner=inner)

    def spatial(self) -> Spatial | None:
        if (spatial := self.inner.spatial()) is None or self.order is None:
            return spatial
        demixing, covariances = (None if part is None else part[:, self.order] for part in spatial[1:3])
        return spatial._replace(demixing=demixing, covariances=covariances)

    def reordered(self, order: Indices) -> Model:
        return replace(self, order=order if self.order is None else self.order[order])

    def scaled(self, gain: float) -> Model:
        return replace(self, level=self.level * float(gain))


def check_shapes(*pairs: tuple[np.ndarray, tuple[int, ...]]) -> None:
    """Kernels check no bounds, so arrays that may have come from a file must fit each other."""
    for array, shape in pairs:
        if array.shape != shape:
            raise ValueError(f"an array is shaped {array.shape}, and should be {shape}")
