"""An estimate of each output's SDR: the signs of `signs.py`, weighed by a small calibrated regression."""

import functools
import json
import math
from pathlib import Path

import numpy as np

from bss_cli.analysis.quality.network import Network
from bss_cli.analysis.quality.signs import read_signs
from bss_cli.arrays import Real, f32
from bss_cli.runtime.parallel import Workers

CALIBRATION_FILE = Path(__file__).with_name("calibration.json")  # From scripts/calibrate_quality.py.
LOWEST_DB, HIGHEST_DB = -3.0, 25.0  # Differences beyond these can be neither seen nor heard.
_STRETCH_SECONDS = 12
_SMALLEST_SIGN = 1e-4


class QualityMeter:
    """Takes a separation a piece at a time. Each stretch counts for an output by its energy there."""

    def __init__(self, rate: int, workers: Workers | None = None) -> None:
        self._rate, self._workers = rate, workers or Workers()
        self._energy = np.zeros(())  # (sources,)
        self._sums = np.zeros(())  # (signs, sources)

    def add(self, mixture: Real, images: Real) -> None:
        """`mixture` is (channels, samples), and `images` as in `Estimate`."""
        at_own_microphones = images.shape[1] < len(mixture)
        microphones = mixture[: len(images) if at_own_microphones else 1]
        self._energy = self._energy + np.zeros(len(images))
        n_stretches = math.ceil(mixture.shape[1] / (_STRETCH_SECONDS * self._rate))
        parts = (np.array_split(signal, n_stretches, axis=-1) for signal in (microphones, images[:, 0]))
        stretches = [(heard, outputs) for heard, outputs in zip(*parts, strict=True) if heard.any()]
        for energy, signs in self._workers.map(lambda stretch: self._read(*stretch), stretches):
            self._sums = self._sums + energy * signs
            self._energy += energy

    def _read(self, heard: Real, outputs: Real) -> tuple[Real, Real]:
        """The energy and the signs of one stretch."""
        sounding = heard.any(axis=0)  # Digital silence would pass for an absence of noise.
        heard, outputs = heard.compress(sounding, axis=1), outputs.compress(sounding, axis=1)
        peak = f32(max(np.abs(heard).max(), np.abs(outputs).max()))
        signs = read_signs(heard / peak, outputs / peak, self._rate)
        return np.square(outputs, dtype=float).sum(axis=1), np.stack(list(signs.values()))

    def clues(self) -> Real:
        """(outputs that sound, clues)"""
        sounding = self._energy > 0
        return _clues(self._sums[:, sounding] / self._energy[sounding])

    def sdr(self) -> Real:
        """In dB, for each output. A silent one has 0, as it would against any reference."""
        sdr = np.zeros(len(self._energy))
        if self._energy.any():
            sdr[self._energy > 0] = np.clip(_calibration()(self.clues()), LOWEST_DB, HIGHEST_DB)
        return sdr


def estimate_quality(mixture: Real, images: Real, rate: int) -> float:
    """The estimated mean SDR in dB of `images` (sources, channels, samples)."""
    meter = QualityMeter(rate)
    meter.add(mixture, images)
    return float(meter.sdr().mean())


def sdr_by_signs(signs: Real) -> Real:
    """In dB, for the signs (signs, outputs) of outputs that sound."""
    return np.clip(_calibration()(_clues(signs)), LOWEST_DB, HIGHEST_DB)


def _clues(signs: Real) -> Real:
    """Each output's signs, then their mean, as outputs share their errors."""
    own = np.log(signs + _SMALLEST_SIGN).T
    return np.hstack([own, np.broadcast_to(own.mean(axis=0), own.shape)])


@functools.cache
def _calibration() -> Network:
    return Network.from_json(json.loads(CALIBRATION_FILE.read_text("utf-8")))
