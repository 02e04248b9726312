"""Interleaved samples with no header: their layout, and their way to and from floats."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.audio.recording import Recording
from bss_cli.audio.view import View
from bss_cli.errors import ConfigError

FORMATS = ("u8", *(kind + order for kind in ("s16", "s24", "s32", "f32", "f64") for order in ("le", "be")))


@dataclass(frozen=True)
class RawLayout:
    format: str  # As FFmpeg names it.
    rate: int
    n_channels: int
    n_spare_bits: int = 0  # At the top of each sample, as in ALSA's S24_LE.

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"(\w+):([1-9]\d{0,8}):([1-9]\d{0,3})", text.strip().lower())
        if not found:
            raise ConfigError(f"--raw {text}: give FORMAT:RATE:CHANNELS, such as s16le:16000:4.")
        if found[1] not in FORMATS:
            raise ConfigError(f"--raw {text}: the format must be one of {', '.join(FORMATS)}.")
        return cls(found[1], int(found[2]), int(found[3]))

    def __str__(self) -> str:
        return f"{self.format}:{self.rate}:{self.n_channels}"

    @property
    def is_float(self) -> bool:
        return self.format.startswith("f")

    @property
    def width(self) -> int:
        """Bytes of one sample."""
        return int(self.format[1:3]) // 8

    @property
    def step(self) -> int:
        """Bytes of one sample of every channel."""
        return self.width * self.n_channels

    def answer(self, n_channels: int) -> Self:
        """The layout of an output to this input."""
        return replace(self, n_channels=n_channels, n_spare_bits=0)

    def decode(self, data: bytes) -> Real:
        """(channels, samples), with full scale at 1."""
        if self.is_float:
            with np.errstate(over="ignore", invalid="ignore"):  # What is no number stays none.
                values = np.frombuffer(data, self._float_type).astype(f32)
        else:
            words = np.zeros((len(data) // self.width, 4), np.uint8)
            words[:, -self.width :] = np.frombuffer(data, np.uint8).reshape(-1, self.width)[:, self._upward]
            words[:, -1] ^= 128 * (self.format == "u8")
            values = (words.view("<i4") << self.n_spare_bits).astype(f32) * f32(2**-31)
        return np.ascontiguousarray(values.reshape(-1, self.n_channels).T)

    def encode(self, audio: Real) -> tuple[bytes, int]:
        """The bytes, and how many samples had to be clipped."""
        if self.is_float:
            return audio.T.astype(self._float_type).tobytes(), 0
        top = 2 ** (8 * self.width - 1)
        exact = np.rint(audio.T.ravel().astype(float) * top)
        held = np.clip(exact, -top, top - 1)
        words = (held + top * (self.format == "u8")).astype("<i4").view(np.uint8).reshape(-1, 4)
        return words[:, : self.width][:, self._upward].tobytes(), int(np.count_nonzero(held != exact))

    def recording(self, view: View) -> Recording:
        """The whole samples of a file."""
        n_samples = view.size // self.step

        def read(span: slice) -> Real:
            size = max(min(span.stop, n_samples) - span.start, 0)
            return self.decode(view.read(span.start * self.step, size * self.step))

        return Recording(self.rate, self.n_channels, n_samples, read)

    @property
    def _upward(self) -> slice:
        return slice(None, None, -1 if self.format.endswith("be") else 1)

    @property
    def _float_type(self) -> str:
        return f"{'>' if self.format.endswith('be') else '<'}f{self.width}"
