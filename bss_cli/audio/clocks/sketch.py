"""A small mono copy of a recording, which is all that is needed to compare clocks."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Real
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.recording import Recording, spool
from bss_cli.runtime.parallel import slices

RATE = 8000
ONSET_RATE = 50

_HOP = RATE // ONSET_RATE
_WINDOW = np.hanning(2 * _HOP).astype(np.float32)
_BAND_EDGES = np.geomspace(4, _HOP - 8, 17).round().astype(int)  # Bins of 25 Hz.
_FRAMES_PER_READ = 3000
_RANGE = 1e-7  # Of a band's mean power. What lies below is silence, however deep.
_STEEPEST = 2.0  # A rise in log power. One click must not outweigh a minute of speech.


@dataclass(frozen=True, eq=False)
class Sketch:
    sound: Recording  # Mono, at RATE.
    onsets: Real  # (bands, frames) at ONSET_RATE: how fast each band grows, with mean 0 and variance 1.

    @property
    def seconds(self) -> float:
        return self.sound.n_samples / RATE


def draw_sketch(recording: Recording, stack: ExitStack) -> Sketch:
    sound = spool(_mono_pieces(recording), RATE, stack)
    return Sketch(sound, _onsets(sound))


def _mono_pieces(recording: Recording) -> Iterator[Real]:
    stream = soxr.ResampleStream(recording.rate, RATE, 1, quality="MQ")
    # Unequal weights, so that two channels of opposite polarity do not cancel.
    weights = np.geomspace(1, 0.5, recording.n_channels, dtype=np.float32)
    for piece in recording.pieces():
        mono = weights @ piece
        yield stream.resample_chunk(np.where(np.isfinite(mono), mono, np.float32(0)))[None]
    yield stream.resample_chunk(np.zeros(0, np.float32), last=True)[None]


def _onsets(sound: Recording) -> Real:
    """Rises are taken in log power, where a voice and its faint bleed look alike."""
    power = np.empty((len(_BAND_EDGES) - 1, sound.n_samples // _HOP + 2))
    for span in slices(power.shape[1], _FRAMES_PER_READ):
        audio = read_padded(sound, span.start * _HOP, (span.stop + 1) * _HOP)[0]
        spectra = np.fft.rfft(sliding_window_view(audio, len(_WINDOW))[::_HOP] * _WINDOW)
        power[:, span] = np.add.reduceat(np.abs(spectra).astype(float) ** 2, _BAND_EDGES, axis=1)[:, :-1].T
    tiny = np.finfo(float).tiny
    power += _RANGE * power.mean(axis=1, keepdims=True) + tiny
    rises = np.clip(np.diff(np.log(power)), -_STEEPEST, _STEEPEST)
    rises -= rises.mean(axis=1, keepdims=True)
    return (rises / (rises.std(axis=1, keepdims=True) + tiny)).astype(np.float32)
