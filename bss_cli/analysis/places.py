"""Telling places in a room apart, with no knowledge of the microphones.

A room colours the way from each place to each microphone with a ripple of its own over frequency. Whitening
by a covariance that is smoothed over frequency removes what all places share, and leaves that ripple. The
*signature* of some sound is its mean direction z z^H in each bin, less the part that points nowhere, as one
unit vector. Two signatures from one seat have a cosine near 0.9.

Sums of z z^H are packed as in `bss_cli.dsp.hermitian`, and shaped (bins, sounds, planes).
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from bss_cli.analysis.echo import echo
from bss_cli.arrays import Complex, Indices, Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.angular_kernel import classify, sum_directions
from bss_cli.dsp.masks import average_bins, average_rows, power
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import adjoint, covariance
from bss_cli.runtime.parallel import Workers, slices

WINDOW_SECONDS = 0.128
STFT = StftSettings(f"{1000 * WINDOW_SECONDS:g}ms", "50%", "hann")
SEGMENT_FRAMES = 4
LOWEST_BIN = 16  # 125 Hz.
ECHO_MEMORY = 0.5  # Per frame.

_BANDWIDTH = 2500  # Hz. Higher up, the ripple changes with every turn of a head.
_STEADY_BINS = 176  # Up to 1.5 kHz, where it survives a sway of 15 cm.
_SMOOTHING_BINS = 20
_RIPPLE_BINS = 12  # On each side. What is smooth over these is the direct sound's.
_DOUBT = 3
_MOST_COMPONENTS = 8
_NOISE_QUANTILE = 0.1
_CLEAR = 10  # Times the noise's power, at which a point has a quarter of its full weight.
_DIN = 1.5  # Times the level of the quiet frames, below which a frame counts for nothing.
_BINS_PER_TASK = 32
_TINY = f32(1e-12)


class Heard(NamedTuple):
    """Some audio, ready to be sorted by place."""

    stft: Stft
    white: Complex  # (bins, components, frames)
    weights: Real  # (bins, frames): near 1 at an onset well above the noise. Echoes would pass for places.


@dataclass(frozen=True, eq=False)
class Listener:
    """One whitening for a whole recording, so that signatures from any two blocks can be compared."""

    forward: Complex

    @classmethod
    def of(cls, problem: Problem, channels: Indices | None = None) -> Self:
        """Deaf to all but these `channels`."""
        chosen = np.eye(problem.n_channels, dtype=f32)[slice(None) if channels is None else channels]
        mixture = analyse_band(problem)[1]
        mixture = mixture if channels is None else np.ascontiguousarray(mixture[:, channels])
        return cls(cls.against(shared_shape(mixture, problem.workers)).forward @ chosen)

    @classmethod
    def against(cls, shared: Complex) -> Self:
        """The one that whitens a `shared_shape`."""
        strengths, directions = np.linalg.eigh(shared)
        forward = adjoint(directions / np.sqrt(strengths + 1e-4 * strengths[:, -1:] + _TINY)[:, None])
        return cls(forward[:, -_MOST_COMPONENTS:].astype(np.complex64))

    @property
    def channels(self) -> Indices:
        return np.flatnonzero(self.forward.any(axis=(0, 1)))

    def at_microphones(self, sums: Real) -> Complex:
        """(bins, sounds, channels, channels): the covariances that `sums` stand for, at its `channels`."""
        size = self.forward.shape[1]
        planes = sums.reshape(*sums.shape[:2], size, size)
        lower = np.tril(planes, -1) + 1j * np.triu(planes, 1).swapaxes(-1, -2)
        inverse = np.linalg.pinv(self.forward[..., self.channels])[:, None]
        return inverse @ (lower + adjoint(lower) + planes * np.eye(size, dtype=f32)) @ adjoint(inverse)

    def hear(self, problem: Problem) -> Heard:
        return self.hear_band(*analyse_band(problem))

    def hear_band(self, stft: Stft, mixture: Complex) -> Heard:
        white, weights, heights = stft.workers.map_kernel(_white_and_weights, [mixture, self.forward])
        return Heard(stft, white, weights * _over_the_din(heights))


def shared_shape(mixture: Complex, workers: Workers) -> Complex:
    """(bins, channels, channels): the covariance of the directions, without its ripple."""
    shapes = workers.map_chunks(_covariance_of_directions, mixture)
    shapes /= np.einsum("fii->f", shapes).real[:, None, None] + _TINY
    bins = np.arange(len(shapes))
    return np.tensordot(np.abs(bins[:, None] - bins) <= _SMOOTHING_BINS, shapes, 1)


def _covariance_of_directions(mixture: Complex) -> Complex:
    level = power(mixture)
    return covariance(mixture * np.sqrt(_above(level, noise_of(level)) / (level + _TINY))[:, None])


def _white_and_weights(mixture: Complex, forward: Complex) -> tuple[Complex, Real, Real]:
    """And each point's amplitude over the noise's."""
    level = power(mixture)
    noise = noise_of(level)
    weights = weigh_onsets(level, echo(level, ECHO_MEMORY), noise)
    return forward @ mixture, weights, np.sqrt(level / (noise + _TINY))


def _over_the_din(heights: Real) -> Real:
    """A weight for each frame. A crowd has onsets in every bin, but its level over all bins hardly moves."""
    level = average_rows(heights.mean(axis=0), 1) ** 2
    return np.maximum(1 - _DIN * noise_of(level[None])[0] / (level + _TINY), 0) ** 2


def weigh_onsets(level: Real, ringing: Real, noise: Real) -> Real:
    """`Heard.weights`, from the power of the points, of the echo of earlier ones, and of the noise."""
    novelty = level / (level + ringing + _TINY)
    return _above(level, noise) * novelty * novelty * novelty


def analyse_band(problem: Problem) -> tuple[Stft, Complex]:
    """The bins in which places are told apart. The first is `LOWEST_BIN` of the transform."""
    stft = replace(problem, bandwidth=min(problem.bandwidth, _BANDWIDTH)).stft(STFT)
    return stft, stft.analyse(problem.audio)[LOWEST_BIN:]


def noise_of(level: Real) -> Real:
    """(bins, 1)."""
    sounding = level[:, level.any(axis=0)]  # Digital silence is no measure of the noise.
    if not sounding.size:
        return np.zeros((len(level), 1), f32)
    return np.quantile(sounding, _NOISE_QUANTILE, axis=1, keepdims=True).astype(f32)


def _above(level: Real, noise: Real) -> Real:
    return (level / (level + _CLEAR * noise + _TINY)) ** 2


def segment_sums(heard: Heard, workers: Workers) -> Real:
    """The sum of z z^H over each segment of a few frames."""
    return workers.map_chunks(partial(sum_directions, n_frames=SEGMENT_FRAMES), heard.white, heard.weights)


def identity_planes(n_planes: int) -> Real:
    return np.eye(math.isqrt(n_planes), dtype=f32).ravel()


def signatures(sums: Real, doubt: float = _DOUBT) -> Real:
    """(sounds, features). A bin with `doubt` points counts half."""
    return _unit_rows(_directions(sums, doubt))


def ripples(sums: Real, n_bins: int = _STEADY_BINS) -> Real:
    """Signatures of the ripple alone, in the bins that bear a sway. Seats in line differ in it."""
    directions = _directions(sums[:n_bins], _DOUBT)
    return _unit_rows(directions - average_bins(directions, _RIPPLE_BINS))


def bearings(sums: Real) -> Real:
    """Signatures of the direct sound alone, which are alike for places that lie the same way."""
    return _unit_rows(average_bins(_directions(sums, _DOUBT), _RIPPLE_BINS))


def _directions(sums: Real, doubt: float) -> Real:
    identity = identity_planes(sums.shape[-1])
    counts = (sums @ identity)[..., None]
    directions = sums - counts * (identity / identity.sum())
    directions *= np.sqrt(2 - identity)  # Each plane off the diagonal stands for two entries.
    directions /= counts + f32(doubt)
    return directions


def _unit_rows(directions: Real) -> Real:
    rows = directions.swapaxes(0, 1).reshape(directions.shape[1], -1)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY)


class Classes(NamedTuple):
    """A mixture of complex angular Gaussians, whose weights in each frame all bins share."""

    shapes: Real  # (bins, classes, planes), each as large as the weight behind it.
    sums: Real  # Likewise: of z z^H over each class's points.
    claimed: Real  # (classes, frames): the weight of those points.

    @classmethod
    def start(cls, shapes: Real, n_frames: int) -> Self:
        """With one more class, which starts from no direction, for the noise."""
        shapes = np.pad(shapes, ((0, 0), (0, 1), (0, 0))) + f32(0.3) * identity_planes(shapes.shape[-1])
        return cls(shapes, shapes, np.ones((shapes.shape[1], n_frames), f32))

    def stepped(
        self, heard: Heard, workers: Workers, anchor: Real | float = 0.0, reach: int = 0
    ) -> "Classes":
        """One step of EM. `anchor` is added to the shapes, and the prior is pooled within `reach` frames."""
        prior = average_bins(self.claimed.T, reach).T + f32(0.1)
        prior = prior / prior.sum(axis=0)
        parts = workers.map(
            lambda bins: classify(heard.white[bins], heard.weights[bins], self.shapes[bins], prior),
            slices(len(heard.white), _BINS_PER_TASK),
        )
        shapes, sums, claimed = map(np.concatenate, zip(*parts, strict=True))
        identity = identity_planes(shapes.shape[-1])
        shapes *= (sums @ identity / (shapes @ identity + _TINY))[..., None]
        return Classes(shapes + f32(0.5) * identity + anchor, sums, claimed.sum(axis=0))
