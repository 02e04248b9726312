"""Fitting the clues to the true SDR."""

import warnings
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor

from bss_cli.analysis.quality.meter import HIGHEST_DB, LOWEST_DB, QualityMeter
from bss_cli.analysis.quality.network import Network
from bss_cli.arrays import Real
from scripts.calibration.results import Result
from scripts.calibration.sounds import RATE

_N_FITS, _N_UNITS, _N_STEPS = 3, 8, 150
_PENALTY = 8  # Strong, since real voices and rooms are unlike the simulated ones.
_SCALE_DB = 6


class Example(NamedTuple):
    clues: Real
    sdr: Real
    scene: int
    is_real: bool  # As a method gave it, and not a variant.

    @classmethod
    def of(cls, result: Result, scene: int, *, is_real: bool) -> "Example":
        meter = QualityMeter(RATE)
        meter.add(result.mixture, result.outputs)
        return cls(meter.clues(), np.clip(result.sdr, LOWEST_DB, HIGHEST_DB), scene, is_real)


def fit(examples: list[Example]) -> Network:
    clues, sdr = np.vstack([one.clues for one in examples]), np.hstack([one.sdr for one in examples])
    return fit_network(clues, sdr, scale=_SCALE_DB, n_units=_N_UNITS, penalty=_PENALTY)


def fit_network(
    clues: Real, values: Real, *, scale: float = 1, n_units: int, penalty: float, trim: float = 0
) -> Network:
    """The mean of several small networks, as one that takes the clues unscaled. Flags give log odds.

    The share `trim` at each end of a clue's range counts as that end.
    """
    lowest, highest = np.quantile(clues, [trim, 1 - trim], axis=0)
    clues = np.clip(clues, lowest, highest)
    kind, targets = (MLPClassifier, values) if values.dtype == bool else (MLPRegressor, values / scale)
    centre, spread = clues.mean(axis=0), clues.std(axis=0) + 1e-9
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        networks = [
            kind(
                hidden_layer_sizes=[n_units],
                activation="tanh",
                solver="lbfgs",
                alpha=penalty,
                max_iter=_N_STEPS,
                random_state=seed,
            ).fit((clues - centre) / spread, targets)
            for seed in range(_N_FITS)
        ]
    inner = np.hstack([one.coefs_[0] for one in networks]) / spread[:, None]
    return Network(
        lowest=lowest,
        highest=highest,
        inner=inner,
        inner_offset=np.hstack([one.intercepts_[0] for one in networks]) - centre @ inner,
        outer=np.hstack([one.coefs_[1][:, 0] for one in networks]) * scale / _N_FITS,
        outer_offset=np.mean([one.intercepts_[1] for one in networks]) * scale,
    )
