"""A `Scene` for sound that is still arriving: its covariances as running sums, and its filter for one frame.

The covariances are those of the microphones themselves, so a channel that fails is simply left out.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bss_cli.analysis.noise_floor import quiet_points
from bss_cli.arrays import Complex, Flags, Indices, Real, f32
from bss_cli.core.live import Feed
from bss_cli.core.model import Spatial
from bss_cli.dsp.masks import average_bins, average_rows
from bss_cli.dsp.sliding import Framing
from bss_cli.dsp.stft import Stft
from bss_cli.errors import UnsuitableError
from bss_cli.models.gaussians import (
    Basis,
    Gaussians,
    image_gains,
    mean_eigenvalues,
    mix_covariances,
    normalised,
)
from bss_cli.models.scene import Prior, Scene
from bss_cli.runtime.lanes import COMPLEX, REAL, WIDTH, Blocks, from_blocks, to_blocks, zeros
from bss_cli.runtime.parallel import Workers

_PLACE_LOADING, _NOISE_LOADING = 1e-4, 1e-2
_STRANGER_LOADING = 1e-2
_MOST_CLEAR = f32(1e6)  # Times the noise's power. Single precision holds no clearer sound beside it.
_LEAST_NOISE = f32(1e-14)  # 140 dB below full scale.
_CLEAR = 3  # Times the noise's power, below which a point counts for less and less.
_MODEL_SECONDS = 10  # What the places of a saved model are worth, against what is heard of them.
_STEADY, _USUAL = 2.5, 0.4  # In steady noise, this quantile lies within so many times its quietest moments,
_STEADY_BINS = 8  # over these bins on each side.
_FALLING = f32(0.2)  # The share of the noise that one lesson renews.


def hear(frames: Complex, framing: Framing, basis: Basis | None = None) -> Gaussians:
    """`frames` (bins, channels, frames), as they are or in a `basis`."""
    basis = basis or _basis(np.ones(len(frames), f32), np.ones(frames.shape[1], bool))
    return Gaussians(frames, Stft(framing.length, framing.hop, framing.span, framing.rate), basis)


def _basis(gains: Real, alive: Flags) -> Basis:
    """It picks the channels, and scales each bin."""
    picks = np.eye(len(alive), dtype=f32)[alive]
    scales = to_blocks(gains, REAL)["real"][:, None, None]
    forward, inverse = (zeros((len(scales), *shape), COMPLEX) for shape in (picks.shape, picks.T.shape))
    forward["real"], inverse["real"] = picks[..., None] * scales, picks.T[..., None] / scales
    return Basis(forward, inverse)


def nearest_bins(framing: Framing, n_bins: int, spatial: Spatial, rate: int) -> Indices:
    """For each bin, the row of a model that was learnt at `rate`, perhaps with another window."""
    length = spatial.stft.in_samples(spatial.rate or rate)[0]
    rows = np.rint(framing.frequencies()[:n_bins] * length / (spatial.rate or rate)).astype(int)
    assert spatial.covariances is not None
    return np.minimum(rows, min(length // 2, len(spatial.covariances) - 1))


def saved_covariances(feed: Feed, framing: Framing, n_bins: int) -> Complex:
    """(bins, sources, channels, channels), of the model that the stream goes on from."""
    spatial = feed.start and feed.start.spatial()
    if not spatial or spatial.covariances is None:
        raise UnsuitableError(
            "the model holds no places that this method could use. Drop --method or --model."
        )
    rows = nearest_bins(framing, n_bins, spatial, feed.start_rate)
    values = spatial.covariances[:, : feed.n_sources].astype(np.complex64)
    values /= np.einsum("fkii->fk", values).real[..., None, None] + f32(1e-30)
    return average_bins(values.view(f32), int(rows[-1] / n_bins / 2 + 0.25)).view(np.complex64)[rows]


def first_room(feed: Feed, framing: Framing, n_bins: int) -> "Room":
    if feed.start:
        return Room.of(saved_covariances(feed, framing, n_bins))
    return Room.empty(n_bins, feed.n_channels)


@dataclass(frozen=True, eq=False)
class Room:
    """What is known of the places and the noise. Each change gives a new one."""

    sums: Blocks  # (blocks, places, channels, channels)
    seconds: Real  # (places,): of speech behind them.
    given: Blocks  # Likewise, from a saved model.
    given_seconds: Real
    noise: Blocks  # (blocks, 1, channels, channels), at its true level. Zero until it has been heard.

    @classmethod
    def empty(cls, n_bins: int, n_channels: int) -> Self:
        noise = zeros((-(-n_bins // WIDTH), 1, n_channels, n_channels), COMPLEX)
        return cls(noise[:, :0], np.zeros(0), noise[:, :0], np.zeros(0), noise)

    @classmethod
    def of(cls, covariances: Complex) -> Self:
        n_bins, n_places, n_channels, _ = covariances.shape
        room = cls.empty(n_bins, n_channels).with_places(n_places)
        given = normalised(to_blocks(covariances, COMPLEX), 0)
        return replace(room, given=given, given_seconds=np.full(n_places, float(_MODEL_SECONDS)))

    @property
    def floor(self) -> Real:
        """(1, bins): the power of the noise."""
        return mean_eigenvalues(self.noise)

    def with_places(self, n_places: int, forgotten: int | None = None) -> Self:
        """With new places after the others. One place may be `forgotten`, to make room for another."""
        if (n_new := n_places - len(self.seconds)) == 0 and forgotten is None:
            return self
        kept = np.arange(n_places) != forgotten
        blank = zeros((len(self.sums), n_new, *self.sums.shape[2:]), COMPLEX)
        sums, given = (
            mix_covariances((kept, np.concatenate([old, blank], axis=1))) for old in (self.sums, self.given)
        )
        seconds, given_seconds = (
            kept * np.pad(old, (0, n_new)) for old in (self.seconds, self.given_seconds)
        )
        return replace(self, sums=sums, seconds=seconds, given=given, given_seconds=given_seconds)

    def among(self, channels: Flags) -> Self:
        sums, given, noise = (_among(part, channels) for part in (self.sums, self.given, self.noise))
        return replace(self, sums=sums, given=given, noise=noise)

    def hearing_noise(self, heard: Gaussians, quiet_share: float, most_rise: float) -> Self:
        """From the quietest points. Talk without a pause must not pass for noise, so it rises slowly.

        But where the level is steady it is no talk, and the noise may grow as fast as it falls.
        """
        found, floor = heard.scatter(quiet_points(heard.power, quiet_share)[None]), self.floor
        level = mean_eigenvalues(found)
        step = np.minimum(_FALLING, f32(most_rise - 1) * floor / np.maximum(level - floor, _LEAST_NOISE))
        usual = np.quantile(average_rows(heard.power, _STEADY_BINS), _USUAL, axis=0)
        is_steady = usual < _STEADY * average_rows(level, _STEADY_BINS)
        step = np.where(floor > 0, np.where(is_steady, _FALLING, step), 1)
        return replace(self, noise=mix_covariances((step, found), (1 - step, self.noise)))

    def hearing(self, heard: Gaussians, held: Real, seconds: Real, memory: float) -> Self:
        """`held` (places, frames, bins or 1) is how far each point belongs to each place, for `seconds`.

        A place forgets only while it sounds, over `memory` seconds. As in `first_covariances`, a loud point
        counts for more than a faint one, but not in proportion.
        """
        found = heard.scatter(held / np.sqrt(heard.power + _CLEAR * self.floor + _LEAST_NOISE))
        kept = np.exp(-seconds / memory)
        return replace(
            self,
            sums=mix_covariances((kept, self.sums), (1.0, found)),
            seconds=kept * self.seconds + seconds,
            given_seconds=kept * self.given_seconds,
        )

    def places(self) -> Blocks:
        """Their covariances. One that has not been heard yet points nowhere."""
        total = self.seconds + self.given_seconds + 1e-6
        heard = (self.seconds / total)[:, None] / (mean_eigenvalues(self.sums) + _LEAST_NOISE)
        both = mix_covariances((heard, self.sums), (self.given_seconds / total, self.given))
        return normalised(both, _PLACE_LOADING)

    def scene(self, framing: Framing, prior: Prior, places: Blocks, alive: Flags) -> Scene:
        """Of the channels that are `alive`, on a scale at which the noise has unit power."""
        covariances = np.concatenate([places, normalised(self.noise, _NOISE_LOADING)], axis=1)
        basis = _basis(1 / np.sqrt(self.floor[0] + _LEAST_NOISE), alive)
        return Scene(framing.settings, prior, basis, _among(covariances, alive))


def _among(covariances: Blocks, channels: Flags) -> Blocks:
    return covariances if channels.all() else np.ascontiguousarray(covariances[:, :, channels][..., channels])


def anywhere(places: Blocks, radius: int) -> Blocks:
    """(blocks, 1, channels, channels): what all places share, once their ripple is smoothed away."""
    mean = from_blocks(places, WIDTH * len(places)).mean(axis=1, keepdims=True)
    return normalised(
        to_blocks(average_bins(mean.view(f32), radius).view(np.complex64), COMPLEX), _STRANGER_LOADING
    )


class FrameFilter:
    """A scene's Wiener filter, at the first channel that the scene has."""

    def __init__(self, scene: Scene, framing: Framing, alive: Flags, iterations: int) -> None:
        assert scene.covariances is not None
        self.alive, self._scene, self._framing, self._iterations = alive, scene, framing, iterations
        self._covariances = scene.covariances
        self._scales = scene.basis.forward["real"][:, 0, alive.argmax()].ravel() ** 2
        inverse = np.ascontiguousarray(scene.basis.inverse[:, alive.argmax(), None])
        self._gains = [
            image_gains(inverse, scene.covariances[:, k], Workers()) for k in range(scene.n_places)
        ]

    def images(self, spectrum: Complex, shares: Real) -> Complex:
        """(places, bins) of one frame (bins, channels). The places begin with `shares` of its power."""
        clarity = np.sum(np.abs(spectrum) ** 2, axis=1) * self._scales[: len(spectrum)] / _MOST_CLEAR
        level = np.sqrt(np.maximum(clarity, 1))
        heard = hear((spectrum / level[:, None])[..., None], self._framing, self._scene.basis)
        heard.covariances = self._covariances
        self._scene.fit(heard, shares[:, None, None], shares[:, None] > 0, self._iterations)
        images, solved = np.zeros((len(shares), len(spectrum)), np.complex64), heard.solve()
        for k in np.flatnonzero(shares).tolist():
            images[k] = heard.spectra(solved, self._gains[k], k, 0)[0, : len(spectrum)]
        return images * level


def shares_of(scene: Scene, frames: Complex, framing: Framing, iterations: int) -> Real:
    """(places and noise, frames, bins): how they share each point, if all may sound at any time."""
    assert scene.covariances is not None
    heard = hear(frames, framing, scene.basis)
    heard.covariances = scene.covariances
    scene.fit(heard, np.full((scene.n_places, 1, 1), 1 / scene.n_places, f32), None, iterations)
    return heard.variances / heard.variances.sum(axis=0)


def with_noise(sources: Complex, recorded: Complex) -> Complex:
    """Sources that add up to the microphone again. Equal shares of the noise cannot pump."""
    return sources + (recorded - sources.sum(axis=0)) / f32(len(sources))
