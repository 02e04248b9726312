"""The short-time Fourier transform, with perfect reconstruction for any window and hop."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.config import Settings
from bss_cli.errors import ConfigError
from bss_cli.runtime.parallel import Workers, slices

MIN_WINDOW = 16
MAX_WINDOW = 2**19
MAX_OVERLAP = 64
_SAMPLES_PER_RUN = 2**17

Window = Literal["hann", "sine", "hamming"]


class StftSettings(Settings, frozen=True):
    """`length` and `hop` are samples (4096) or milliseconds ("256ms"); `hop` may be a share ("25%")."""

    length: int | str
    hop: int | str
    window: Window

    def __post_init__(self) -> None:
        (length, length_unit), (hop, hop_unit) = _quantity(self.length), _quantity(self.hop)
        if length_unit == "%":
            raise ValueError("give the length in samples (4096) or milliseconds (256ms)")
        if length_unit == "" and not MIN_WINDOW <= length <= MAX_WINDOW:
            raise ValueError(f"the length must be {MIN_WINDOW} to {MAX_WINDOW} samples")
        if hop_unit in ("%", length_unit):
            whole = 100 if hop_unit == "%" else length
            if not whole / MAX_OVERLAP <= hop < whole:
                raise ValueError(
                    f"the hop must be shorter than the length, and at least 1/{MAX_OVERLAP} of it"
                )

    def in_samples(self, rate: int) -> tuple[int, int]:
        """Length and hop. Milliseconds move to a nearby length that transforms quickly."""
        (length, length_unit), (hop, hop_unit) = _quantity(self.length), _quantity(self.hop)
        nominal = length * rate / 1000 if length_unit == "ms" else length
        if not MIN_WINDOW <= nominal <= MAX_WINDOW:
            raise ConfigError(
                f"stft.length {self.length} is {nominal:.0f} samples at {rate} Hz. "
                f"Choose {MIN_WINDOW} to {MAX_WINDOW} samples."
            )
        n_length = 8 * fast_length(round(nominal / 8)) if length_unit == "ms" else round(length)
        n_hop = round(
            {"": hop, "ms": hop * rate / 1000 * n_length / nominal, "%": hop * n_length / 100}[hop_unit]
        )
        if not max(1, n_length // MAX_OVERLAP) <= n_hop < n_length:
            raise ConfigError(
                f"stft.hop {self.hop} does not fit a window of {n_length} samples at {rate} Hz. Try 25%."
            )
        return n_length, n_hop


def _quantity(value: int | str) -> tuple[float, str]:
    match = re.fullmatch(r"\s*(\d+(?=\s*$)|\d+\.?\d*(?=\s*(?:ms|%)))\s*(ms|%|)\s*", str(value).lower())
    if not match or float(match[1]) == 0:
        raise ValueError(f"'{value}' is not a size; write samples (4096) or milliseconds (256ms)")
    return float(match[1]), match[2]


@cache
def fast_length(minimum: int) -> int:
    """The first length from `minimum` up with no prime factor above 5. Importing SciPy's costs 0.2 s."""
    odd_parts = (3**a * 5**b for a in range(14) for b in range(10))
    return min(odd << ((max(minimum, 1) - 1) // odd).bit_length() for odd in odd_parts)


@dataclass(frozen=True)
class Stft:
    """Analysis and synthesis of signals of `n_samples`.

    The signal is padded so that every sample lies under a full set of windows. The scale preserves energy
    over the two-sided spectrum. Bins above `bandwidth` (Hz) are left out, and synthesised as zero.
    """

    length: int
    hop: int
    n_samples: int
    rate: int
    window: Window = "hann"
    bandwidth: float = np.inf
    workers: Workers = field(default_factory=Workers, compare=False)  # They share the channels.

    @property
    def n_frames(self) -> int:
        return (self.n_samples + self.length - 1) // self.hop

    @cached_property
    def frequencies(self) -> Real:
        """The centre of each kept bin, in Hz."""
        centres = np.arange(self.length // 2 + 1) * self.rate / self.length
        return centres[centres <= self.bandwidth]

    @property
    def times(self) -> Real:
        """The centre of each frame, in seconds."""
        return ((np.arange(self.n_frames) + 1) * self.hop - self.length / 2) / self.rate

    @cached_property
    def analysis_window(self) -> Real:
        phase = np.pi * np.arange(self.length) / self.length
        shape = {
            "hann": np.sin(phase) ** 2,
            "sine": np.sin(phase + np.pi / (2 * self.length)),
            "hamming": 0.54 - 0.46 * np.cos(2 * phase),
        }[self.window]
        return (shape * np.sqrt(self.hop / np.sum(shape**2))).astype(np.float32)

    @cached_property
    def synthesis_window(self) -> Real:
        """The canonical dual. It equals the analysis window where the frame is tight."""
        position = np.arange(self.length) % self.hop
        overlap = np.bincount(position, self.analysis_window.astype(float) ** 2)
        return (self.analysis_window / overlap[position]).astype(np.float32)

    def analyse(self, signal: Real) -> Complex:
        """(..., channels, samples) to (..., bins, channels, frames)."""
        n_bins = len(self.frequencies)
        spectrogram = np.empty((*signal.shape[:-2], n_bins, signal.shape[-2], self.n_frames), np.complex64)
        by_channel = np.moveaxis(spectrogram, -3, -1)

        def transform(channel: tuple[int, ...]) -> None:
            self._transform(signal[channel], by_channel[channel])

        self.workers.map(transform, list(np.ndindex(signal.shape[:-1])))
        return spectrogram

    def _transform(self, signal: Real, rows: Any) -> None:
        """One signal to the spectra (frames, bins) of `rows`. NumPy transposes cheaply as it transforms."""
        padded = np.zeros(self._lead + self.n_frames * self.hop, np.float32)
        padded[self._lead : self._lead + self.n_samples] = signal
        frames = sliding_window_view(padded, self.length)[:: self.hop]
        for run in self._runs(self.n_frames):
            windowed = frames[run] * self.analysis_window
            if rows.shape[1] > self.length // 2:
                np.fft.rfft(windowed, norm="ortho", out=rows[run])
            else:
                rows[run] = np.fft.rfft(windowed, norm="ortho")[:, : rows.shape[1]]

    def synthesise(self, spectrogram: Complex) -> Real:
        """(..., bins, channels, frames) to (..., channels, samples)."""
        by_channel = np.moveaxis(spectrogram, -3, -1)
        return self.synthesise_each(by_channel.shape[:-2], lambda *index: by_channel[index])

    def synthesise_each(self, shape: tuple[int, ...], rows_at: Callable[..., Complex]) -> Real:
        """Signals (*shape, samples), from spectra (frames, bins) that are made for each index in turn."""
        signals = np.empty((*shape, self.n_samples), np.float32)

        def transform(index: tuple[int, ...]) -> None:
            signals[index] = self.overlap_add(rows_at(*index))

        self.workers.map(transform, list(np.ndindex(shape)))
        return signals

    def overlap_add(self, rows: Complex, frames: Indices | None = None, first_bin: int = 0) -> Real:
        """One signal from the spectra (frames, bins) of `frames`, from `first_bin` up. All else is silent."""
        rows, starts = rows[:, : len(self.frequencies) - first_bin], range(0, self.length, self.hop)
        hops = np.zeros((self.n_frames + len(starts) - 1, self.hop), np.float32)
        for run in self._runs(len(rows)):
            spectra = rows[run]
            # NumPy's own padding is slow.
            if rows.shape[1] <= self.length // 2 or rows.dtype != np.complex64:
                spectra = np.zeros((len(spectra), self.length // 2 + 1), np.complex64)
                spectra[:, first_bin : first_bin + rows.shape[1]] = rows[run]
            waves: Any = np.empty((len(spectra), self.length), np.float32)
            np.fft.irfft(spectra, self.length, norm="ortho", out=waves)
            waves *= self.synthesis_window
            where = run if frames is None else frames[run]
            for shift, start in enumerate(starts):
                piece = waves[:, start : start + self.hop]
                hops[shift:][where, : piece.shape[-1]] += piece
        return hops.ravel()[self._lead : self._lead + self.n_samples]

    def _runs(self, n_frames: int) -> list[slice]:
        """Runs of frames that stay in the processor's cache while they are transformed and transposed."""
        return slices(n_frames, 16 * max(_SAMPLES_PER_RUN // (16 * self.length), 1))

    @property
    def _lead(self) -> int:
        return self.length - self.hop
