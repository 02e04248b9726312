"""How many seconds are held at once, so that memory stays bounded at any size of array.

What takes memory is the images: one signal for every source at every channel. The counts below are the most
copies that any built-in method holds, as `scripts/benchmark.py memory_all` checks.
"""

from typing import NamedTuple

from bss_cli.separation.request import RecordingSettings

_BYTES_PER_CHANNEL = 150 * 2**20  # With the interpreter, under 1.5 GiB for 8 channels and 3 GiB for 16.
_LEAST_CHANNELS = 8
_USUAL_SECONDS = 60  # A higher `whole_seconds` than this allows more memory, in proportion.
_SAMPLE_BYTES = 4


class Size(NamedTuple):
    n_channels: int
    n_sources: int
    n_images: int  # The signals of a result: one for each source at each channel, or only at its own.
    rate: int
    working_rate: int
    appetite: float

    @property
    def solving(self) -> float:
        """Samples held per second of audio while a method runs."""
        signals = 7 * self.n_images + 10 * self.n_channels + 12 * self.n_sources
        return self.appetite * signals * self.working_rate + 2 * self.n_channels * self.rate

    @property
    def finishing(self) -> float:
        """Likewise, while its result gets its upper band and is written."""
        return (2.4 * self.n_images + 6 * self.n_channels) * self.rate


class Lengths(NamedTuple):
    """In seconds."""

    whole: float  # The longest recording that is separated in one piece.
    excerpts: float
    block: float


def choose_lengths(settings: RecordingSettings, size: Size, block_seconds: float | None = None) -> Lengths:
    """The configured lengths, or as much of each as fits."""
    n_samples = _BYTES_PER_CHANNEL * max(size.n_channels, _LEAST_CHANNELS) / _SAMPLE_BYTES
    n_samples *= max(settings.whole_seconds / _USUAL_SECONDS, 1)
    held = max(size.solving, size.finishing)
    piece = n_samples / held
    block = n_samples / (held + 1.5 * size.finishing)  # The block before is still there, faded and scaled.
    return Lengths(
        min(settings.whole_seconds, piece),
        min(settings.excerpt_seconds, piece),
        min(block_seconds or settings.block_seconds, block),
    )
