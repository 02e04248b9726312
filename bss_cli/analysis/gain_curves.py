"""The gain of each channel over time, from measured ratios between the gains of pairs.

    ratio[m, k](t) = gain[m](t) - gain[k](t) + constant[m, k]        all as logarithms

Ratios leave open what all the gains do together, and priors settle it: the gain of whoever has the floor
changes gently and stays near its usual value, while a listener's may leap, as a gate's does.
"""

from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.dsp.masks import average_rows

_REWEIGHTINGS = 4
_USUAL_STEP = 0.08  # From frame to frame. Larger steps of a listener cost by their size, not its square.
_OUTLIER = 2.0  # Standard errors at which a ratio counts half.
_USUAL_BLEED = -1.6  # 14 dB down. Without turns that overlap or adjoin, nothing else tells this.
# Inverse variances.
_TALKER_STEP = 40.0
_TALKER_LEVEL = 0.2
_ANY_LEVEL = 1e-3
_BLEED = 30.0


class Ratios(NamedTuple):
    pairs: Indices  # (pairs, 2): the channel that hears, and the channel whose source it hears.
    logs: Real  # (pairs, frames)
    weights: Real  # (pairs, frames): inverse variances.
    levels: Real  # (pairs,): the log gain of the filter that a ratio of 1 stands for.


def fit_gain_curves(ratios: Ratios, known: Real, floor: Real) -> Real:
    """Log gains (channels, frames). `ratios` were measured with the log gains `known` divided out."""
    hearer, source = ratios.pairs.T
    observed = ratios.logs + known[hearer] - known[source]
    is_talking = average_rows(floor, 1)[:, 1:] > 0
    gains, weights = known.astype(float), ratios.weights
    for _ in range(_REWEIGHTINGS):
        leaping = 1 / (_USUAL_STEP * np.hypot(np.diff(gains), _USUAL_STEP))
        stiffness = np.where(is_talking, _TALKER_STEP, leaping)
        gains, constants = _solve(ratios._replace(logs=observed, weights=weights), stiffness, floor)
        errors = observed - constants[:, None] - gains[hearer] + gains[source]
        weights = ratios.weights / (1 + ratios.weights * (errors / _OUTLIER) ** 2)
    return gains


def _solve(ratios: Ratios, stiffness: Real, floor: Real) -> tuple[Real, Real]:
    """Weighted least squares. Frame by frame, the gains' equations are banded; the constants border them."""
    from scipy.linalg import solveh_banded  # Slow to load, and untouched tracks never get here.

    (n_channels, n_frames), (pairs, logs, weights, levels) = floor.shape, ratios
    bands = np.zeros((n_channels + 1, n_frames, n_channels))
    bands[0] = _ANY_LEVEL + _TALKER_LEVEL * floor.T
    bands[0, 1:] += stiffness.T
    bands[0, :-1] += stiffness.T
    bands[-1, :-1] = -stiffness.T
    sides = np.zeros((n_frames, n_channels, 1 + len(pairs)))
    for row, (m, k) in enumerate(pairs):
        bands[abs(m - k), :, min(m, k)] -= weights[row]
        for channel, sign in (m, 1), (k, -1):
            bands[0, :, channel] += weights[row]
            sides[:, channel, 0] += sign * weights[row] * logs[row]
            sides[:, channel, 1 + row] = sign * weights[row]
    flat = sides.reshape(n_frames * n_channels, -1)
    solved = solveh_banded(bands.reshape(n_channels + 1, -1), flat, lower=True, check_finite=False)

    # There and back, the channels' own sensitivities cancel, so only such loops have a usual level.
    reverse = (pairs[:, None] == pairs[None, :, ::-1]).all(axis=2)
    loops = (np.eye(len(pairs)) + reverse)[np.triu(reverse).any(axis=1)]
    coupling = flat[:, 1:].T @ solved
    normal = np.diag(weights.sum(axis=1) + _ANY_LEVEL) - coupling[:, 1:] + _BLEED * loops.T @ loops
    target = (weights * logs).sum(axis=1) - coupling[:, 0]
    constants = np.linalg.solve(normal, target + _BLEED * loops.T @ (2 * _USUAL_BLEED - loops @ levels))
    return (solved[:, 0] - solved[:, 1:] @ constants).reshape(n_frames, n_channels).T, constants
