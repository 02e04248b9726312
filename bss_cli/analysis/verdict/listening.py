"""What is kept of a separation as its pieces pass: a few numbers for each track and each half second."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.verdict.sounds import Sounds
from bss_cli.analysis.verdict.stretch import Cells, Stretch, read_stretch
from bss_cli.arrays import Indices, Real
from bss_cli.runtime.parallel import Workers

_STRETCH_SECONDS = 12
_N_PLACING = 3
_OWN_MICROPHONE = 1.7  # Times the share that a track has of the first microphone.
_SAME = 2e-4  # Of a channel's power, the share that the first does not explain.


class Heard(NamedTuple):
    cells: Cells
    sounds: Sounds
    cross_talk: Real  # (tracks, tracks)
    at_own_microphones: bool
    is_mono: bool  # All the microphones heard the same.


class Listener:
    """Takes a separation a piece at a time. It is deaf to `ignored` close microphones and their tracks."""

    def __init__(self, rate: int, workers: Workers | None = None, ignored: Sequence[int] = ()) -> None:
        self._rate, self._workers, self._ignored = rate, workers or Workers(), list(ignored)
        self._n_samples = self._n_cells = 0
        self._cells: list[Cells] = []
        self._sounds: list[Sounds] = []
        self._products = np.zeros(())  # (bins, tracks, tracks)
        self._covariance = np.zeros(())  # (channels, channels)
        self._placing: list[int] = []
        self._at_own_microphones = False

    def add(self, mixture: Real, images: Real, microphones: Indices | None = None) -> None:
        """`mixture` is (channels, samples), and `images` as in `Estimate`. Each is judged at one channel."""
        self._at_own_microphones = images.shape[1] < len(mixture)
        if self._ignored:
            mixture, images = mixture.copy(), images.copy()
            mixture[self._ignored], images[self._ignored] = 0, 0
        self._covariance = self._covariance + (mixture @ mixture.T).astype(float)
        if mixture.any():
            self._placing = self._placing or _spread(mixture)
            self._read(
                mixture, images, best_microphones(mixture, images) if microphones is None else microphones
            )
        self._n_samples += mixture.shape[1]

    def _read(self, mixture: Real, images: Real, microphones: Indices) -> None:
        own, channels = self._at_own_microphones, list(dict.fromkeys([*self._placing, *microphones.tolist()]))
        rows = np.array([channels.index(microphone) for microphone in microphones])

        def read(span: slice) -> tuple[Cells, Sounds, Real]:
            tracks = images[np.arange(len(images)), 0 if own else microphones, span]
            heard = mixture[:, span].sum(axis=0) if own else mixture[channels[0], span]
            leftover = heard - images[:, 0 if own else channels[0], span].sum(axis=0)
            place = len(self._placing), rows, own, self._n_samples + span.start, self._rate
            return read_stretch(Stretch(tracks, leftover, mixture[channels, span], *place))

        n_stretches = math.ceil(mixture.shape[1] / (_STRETCH_SECONDS * self._rate))
        edges = np.linspace(0, mixture.shape[1], n_stretches + 1).astype(int).tolist()
        spans = [span for span in map(slice, edges, edges[1:]) if mixture[channels, span].any()]
        for cells, sounds, products in self._workers.map(read, spans):
            self._cells.append(cells)
            self._sounds.append(sounds._replace(cell=sounds.cell + self._n_cells))
            self._n_cells += len(cells.start)
            self._products = self._products + products

    def heard(self) -> Heard | None:
        """None if all was digital silence."""
        if not self._cells:
            return None
        cells = Cells(*(np.concatenate(parts, axis=-1) for parts in zip(*self._cells, strict=True)))
        spread = np.sqrt(np.diag(self._covariance))
        live = np.flatnonzero(spread)
        likeness = self._covariance[live[0], live] / (spread[live[0]] * spread[live])
        is_mono = bool(np.all(1 - likeness**2 < _SAME))
        sounds = Sounds.joined(self._sounds)
        return Heard(cells, sounds, _cross_talk(self._products), self._at_own_microphones, is_mono)


def best_microphones(mixture: Real, images: Real) -> Indices:
    """The first for each image, unless another is clearly its own."""
    if images.shape[1] < len(mixture):
        return np.arange(len(images))
    shares = np.einsum("nct,nct->nc", images, images) / (np.einsum("ct,ct->c", mixture, mixture) + 1e-30)
    return shares.argmax(axis=1) * (shares.max(axis=1) > _OWN_MICROPHONE * shares[:, 0])


def _spread(mixture: Real) -> list[int]:
    """A few channels from the first to the last, of those that sound if there are two."""
    live = np.flatnonzero(mixture.any(axis=1))
    live = live if len(live) > 1 else np.arange(len(mixture))
    return np.unique(live[np.linspace(0, len(live) - 1, _N_PLACING).round().astype(int)]).tolist()


def _cross_talk(products: Real) -> Real:
    """How alike two tracks rise and fall: the correlation of their magnitudes in each bin, averaged by level.

    Unrelated sources give about 0, and one source split over two tracks nearly 1. Waveforms would not do,
    since many methods make those uncorrelated by construction.
    """
    spread = np.sqrt(np.einsum("fnn->fn", products)) + 1e-30
    weight = np.sqrt(spread[:, :, None] * spread[:, None, :])
    return np.sum(products / weight, axis=0) / weight.sum(axis=0)
