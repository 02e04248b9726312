"""Where a moving source's sound seems to come from: a complex angular Gaussian that travels with it.

With the source's delays undone, what remains of a point's direction (level differences, early reflections,
the shadow of a head) changes slowly with position and with frequency. So the shape of the Gaussian is learnt
at a few places along the track, from neighbouring bins together, and interpolated between them.

Matrices are packed as in `bss_cli.dsp.hermitian`, with their planes on the first axis.
"""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.dsp import hermitian
from bss_cli.dsp.masks import power

_PLACE_SPACING = 0.15  # As a share of the largest delay.
_FREQUENCY_WIDTH = 60.0  # Hz
_FIRST_COHERENCE = 0.9
_BORROWED = 0.05  # The weight of what other sources showed at the same place,
_AVERAGED = 1.5  # and the number of points that the average over all places counts for.
_LOADING = 2e-4
_TINY = 1e-20


def bell(points: Real, centres: Real, width: float | Real) -> Real:
    """Gaussian weights (..., centres) for `points` (...)."""
    weights = np.exp(-0.5 * ((points[..., None] - centres) / width) ** 2)
    return np.where(weights > 1e-8, weights, 0).astype(np.float32)  # Denormal numbers are slow.


class Directions:
    """The spatial model of all sources. `likelihoods` and `learn` are its E-step and M-step."""

    def __init__(self, mixture: Complex, delays: Real, frequencies: Real) -> None:
        """`delays` is (sources, channels, frames), in ms."""
        n_bins, self._n_channels, n_frames = mixture.shape
        level = np.sqrt(power(mixture))
        self._silent = level < _TINY
        unit = mixture.swapaxes(0, 1) / np.maximum(level, _TINY)
        self._outer = [_outer_products(unit * steering(own, frequencies)) for own in delays]
        self._places = _place_weights(delays)
        self._neighbours = bell(frequencies, frequencies, _FREQUENCY_WIDTH)
        self._distances = np.empty((len(delays), n_bins, n_frames), np.float32)

        identity = np.eye(self._n_channels, dtype=np.float32)
        lower = np.tri(self._n_channels, k=-1, dtype=np.float32)
        self._diagonal = identity.ravel() > 0
        self._first_shape = ((identity + _FIRST_COHERENCE * lower) / self._n_channels).reshape(-1, 1, 1)
        size = len(delays), self._n_channels**2, n_bins, self._places.shape[-1]
        self._shapes = np.broadcast_to(self._first_shape, size)

    def likelihoods(self, source: int) -> Real:
        """(bins, frames): 1 / (det B (z^H B^-1 z)^channels) for direction z and shape B.

        More microphones sharpen it faster than they make the model true, so it is tempered to match two.
        """
        size, distance = self._n_channels, self._distances[source]
        planes = self._shapes[source] @ self._places[source].T
        pivots = np.empty((size, distance.size), np.float32)
        hermitian.negative_inverse(
            planes.reshape(size**2, -1), pivots, np.empty((2, *pivots.shape), np.float32)
        )
        planes *= self._outer[source]
        trace_weights = np.where(self._diagonal, -1, -2).astype(np.float32)
        distance[:] = np.maximum(np.tensordot(trace_weights, planes, 1), _LOADING)
        likelihood = np.prod(pivots / distance.ravel(), axis=0).reshape(distance.shape)
        likelihood[self._silent] = 1
        return likelihood ** (1 / (size - 1))

    def learn(self, weights: Real) -> None:
        """Renew the shapes from the points that `weights` (sources, bins, frames) gives to each source."""
        scaled = self._n_channels * weights / self._distances
        own = np.stack(
            [(outer * w) @ places for outer, w, places in zip(self._outer, scaled, self._places, strict=True)]
        )
        scatter = self._neighbours @ (own + _BORROWED * (own.sum(axis=0) - own))
        average = scatter.sum(axis=(0, 3), keepdims=True) + 1e-6 * self._first_shape
        self._shapes = self._unit_trace(scatter + _AVERAGED * self._unit_trace(average))
        self._shapes[:, self._diagonal] += _LOADING

    def _unit_trace(self, matrices: Real) -> Real:
        return matrices / matrices[:, self._diagonal].sum(axis=1, keepdims=True)


def steering(delays: Real, frequencies: Real) -> Complex:
    """The phases (channels, bins, frames) that undo `delays` (channels, frames)."""
    angle = np.multiply(2 * np.pi / 1000 * frequencies[:, None], delays[:, None], dtype=np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def _outer_products(vectors: Complex) -> Real:
    """(channels, bins, frames) to packed z z^H."""
    size = len(vectors)
    planes = np.zeros((size**2, *vectors.shape[1:]), np.float32)
    parts = np.array([vectors.real, vectors.imag], np.float32, order="C")
    hermitian.add_outer(parts.reshape(2, size, -1), planes.reshape(size**2, -1))
    return planes


def _place_weights(delays: Real) -> Real:
    """(sources, frames, places): how much each frame belongs to each place along the widest delay."""
    position = delays[:, np.ptp(delays, axis=(0, 2)).argmax()]
    position = position / (np.abs(position).max() + _TINY)
    places = np.arange(position.min() - _PLACE_SPACING, position.max() + 1.5 * _PLACE_SPACING, _PLACE_SPACING)
    weights = bell(position, places, _PLACE_SPACING)
    return weights / weights.sum(axis=-1, keepdims=True)
