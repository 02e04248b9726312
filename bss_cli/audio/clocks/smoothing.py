"""One smooth curve through points that lie on parallel copies of it, by penalised least squares."""

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.audio.clocks.clock import MAX_DRIFT, Clock

_KNOT_SECONDS = 15.0
_MAX_KNOTS = 400  # Bounds the work for recordings of many hours.
_SWAY_SECONDS = 3.0  # A head stays put for about so long, so closer points are one measurement.
_PRECISION = 3e-6  # Seconds. No path is trusted beyond this.
_USUAL_SWAY = 20e-6  # Seconds. A path with few points is taken to scatter like this.
_WANDERS = (0.01e-6, 0.1e-6, 0.3e-6, 1e-6, 3e-6, 10e-6)  # How far the drift may change from knot to knot.
_BENDING_COST = 3.0  # The log-likelihood that each looser curve must gain.
_REWEIGHTINGS = 3
_USUAL_STEP = 200e-6  # Seconds by which a first estimate of a jump is off.
_ROUNDING = 1e-6  # Seconds by which the mean of one time may differ from it.


def fit_parallel_curves(
    times: Real, lags: Real, weights: Real, paths: Indices, breaks: Real
) -> tuple[Clock, Real, float]:
    """The curve up to a constant, its small step at each of `breaks`, and the standard error of its slope.

    `paths` count from 0. A path counts by how little it scatters, so a talker who sits still outweighs one
    who sways. The curve bends only as far as the points demand.
    """
    n_knots = min(2 + int(np.ptp(times) / _KNOT_SECONDS), _MAX_KNOTS)
    knots = np.linspace(times.min(), times.max(), n_knots)
    times, lags, paths = _pool(times, lags, weights, paths, breaks)
    # With each path's mean taken out of both sides, its travel time drops out of the problem.
    hats = np.maximum(1 - np.abs(times[:, None] - knots[1:]) / (knots[1] - knots[0]), 0)
    design = _centre(np.hstack([hats, times[:, None] > breaks - _ROUNDING]), paths)
    lags = _centre(lags[:, None], paths)[:, 0]
    counts = np.bincount(paths)
    variances = np.full(len(counts), _USUAL_SWAY**2)
    for _ in range(_REWEIGHTINGS):
        curve, normal = _likeliest_curve(design, lags, variances[paths], knots)
        squares = np.bincount(paths, (lags - design @ curve) ** 2)
        variances = (squares + _USUAL_SWAY**2) / counts + _PRECISION**2
    last = n_knots - 2
    end_error = np.sqrt(np.linalg.solve(normal, np.eye(len(normal))[last])[last])
    return Clock(knots, np.r_[0, curve[: last + 1]]), curve[last + 1 :], float(end_error / np.ptp(knots))


def _pool(times: Real, lags: Real, weights: Real, paths: Indices, breaks: Real) -> tuple[Real, Real, Indices]:
    """One mean point for each path and each few seconds."""
    periods = (times // min(_SWAY_SECONDS, float(np.ptp(times)) / 4)).astype(int)
    periods += np.searchsorted(breaks, times, "right")
    _, firsts, groups = np.unique(periods * (paths.max() + 1) + paths, return_index=True, return_inverse=True)
    totals = np.bincount(groups, weights)
    return (
        np.bincount(groups, weights * times) / totals,
        np.bincount(groups, weights * lags) / totals,
        paths[firsts],
    )


def _centre(rows: Real, paths: Indices) -> Real:
    centred = np.empty_like(rows)
    for path in range(paths.max() + 1):
        members = np.flatnonzero(paths == path)
        centred[members] = rows[members] - rows[members].mean(axis=0)
    return centred


def _likeliest_curve(design: Real, lags: Real, variances: Real, knots: Real) -> tuple[Real, Real]:
    """The values at all knots but the first, which is 0, then the steps, and their precision matrix.

    The drift is a random walk, whose step is chosen by the marginal likelihood.
    """
    slopes = np.diff(np.eye(len(knots), design.shape[1] + 1), axis=0)[:, 1:] / (knots[1] - knots[0])
    bends = np.diff(slopes, axis=0)
    roughness = bends.T @ bends
    weighted = design.T / variances
    fit, target = weighted @ design + np.outer(slopes[0], slopes[0]) / MAX_DRIFT**2, weighted @ lags
    fit += np.diag(np.arange(len(fit)) >= len(knots) - 1) / _USUAL_STEP**2
    candidates = []
    for rank, wander in enumerate(_WANDERS):
        normal = fit + roughness / wander**2
        curve = np.linalg.solve(normal, target)
        misfit = np.sum((lags - design @ curve) ** 2 / variances) + np.sum((bends @ curve / wander) ** 2)
        cost = (misfit + np.linalg.slogdet(normal)[1]) / 2 + len(bends) * np.log(wander)
        candidates.append((cost + rank * _BENDING_COST, curve, normal))
    return min(candidates, key=lambda candidate: candidate[0])[1:]
