"""A tight STFT frame over periodic signals, for solvers that transform thousands of times.

Coefficients are (rows, frames, bins), as the FFT leaves them. Only the bins up to Nyquist are stored, and
each bin between the two ends also stands for its mirror image. Counted so, analysis preserves energy,
synthesis is its adjoint, and synthesis undoes analysis.
"""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.dsp.stft import Stft, fast_length
from bss_cli.runtime.jit import kernel
from bss_cli.runtime.parallel import Workers


class TightFrame:
    """The window and hop of `stft`, round a circle of at least `min_period` samples."""

    def __init__(self, stft: Stft, min_period: int, workers: Workers) -> None:
        self.hop = stft.hop
        self.window = np.sqrt(stft.analysis_window * stft.synthesis_window)  # The nearest tight window.
        self.n_frames = fast_length(-(-max(min_period, stft.length) // stft.hop))
        self.n_bins = stft.length // 2 + 1
        self.period = self.n_frames * self.hop
        self._workers = workers

    def analyse(self, signals: Real) -> Complex:
        """(rows, period) to (rows, frames, bins)."""
        coefficients = np.empty((len(signals), self.n_frames, self.n_bins), np.complex64)

        def transform(row: int) -> None:
            frames = np.empty((self.n_frames, len(self.window)), np.float32)
            _cut_frames(signals[row], self.window, self.hop, frames)
            np.fft.rfft(frames, norm="ortho", out=coefficients[row])

        self._workers.map(transform, range(len(signals)))
        return coefficients

    def synthesise(self, coefficients: Complex) -> Real:
        """(rows, frames, bins) to (rows, period)."""
        signals = np.zeros((len(coefficients), self.period), np.float32)

        def transform(row: int) -> None:
            frames = np.fft.irfft(coefficients[row], len(self.window), norm="ortho")
            _overlap_add(frames, self.window, self.hop, signals[row])

        self._workers.map(transform, range(len(signals)))
        return signals


@kernel
def _cut_frames(signal: Real, window: Real, hop: int, frames: Real) -> None:
    for index in range(len(frames)):
        frame, ahead = frames[index], signal[index * hop :]
        inside = min(len(window), len(ahead))
        for n in range(inside):
            frame[n] = window[n] * ahead[n]
        for n in range(inside, len(window)):
            frame[n] = window[n] * signal[n - inside]


@kernel
def _overlap_add(frames: Real, window: Real, hop: int, signal: Real) -> None:
    for index in range(len(frames)):
        frame, ahead = frames[index], signal[index * hop :]
        inside = min(len(window), len(ahead))
        for n in range(inside):
            ahead[n] += window[n] * frame[n]
        for n in range(inside, len(window)):
            signal[n - inside] += window[n] * frame[n]
