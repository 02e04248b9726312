"""The parts into which a recorder has split a take, as most do at 2 or 4 GB, joined again."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.clocks.clock import MAX_TRAVEL
from bss_cli.audio.clocks.holes import with_holes
from bss_cli.audio.clocks.linking import stated_lag
from bss_cli.audio.clocks.placing import Place
from bss_cli.audio.editing import combined
from bss_cli.audio.recording import Recording
from bss_cli.audio.splicing import concatenate

_STAMP_SECONDS = 1.0  # Some recorders state their start in whole seconds.
_STAMP_SHARE = 0.1  # Of a short part's length.
_SEAM_SECONDS = 0.04  # On each side, that tell the spectrum.
_ORDER = 16  # Samples on each side, that are to continue each other.
_SEAMLESS = 7.0  # The log of a likelihood ratio that unrelated sounds reach less than once in a thousand.
_FADED = 0.01  # Of the power. Any two files meet smoothly if they fade.


@dataclass(frozen=True, eq=False)
class Take:
    recording: Recording
    files: tuple[tuple[int, int], ...]  # The place of each among the inputs, and its first sample here.

    def followed_by(self, other: "Take") -> "Take":
        ours, theirs = self.recording, other.recording
        joined = concatenate([ours, theirs], ours.n_channels)
        editing = combined([ours.editing, theirs.editing.moved(ours.seconds.__add__)], joined.seconds)
        files = tuple((index, ours.n_samples + start) for index, start in other.files)
        return Take(replace(joined, editing=editing), self.files + files)


def join_by_start_times(takes: Sequence[Take]) -> list[Take]:
    def follows(early: int, late: int) -> bool:
        ours, theirs = takes[early].recording, takes[late].recording
        slack = min(_STAMP_SECONDS, _STAMP_SHARE * ours.seconds)
        return (lag := stated_lag(theirs, ours)) is not None and abs(lag - ours.seconds) <= slack

    return _joined(takes, follows)


def join_by_sound(takes: Sequence[Take], places: Sequence[Place]) -> list[Take]:
    """Where another file has put two end to end, or else where one's waveform runs on into the other's."""

    def follows(early: int, late: int) -> bool:
        ours, theirs = places[early], places[late]
        if ours.anchor != theirs.anchor:
            return early < late and _seam(takes[early].recording, takes[late].recording) > _SEAMLESS
        seconds = with_holes(takes[early].recording, ours.holes).seconds
        stop, start = ours.any_clock.inverse()(np.array([seconds])), theirs.any_clock.inverse()(np.zeros(1))
        return bool(abs(start - stop)[0] < min(2 * MAX_TRAVEL, _STAMP_SHARE * seconds))

    return _joined(takes, follows)


def _joined(takes: Sequence[Take], follows: Callable[[int, int], bool]) -> list[Take]:
    """With a file for each microphone, several may follow one. Names, seams and then their order decide."""
    parts = [take.recording for take in takes]
    pairs = [
        (a, b)
        for a, b in permutations(range(len(takes)), 2)
        if (parts[a].rate, parts[a].n_channels) == (parts[b].rate, parts[b].n_channels) and follows(a, b)
    ]

    def doubt(pair: tuple[int, int]) -> tuple[bool, float]:
        early, late = parts[pair[0]], parts[pair[1]]
        return early.names != late.names, -max(_seam(early, late), _SEAMLESS)

    chains = {index: [index] for index in range(len(takes))}
    for a, b in sorted(pairs, key=doubt):
        head = next((head for head, chain in chains.items() if chain[-1] == a), b)
        if head != b and b in chains:
            chains[head] += chains.pop(b)
    return [
        functools.reduce(Take.followed_by, (takes[index] for index in chain))
        for chain in sorted(chains.values(), key=min)
    ]


def _seam(early: Recording, late: Recording) -> float:
    """How much likelier the samples at the seam are as one sound than as two, as a logarithm."""
    size = max(round(_SEAM_SECONDS * early.rate), 4 * _ORDER)
    if min(early.n_samples, late.n_samples) < size:
        return 0.0
    sides = np.stack(
        [early.read(slice(early.n_samples - size, early.n_samples)), late.read(slice(0, size))], 1
    )
    return sum(_continuity(channel.astype(float)) for channel in sides if np.isfinite(channel).all())


def _continuity(sides: Real) -> float:
    """`sides` is (2, samples): one channel before and after the seam. It is taken to be Gaussian."""
    near = np.array([sides[0, -_ORDER:], sides[1, :_ORDER]])
    if near.var(axis=1).min() <= _FADED * sides.var(axis=1).max():
        return 0.0
    power = np.sum(np.abs(np.fft.rfft(sides * np.hanning(sides.shape[1]), 2 * sides.shape[1])) ** 2, axis=0)
    correlation = np.fft.irfft(power + 1e-8 * power.mean())

    def likelihood(samples: Real) -> float:
        """At the level that suits them best."""
        steps = np.arange(len(samples))
        covariance = correlation[np.abs(steps[:, None] - steps)]
        level = samples @ np.linalg.solve(covariance, samples) / len(samples)
        return float(-(len(samples) * np.log(level) + np.linalg.slogdet(covariance)[1]) / 2)

    return likelihood(near.ravel()) - likelihood(near[0]) - likelihood(near[1])
