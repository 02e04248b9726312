"""Signs of a good or a bad separation that need no reference.

Each compares an output with the rest: all else that its microphone heard. None asks how the output was made
or where its source is, so none favours a kind of method. Spectrograms here are (sources, bins, frames).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.stft import Stft, StftSettings

Signs = Iterator[tuple[str, Real]]  # A name, and a value of 0 or more for each output.

_SHORT, _LONG = StftSettings("64ms", "50%", "hann"), StftSettings("256ms", "50%", "hann")
_BANDWIDTH = 4000  # Hz
# The first bins of bands, under the short window, whose bins are 16 Hz wide.
_WIDE_BANDS = (0, 20, 40, 70, 120)
_NARROW_BANDS = (0, 12, 18, 25, 33, 43, 56, 75, 100, 140, 190)
PATCH = 16  # Frames. Under the short window that is half a second, in which a walker moves little.
_ECHO = 2  # Frames: the nearest that do not overlap.
_DEEPEST = f32(1e-3)  # A share under this is as good as none.
_DISSENT = 15  # How sharply a correlation under 0 counts as a swap.
_TINY = f32(1e-12)


def read_signs(heard: Real, outputs: Real, rate: int) -> dict[str, Real]:
    """Of a few seconds that peak at about 1. `heard` has one row for all `outputs`, or one for each."""
    return signs_of(*pairs(heard, outputs, rate))


def pairs(heard: Real, outputs: Real, rate: int) -> tuple["Pair", "Pair"]:
    """Under a short window and a long one."""
    return Pair(_SHORT, heard, outputs, rate), Pair(_LONG, heard, outputs, rate)


def signs_of(short: "Pair", long: "Pair") -> dict[str, Real]:
    by_frame = short.own.sum(axis=1, keepdims=True), short.other.sum(axis=1, keepdims=True)
    groups = (
        _overlap("point", short.own, short.other),
        _overlap("frame", *by_frame),
        _overlap("long", long.own, long.other),
        _coherence(short, long),
        _background(short),
        _swapped_bands(short),
        _swapped_voices(short),
    )
    return dict(sign for group in groups for sign in group)


class Pair:
    """The outputs and their rests under one window, with the powers of both."""

    def __init__(self, settings: StftSettings, heard: Real, outputs: Real, rate: int) -> None:
        stft = Stft(*settings.in_samples(rate), outputs.shape[-1], rate, settings.window, _BANDWIDTH)
        self.output, self.whole = (stft.analyse(signals[:, None])[:, :, 0] for signals in (outputs, heard))
        self.stft, self.rest = stft, self.whole - self.output
        self.own, self.other = squared(self.output), squared(self.rest)
        self.both = self.own + self.other
        self.share, self.energy = self.own / self.both, _total(self.own)


def _overlap(scale: str, own: Real, other: Real) -> Signs:
    """Clean sources seldom fill the same place, and each stands far above the rest where it sounds."""
    share = own / (own + other)
    yield f"{scale} overlap", _total(share * other) / _total(own)
    yield f"{scale} height", _mean(-np.log(1 - share * (1 - _DEEPEST)), own)


def _coherence(short: Pair, long: Pair) -> Signs:
    """A sound that is split between an output and the rest keeps one phase between them."""
    cross, long_cross = (in_patches(pair.output * pair.rest.conj()) for pair in (short, long))
    echo = in_patches(long.output[..., _ECHO:] * long.rest[..., :-_ECHO].conj())
    for name, product, power, energy in (
        ("brief", cross, in_patches(short.both), short.energy),
        ("lasting", cross.sum(axis=2, keepdims=True), short.both.sum(axis=2, keepdims=True), short.energy),
        ("long", long_cross, in_patches(long.both), long.energy),
        ("echo", echo, in_patches(long.own[..., _ECHO:] + long.other[..., :-_ECHO]), long.energy),
    ):
        yield f"{name} coherence", _total(squared(product) / power) / energy
    yield "in phase", np.exp(np.tanh(_total(cross.real) / short.energy))


def _background(pair: Pair) -> Signs:
    """What stays in the quietest tenth of each bin is noise or leakage."""
    n_frames = pair.own.shape[-1]
    floor = np.sort(pair.own, axis=-1)[..., n_frames // 10].sum(axis=1)
    yield "floor", n_frames * floor / pair.energy + _DEEPEST


def _swapped_bands(pair: Pair) -> Signs:
    """An output leads at the same moments at every frequency, unless it holds another source at some."""
    level, course = pair.both.sum(axis=2), _standardised(pair.share)
    bands = _in_bands(course * level[..., None] ** f32(0.25), _WIDE_BANDS)
    band_of = np.searchsorted(_WIDE_BANDS, np.arange(level.shape[1]), "right") - 1
    elsewhere = _standardised(bands.sum(axis=1, keepdims=True) - bands)[:, band_of]
    dissent = 1 / (1 + np.exp(_DISSENT * np.sum(course * elsewhere, axis=2)))
    yield "bins dissent", _mean(dissent, pair.own.sum(axis=2)) + _DEEPEST

    lead = (pair.own - pair.other) / pair.both ** f32(0.75)
    lead /= np.abs(lead).mean(axis=2, keepdims=True) + _TINY
    bands, weight = _standardised(_in_bands(lead, _NARROW_BANDS)), _in_bands(level, _NARROW_BANDS)
    weights = weight[:, :, None] * np.sqrt(weight[:, None]) * (1 - np.eye(weight.shape[1]))
    yield "bands agree", np.exp(_mean(bands @ bands.swapaxes(1, 2), weights))


def _swapped_voices(pair: Pair) -> Signs:
    """What sets an output's spectrum apart from the rest's turns over when two sources change places."""
    usual = pair.both.mean(axis=2, keepdims=True)
    own, other = (
        _spectra_around_cuts(in_patches(np.sqrt(power / usual) * power / pair.both))
        for power in (pair.own, pair.other)
    )
    before, after = _standardised(own - other)
    likeness = np.sum(before * after, axis=2)
    yield "least likeness", np.exp(likeness.min(axis=1))
    yield "mean likeness", np.exp(likeness.mean(axis=1))


def _spectra_around_cuts(patches: Real) -> Real:
    """(2, sources, cuts, bins): the spectrum's shape before and after each cut that is not near an end."""
    count = patches.shape[-1]
    before = np.cumsum(patches, axis=-1)[..., count // 5 : count - count // 5]
    sides = np.stack([before, np.maximum(patches.sum(axis=-1, keepdims=True) - before, 0)]).swapaxes(2, 3)
    return sides / (sides.sum(axis=-1, keepdims=True) + _TINY)


def squared(values: Complex) -> Real:
    return values.real**2 + values.imag**2 + _TINY


def _total(values: Real) -> Real:
    return values.reshape(len(values), -1).sum(axis=1)


def _mean(values: Real, weights: Real) -> Real:
    return _total(values * weights) / _total(weights)


def _in_bands(values: Real, edges: tuple[int, ...]) -> Real:
    return np.add.reduceat(values, [edge for edge in edges if edge < values.shape[1]], axis=1)


def in_patches(values: NDArray[Any]) -> NDArray[Any]:
    return np.add.reduceat(values, np.arange(0, values.shape[-1], PATCH), axis=-1)


def _standardised(courses: Real) -> Real:
    centred = courses - courses.mean(axis=-1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + _TINY)
