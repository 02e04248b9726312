"""The short-time Fourier transform of sound that is still arriving, a hop at a time.

What the output waits for is the synthesis window alone. So that one is as short as the latency demands, and
the analysis window reaches further into the past, to hold a room's echo (Mauler and Martin, 2007).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.stft import StftSettings, fast_length


@dataclass(frozen=True)
class Framing:
    """Frames of `length` samples, of which the last `span` are synthesised. `span` is two or more hops."""

    length: int
    span: int
    hop: int
    rate: int

    @classmethod
    def within(
        cls, latency: int, seconds: float, longest_hop: float, least_hops: int, rate: int
    ) -> "Framing":
        """With frames of about `seconds`, and an output that trails by less than `latency` samples."""
        length = 2 * fast_length(round(seconds * rate / 2))
        span = min(latency, length)
        n_hops = max(least_hops, round(span / (longest_hop * rate)))
        return cls(length, span // n_hops * n_hops, span // n_hops, rate)

    @property
    def delay(self) -> int:
        """By how many samples a hop that comes out is older than the one that went in."""
        return self.span - self.hop

    @property
    def settings(self) -> StftSettings:
        """The transform of a whole recording that has the same bins and scale."""
        return StftSettings(self.length, "50%", "sine")

    def frequencies(self, bandwidth: float = np.inf) -> Real:
        centres = np.arange(self.length // 2 + 1) * self.rate / self.length
        return centres[centres <= bandwidth]

    def hops_in(self, seconds: float) -> int:
        return max(round(seconds * self.rate / self.hop), 1)

    def kept(self, seconds: float) -> np.float32:
        """The share of a running mean that outlasts one hop, if it forgets over `seconds`."""
        return f32(np.exp(-self.hop / (seconds * self.rate)))

    @cached_property
    def analysis_window(self) -> Real:
        n_falling = self.span // 2
        return np.concatenate([_rise(self.length - n_falling), _rise(n_falling)[::-1]]).astype(f32)

    @cached_property
    def synthesis_window(self) -> Real:
        """Over the last `span` samples. Its product with the other is a Hann window."""
        hann = np.sin(np.pi * (np.arange(self.span) + 0.5) / self.span) ** 2
        return (2 * self.hop / self.span * hann / self.analysis_window[-self.span :]).astype(f32)

    def analyse(self, signal: Real) -> Complex:
        """The frame that ends with `signal` (channels, samples), as (bins, channels)."""
        return np.fft.rfft(signal[:, -self.length :] * self.analysis_window, norm="ortho").T

    def analyse_all(self, signal: Real, n_bins: int, step: int = 0) -> tuple[Complex, Real]:
        """Its whole frames (bins, channels, frames), `step` or half a frame apart, and their times."""
        ends = np.arange(signal.shape[1], self.length - 1, -(step or self.length // 2))[::-1]
        frames = np.stack([self.analyse(signal[:, :end])[:n_bins] for end in ends], axis=2)
        centre = np.average(np.arange(-self.length, 0), weights=self.analysis_window**2)
        return frames, (ends + centre) / self.rate

    def synthesise(self, spectra: Complex) -> Real:
        """(signals, bins) to (signals, span), for `OverlapAdd`."""
        return np.fft.irfft(spectra, self.length, norm="ortho")[:, -self.span :] * self.synthesis_window


def _rise(n_samples: int) -> Real:
    return np.sin(np.pi / 2 * (np.arange(n_samples) + 0.5) / n_samples)


class Past:
    """The latest `size` entries of something that grows along its last axis, led by zeros."""

    def __init__(self, shape: tuple[int, ...], size: int, kind: type = f32) -> None:
        self._size = self._end = size
        self._room: np.ndarray = np.zeros((*shape, size + size // 2 + 1), kind)
        self.n_seen = 0

    def add(self, entries: np.ndarray) -> None:
        n_new = entries.shape[-1]
        if self._end + n_new > self._room.shape[-1]:
            old = self._room[..., self._end - self._size : self._end]
            self._room = np.empty((*old.shape[:-1], self._size + max(self._size // 2, n_new)), old.dtype)
            self._room[..., : self._size], self._end = old, self._size
        self._room[..., self._end : self._end + n_new] = entries
        self._end, self.n_seen = self._end + n_new, self.n_seen + n_new

    def latest(self, count: int) -> np.ndarray:
        return self._room[..., self._end - count : self._end]


class OverlapAdd:
    """Takes each frame's windowed samples (signals, span), and gives the hop that no later frame reaches."""

    def __init__(self, n_signals: int, span: int, hop: int) -> None:
        self._hop, self._open = hop, np.zeros((n_signals, span - hop), f32)

    def add(self, waves: Real) -> Real:
        waves[:, : self._open.shape[1]] += self._open
        self._open = waves[:, self._hop :]
        return waves[:, : self._hop]
