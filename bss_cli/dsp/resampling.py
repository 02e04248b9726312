"""A change of rate that leaves the band exactly as it was.

soxr, which reads files at other rates, rolls off the top twentieth of the band. A method would lose that.
"""

import math
from dataclasses import dataclass

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.stft import fast_length
from bss_cli.runtime.parallel import Workers

_TAPER = 50  # Hz below the new Nyquist frequency. It keeps the ringing short.
_GUARD_SECONDS = 0.25  # Of silence, so that the end does not ring into the start.


@dataclass(frozen=True)
class RateChange:
    """Resampling of (..., samples) by cutting or padding the whole spectrum, which is exact in the band."""

    high: int
    low: int
    workers: Workers

    def down(self, signal: Real) -> Real:
        long, short = self._periods(signal.shape[-1])
        to_nyquist = np.arange(short // 2, -1, -1) * self.low / short
        gains = np.sin(np.pi / 2 * np.minimum(to_nyquist / _TAPER, 1)) ** 2 * math.sqrt(short / long)
        return self._resample(signal, long, short, -(-signal.shape[-1] * self.low // self.high), gains)

    def up(self, signal: Real, n_samples: int) -> Real:
        long, short = self._periods(n_samples)
        gains = np.full(short // 2 + 1, math.sqrt(long / short))
        return self._resample(signal, short, long, n_samples, gains)

    def _periods(self, n_samples: int) -> tuple[int, int]:
        """One span of time, a little longer than the signal, in samples at each rate."""
        common = math.gcd(self.high, self.low)
        n_units = fast_length(math.ceil((n_samples / self.high + _GUARD_SECONDS) * common))
        return n_units * self.high // common, n_units * self.low // common

    def _resample(self, signal: Real, before: int, after: int, n_samples: int, gains: Real) -> Real:
        result, gains = np.empty((*signal.shape[:-1], n_samples), f32), gains.astype(f32)

        def transform(row: tuple[int, ...]) -> None:
            spectrum = np.fft.rfft(signal[row], before, norm="ortho")[: len(gains)] * gains
            result[row] = np.fft.irfft(spectrum, after, norm="ortho")[:n_samples]

        self.workers.map(transform, list(np.ndindex(signal.shape[:-1])))
        return result
