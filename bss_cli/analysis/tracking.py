"""Smooth tracks through sightings, by a beam search over which source each sighting belongs to.

A source's delay changes at a rate that drifts slowly and now and then turns sharply. Each hypothesis runs one
Kalman filter per source, and so carries a source through a pause or a crossing at the speed it had.
Delays are measured in units of their spread, so the same prior suits any spacing of the microphones.
"""

from typing import NamedTuple

import numpy as np

from bss_cli.analysis.sightings import Sightings
from bss_cli.arrays import Indices, Real

CLUTTER = -1

_BEAM = 64
_MIN_SPREAD = 0.05  # ms
_FIRST_SPEED = 0.6  # Standard deviation, in spreads per second.
_DRIFT = 0.01  # Variance that the speed gains per second,
_TURN = 1.0  # and at a turn.
_TURN_COST = 5.0  # Costs are negative log probabilities.
_BIRTH_COST = 3.0
_HOPELESS_COST = 15.0
_EVEN_STRENGTH = 4.0  # Such a sighting is clutter half the time. Strength counts up to twice this.
_JITTER = 0.02  # Error of a sighting that no strength removes, in spreads.
_KNOT = 0.1  # Seconds between the points of a fitted track.
_BEND = 0.05  # Variance that the speed of a fitted track gains per second.


class _Filters(NamedTuple):
    """Kalman filters over delay and speed. The fields are arrays of one shape."""

    seen: Real  # When last updated, or NaN if never.
    delay: Real
    speed: Real
    delay_variance: Real
    covariance: Real
    speed_variance: Real


def spread(sightings: Sightings) -> float:
    """The scale of the delays in ms: about the largest that strong sightings show."""
    if not len(sightings.delay):
        return _MIN_SPREAD
    size = np.quantile(np.abs(sightings.delay), 0.9, weights=sightings.strength**2, method="inverted_cdf")
    return max(float(size), _MIN_SPREAD)


def uncertainty(sightings: Sightings, scale: float) -> Real:
    """The standard deviation of each sighting in ms, where `scale` is the spread."""
    return np.hypot(sightings.error, _JITTER * scale)


def track(sightings: Sightings, n_sources: int, seconds: Real) -> Real:
    """The delay of each source at `seconds`: (sources, seconds). A source never seen stays at zero."""
    return curves(sightings, assign(sightings, n_sources), n_sources, seconds)


def curves(sightings: Sightings, labels: Indices, n_sources: int, seconds: Real) -> Real:
    """The same, where each sighting's source is known."""
    scale = spread(sightings)
    return np.stack([_spline(sightings.select(labels == k), scale, seconds) for k in range(n_sources)])


def assign(sightings: Sightings, n_sources: int) -> Indices:
    """The source of each sighting, or `CLUTTER`."""
    scale = spread(sightings)
    beam = np.zeros((len(_Filters._fields), 1, n_sources))  # (fields, hypotheses, sources)
    beam[0] = np.nan
    scores = np.zeros(1)
    history = []
    for seconds, delay, error, strength, _ in zip(*sightings, strict=True):
        updated, fit = _update(_Filters(*beam), seconds, delay / scale, (error / scale) ** 2 + _JITTER**2)
        gain = fit + min(strength - _EVEN_STRENGTH, _EVEN_STRENGTH)

        # Each hypothesis lives on with the sighting as clutter, and has a child for each way to explain it.
        turn, parent, source = np.nonzero(gain > -_HOPELESS_COST)
        children = beam[:, parent]
        children[:, np.arange(len(parent)), source] = updated[:, turn, parent, source]
        beam = np.concatenate([beam, children], axis=1)
        owners = np.concatenate([np.full(len(scores), CLUTTER), source])
        parents = np.concatenate([np.arange(len(scores)), parent])
        scores = np.concatenate([scores, scores[parent] + gain[turn, parent, source]])

        kept = _best_of_each_kind(_Filters(*beam), scores, seconds)
        beam, scores = beam[:, kept], scores[kept]
        history.append((parents[kept], owners[kept]))

    labels = np.empty(len(history), int)
    best = 0
    for index, (parents, owners) in reversed(list(enumerate(history))):
        labels[index], best = owners[best], parents[best]
    return labels


def _update(filters: _Filters, seconds: float, delay: float, variance: float) -> tuple[Real, Real]:
    """Show one sighting to filters (hypotheses, sources), without and with a turn since they last saw one.

    Returns the new filters (fields, 2, hypotheses, sources), and the sighting's log likelihood under each,
    against a delay drawn at random.
    """
    unborn = np.isnan(filters.seen)
    gap = np.where(unborn, 0, seconds - filters.seen)
    kick = _DRIFT * gap + np.array([0, _TURN])[:, None, None]
    covariance = filters.covariance + gap * filters.speed_variance
    delay_variance = (
        filters.delay_variance + gap * (filters.covariance + covariance) + kick * gap**2 / 3 + unborn
    )
    covariance = covariance + kick * gap / 2
    speed_variance = filters.speed_variance + kick + unborn * _FIRST_SPEED**2

    expected = filters.delay + gap * filters.speed
    surprise, total = delay - expected, delay_variance + variance
    fit = -0.5 * (surprise**2 / total + np.log(total))
    fit[1] -= _TURN_COST - np.log1p(gap / 0.1)
    fit[0] -= _BIRTH_COST * unborn
    fit[1, unborn] = -np.inf
    fit[0, unborn.cumsum(axis=1) > 1] = -np.inf  # Sources not yet seen are all alike: try the first.
    updated = _Filters(
        seen=np.full(total.shape, seconds),
        delay=expected + delay_variance / total * surprise,
        speed=filters.speed + covariance / total * surprise,
        delay_variance=delay_variance * variance / total,
        covariance=covariance * variance / total,
        speed_variance=speed_variance - covariance**2 / total,
    )
    return np.array(updated), fit


def _best_of_each_kind(filters: _Filters, scores: Real, seconds: float) -> Indices:
    """The hypotheses to keep, best first. Of those that expect the same future, one is enough."""
    age = np.nan_to_num(seconds - filters.seen)
    cell = (
        np.rint((filters.delay + age * filters.speed) / 0.15)
        + 101 * np.rint(filters.speed / 0.3)
        + 10007 * np.rint(np.log(filters.speed_variance + 1e-6) / 2)
    )
    kinds = np.sin(cell).sum(axis=1).round(9)  # A hash that ignores the order of the sources.
    order = np.argsort(-scores, kind="stable")
    first = np.unique(kinds[order], return_index=True)[1]
    return order[np.sort(first)[:_BEAM]]


def _spline(sightings: Sightings, scale: float, seconds: Real) -> Real:
    """A smooth curve through the sightings, at `seconds`."""
    knots = np.arange(seconds[0] - _KNOT, seconds[-1] + 2 * _KNOT, _KNOT)
    basis = np.maximum(1 - np.abs(sightings.seconds[:, None] - knots) / _KNOT, 0)
    weighted = basis.T * (scale / uncertainty(sightings, scale)) ** 2
    level = np.eye(len(knots))
    slope, bend = np.diff(level, axis=0), np.diff(level, 2, axis=0)
    # The weak pull on the slope brings a track to rest before its first sighting and after its last.
    prior = bend.T @ bend / (_BEND * _KNOT**3) + slope.T @ slope / _KNOT + 1e-6 * level
    return np.interp(seconds, knots, np.linalg.solve(weighted @ basis + prior, weighted @ sightings.delay))
