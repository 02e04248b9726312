"""Where exactly a file lacks sound that another has, and the file with silence in those places."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.drift import Link
from bss_cli.audio.clocks.lags import FRAME_SECONDS
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.clocks.sketch import RATE, Sketch
from bss_cli.audio.recording import Recording
from bss_cli.audio.splicing import concatenate, excerpt, silence
from bss_cli.dsp.stft import Stft

_LEARNING_SECONDS = 4.0  # On each side of a cut.
_LONGEST_SEARCH = 30.0  # Seconds. Where the files share no sound for longer, any place is as good.
_WHITENING_FRAME, _FILTER_FRAME = 128, 2048


class Hole(NamedTuple):
    """In a file's own samples."""

    at: int
    length: int


class Loss(NamedTuple):
    """In the seconds of the file that lacks the sound."""

    is_in_reference: bool
    at: float
    seconds: float


def with_holes(recording: Recording, holes: Sequence[Hole]) -> Recording:
    if not holes:
        return recording
    pieces = [excerpt(recording, 0, holes[0].at)]
    for hole, following in pairwise([*holes, Hole(recording.n_samples, 0)]):
        pieces += [silence(recording, hole.length), excerpt(recording, hole.at, following.at)]
    return concatenate(pieces, recording.n_channels)


def filled_position(sample: int, holes: Sequence[Hole]) -> int:
    """Where a file's `sample` lies once the holes are filled. That of a hole itself is where it starts."""
    return sample + sum(hole.length for hole in holes if hole.at < sample)


def own_position(sample: int, holes: Sequence[Hole]) -> int:
    """The inverse of `filled_position`."""
    for hole in holes:
        sample -= min(max(sample - hole.at, 0), hole.length)
    return sample


def locate_losses(reference: Sketch, other: Sketch, link: Link) -> Iterator[Loss]:
    """Whichever file is ahead after a jump has lost that much."""
    before = link.clock
    for jump in link.jumps:
        after, ends = before.shifted(jump.seconds), np.array([jump.before, jump.after])
        if jump.seconds > 0:
            cut = _find_cut(reference, other, before, after, *ends)
            yield Loss(True, cut, jump.seconds / (1 + before.mean_drift(cut - 1, cut + 1)))
        else:
            first, last = before(ends)[0], after(ends)[1]
            cut = _find_cut(other, reference, before.inverse(), after.inverse(), first, last)
            yield Loss(False, cut, -jump.seconds)
        before = after


def _find_cut(cut: Sketch, whole: Sketch, before: Clock, after: Clock, first: float, last: float) -> float:
    """The moment between two frames of `cut` from which `after` predicts it better than `before`."""
    from bss_cli.audio.clocks.resampling import resample  # Loads numba.

    first, last = min(first, last) - FRAME_SECONDS / 2, max(first, last) + FRAME_SECONDS / 2
    start, margin = round((first - _LEARNING_SECONDS) * RATE), round(_LEARNING_SECONDS * RATE)
    n_samples = round(min(last - first, _LONGEST_SEARCH) * RATE) + 2 * margin
    guesses = [resample(whole.sound, clock, RATE, start, n_samples).whole() for clock in (before, after)]
    sounds = _whitened(np.concatenate([read_padded(cut.sound, start, start + n_samples), *guesses]))

    stft = Stft(_FILTER_FRAME, _FILTER_FRAME // 2, n_samples, RATE, "sine")
    spectra = stft.analyse(sounds)
    sides = np.array([stft.times < _LEARNING_SECONDS, stft.times > (n_samples - margin) / RATE])
    room = np.sum(spectra[:, :1] * spectra[:, 1:].conj() * sides, axis=(1, 2), keepdims=True)
    early, late = stft.synthesise(room * spectra[:, 1:])
    best = np.cumsum((sounds[0] * (early - late))[margin:-margin], dtype=float).argmax()
    return float(np.clip((start + margin + best + 1) / RATE, 0, cut.seconds))


def _whitened(audio: Real) -> Real:
    """As loud in every band and at every moment, so that a pause counts like a word."""
    stft = Stft(_WHITENING_FRAME, _WHITENING_FRAME // 4, audio.shape[1], RATE)
    spectra = stft.analyse(audio)
    return stft.synthesise(spectra / (np.abs(spectra) + np.float32(1e-30)))
