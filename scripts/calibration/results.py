"""Separations with their true scores, each computed once and kept on disk."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import bss_cli
from bss_cli.arrays import Real
from scripts.calibration.rooms import draw_trial
from scripts.calibration.sounds import RATE


class Result(NamedTuple):
    mixture: Real  # (channels, samples)
    outputs: Real  # (sources, 1, samples) at their own microphones, or else (sources, channels, samples).
    truth: Real  # The true image for each output, shaped alike.

    @property
    def sdr(self) -> Real:
        """Of each output, at its own microphone or else the first."""
        return _sdr(self.truth[:, 0], self.outputs[:, 0])

    def matched(self) -> "Result":
        """With the true images in the order that scores best."""
        _, order = linear_sum_assignment(-_sdr(self.truth[None, :, 0], self.outputs[:, None, 0]))
        return self._replace(truth=self.truth[order])


def results(number: int, folder: Path) -> list[Result]:
    """The separations of one random scene."""
    path = folder / f"{number}.npz"
    if not path.exists():
        np.savez(folder / "partial.npz", *(part for result in _separate(number) for part in result))
        (folder / "partial.npz").replace(path)
    with np.load(path) as stored:
        parts = list(stored.values())
    return [Result(*parts[start : start + 3]) for start in range(0, len(parts), 3)]


def _separate(number: int) -> Iterator[Result]:
    recording, runs = draw_trial(number)
    mixture, images = recording.mixture.astype(np.float32), recording.images.astype(np.float32)
    for run in runs:
        with warnings.catch_warnings(action="ignore"):
            sources = bss_cli.separate(mixture.T, RATE, n_sources=len(images), jobs=1, **run).sources
        outputs = sources.swapaxes(1, 2)
        if outputs.shape[1] < len(mixture):
            yield Result(mixture, outputs, np.einsum("kkt->kt", images)[:, None])
        else:
            yield Result(mixture, outputs, images).matched()


def _sdr(truth: Real, outputs: Real) -> Real:
    return 10 * np.log10(np.sum(truth**2, axis=-1) / np.sum((truth - outputs) ** 2, axis=-1))
