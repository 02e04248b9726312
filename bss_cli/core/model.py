"""What a method has learnt of a scene, as a value that can separate more audio from it."""

import dataclasses
from collections.abc import Callable

from bss_cli.arrays import Indices, Real

# Any function from audio (channels, samples) to images. A plug-in may offer one in place of a `Model`.
Separator = Callable[[Real], Real]


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A subclass holds the parameters, and gives `images` in its own order, of audio at unit level."""

    order: Indices | None = None
    level: float = 1.0

    def images(self, audio: Real) -> Real:
        raise NotImplementedError

    def __call__(self, audio: Real) -> Real:
        images = self.images(audio) if self.level == 1 else self.level * self.images(audio / self.level)
        return images if self.order is None else images[self.order]

    def reordered(self, order: Indices) -> "Model":
        return dataclasses.replace(self, order=order if self.order is None else self.order[order])

    def scaled(self, gain: float) -> "Model":
        """The same model for audio that is `gain` times as loud."""
        return dataclasses.replace(self, level=self.level * float(gain))


@dataclasses.dataclass(frozen=True, eq=False)
class _Function(Model):
    function: Separator

    def images(self, audio: Real) -> Real:
        return self.function(audio)


def as_model(separator: Separator) -> Model:
    return separator if isinstance(separator, Model) else _Function(separator)
