"""More results for the price of one: the same errors made smaller, and failures that methods seldom show."""

from collections.abc import Iterator

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.stft import Stft
from scripts.calibration.results import Result
from scripts.calibration.sounds import RATE


def variants(result: Result, rng: np.random.Generator) -> Iterator[Result]:
    mixture, outputs, truth = result.mixture, result.outputs[:, :1], result.truth[:, :1]
    yield result
    if result.outputs.shape[1] < len(mixture):
        leakage = mixture[: len(outputs), None] - outputs
        for _ in range(4):
            yield result._replace(outputs=outputs + f32(rng.uniform(0, 1) ** 2) * leakage)
        return

    def with_outputs(changed: Real) -> Result:
        return Result(mixture, np.broadcast_to(changed, result.outputs.shape), result.truth).matched()

    yield with_outputs(truth + f32(rng.uniform(0.4, 0.9)) * (outputs - truth))
    if len(outputs) > 1 and result.sdr.mean() > 6:
        yield with_outputs(_swapped(outputs, rng))


def _swapped(outputs: Real, rng: np.random.Generator) -> Real:
    """The first two outputs change places in a band, or for a while."""
    stft = Stft(2048, 1024, outputs.shape[-1], RATE)
    spectra = stft.analyse(outputs)
    if rng.random() < 0.7:
        lowest = round(np.exp(rng.uniform(np.log(8), np.log(200))))
        place = np.s_[:2, lowest : round(lowest * rng.uniform(1.3, 8))]
    else:
        place = np.s_[:2, ..., round(rng.uniform(0.5, 0.9) * stft.n_frames) :]
    spectra[place] = spectra[place][::-1].copy()
    return stft.synthesise(spectra)
