"""What can be said of separated sources without references: where they are, and how well they are parted."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bss_cli.analysis.quality.meter import QualityMeter
from bss_cli.arrays import Complex, Real
from bss_cli.core.estimate import Estimate
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.runtime.parallel import Workers

WINDOW_SECONDS = 0.064
_STFT = StftSettings(f"{1000 * WINDOW_SECONDS:g}ms", "75%", "hann")
_BANDWIDTH = 4000  # Hz
_SUSPECT_CROSS_TALK = 0.4  # Good separations measure up to about 0.3.
FAILED_DB = 7.5  # Of the estimate. Four in five results under 4 dB fall below it, and few over 10.
_GOOD_DB = 12.0
_SILENT = 1e-6  # Share of the mixture's power.
_TINY = np.float32(1e-20)


def _coarse_stft(n_samples: int, rate: int, workers: Workers | None) -> Stft:
    return Stft(*_STFT.in_samples(rate), n_samples, rate, _STFT.window, _BANDWIDTH, workers or Workers())


def end_spectra(images: Real, rate: int, workers: Workers | None = None) -> Complex:
    """Coarse spectrograms at the first and last microphone: (..., bins, 2, frames)."""
    return _coarse_stft(images.shape[-1], rate, workers).analyse(images[..., [0, -1], :])


def direction(spectra: Complex) -> Complex:
    """The mean phase between the two microphones in each bin, as a vector of unit length: (..., bins)."""
    cross = spectra[..., 1, :] * spectra[..., 0, :].conj()
    mean = np.sum(cross / (np.sqrt(np.abs(cross)) + _TINY), axis=-1)
    mean /= np.abs(mean) + _TINY
    return mean / np.float32(np.sqrt(mean.shape[-1]))


class BlindFigures:
    """The `blind` entry of metrics.json, gathered a piece at a time.

    Cross-talk is how alike two outputs rise and fall: the correlation over time of their magnitudes in each
    bin, averaged by level. Unrelated sources give about 0, and one source split over two outputs nearly 1.
    Waveforms would not do, since many methods make those uncorrelated by construction.
    """

    def __init__(self, rate: int, workers: Workers | None = None, spares: Sequence[int] = ()) -> None:
        """`spares` are outputs that are meant to be silent, or to repeat another."""
        self._rate, self._workers, self._spares = rate, workers, list(spares)
        self._energy = np.zeros(())  # Of the mixture, of what is left of it, then of each source.
        self._products = np.zeros(())  # (bins, sources, sources)
        self._meter = QualityMeter(rate, workers)

    def add(self, mixture: Real, estimate: Estimate) -> None:
        images = estimate.images
        signals = (mixture, estimate.leftover(mixture), *images)
        self._energy = self._energy + np.array([np.vdot(signal, signal) for signal in signals], float)
        magnitude = np.abs(_coarse_stft(images.shape[-1], self._rate, self._workers).analyse(images[:, 0]))
        magnitude -= magnitude.mean(axis=-1, keepdims=True)
        self._products = self._products + (magnitude @ magnitude.swapaxes(1, 2)).astype(float)
        self._meter.add(mixture, images)

    @property
    def cross_talk(self) -> Real:
        spread = np.sqrt(np.einsum("fnn->fn", self._products)) + 1e-30
        weight = np.sqrt(spread[:, :, None] * spread[:, None, :])
        return np.sum(self._products / weight, axis=0) / weight.sum(axis=0)

    def as_json(self) -> dict[str, Any]:
        mixture, *others = self._energy
        residual, *levels = (round(10 * math.log10(e / mixture), 2) if e else None for e in others)
        return {
            "level_db": levels,
            "residual_db": residual,
            "cross_talk": self.cross_talk.round(3).tolist(),
            "quality_db": self._meter.sdr().round(1).tolist(),
            "overall_quality_db": self.overall_quality,
            "verdict": self._verdict(),
        }

    @property
    def overall_quality(self) -> float:
        return round(float(np.delete(self._meter.sdr(), self._spares).mean()), 1)

    def _verdict(self) -> str:
        overall, each = self.overall_quality, self._meter.sdr()
        meant = np.delete(each, self._spares)
        if overall < FAILED_DB:
            word = "poor"
        elif meant.min() < FAILED_DB and meant.max() >= _GOOD_DB:
            word = "uneven"
        else:
            word = "fair" if overall < _GOOD_DB else "good"
        by_source = f" (by source: {', '.join(str(round(sdr)) for sdr in each)})" if len(each) > 1 else ""
        return f"the result looks {word}, with an estimated SDR of {round(overall)} dB{by_source}"

    def warn_of_failure(
        self, warn: Callable[[str], None], remedies: Callable[[], str] = lambda: "check the number of sources"
    ) -> None:
        silent = self._energy[2:] < _SILENT * self._energy[0]
        for source in np.setdiff1d(np.flatnonzero(silent), self._spares):
            warn(f"source {source + 1} is silent; the recording may hold fewer sources")
        silent[self._spares] = True
        shared = np.triu(self.cross_talk, 1) * np.outer(~silent, ~silent)
        if shared.max() > _SUSPECT_CROSS_TALK:
            first, second = np.unravel_index(shared.argmax(), shared.shape)
            warn(
                f"sources {first + 1} and {second + 1} still share much of their content (cross-talk "
                f"{shared.max():.2f}), so the separation may have failed; check the number of sources"
            )
        if self.overall_quality < FAILED_DB:
            warn(
                f"the separation has probably failed (estimated SDR {self.overall_quality} dB); {remedies()}"
            )
