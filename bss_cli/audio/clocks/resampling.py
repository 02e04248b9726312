"""A recording as another recorder would have sampled it.

soxr converts between fixed rates, as a stream. Here the ratio follows a curve, and any span can be read.
"""

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.recording import SAMPLES_PER_READ, Recording
from bss_cli.runtime.jit import kernel
from bss_cli.runtime.parallel import slices

_TAPS = 64  # At the lower rate. Flat to 91% of the band, with errors 85 dB down.
_KAISER_BETA = 8.6
_PHASES = 256
_ALIAS_FREE = 0.955  # The cutoff when the rate falls, so that little folds back.


def resample(recording: Recording, clock: Clock, rate: int, first: int, n_samples: int) -> Recording:
    """Samples `first` onwards of a reference at `rate`, against which `recording` has `clock`."""
    table = sinc_table(rate / recording.rate)
    half = table.shape[1] // 2

    def read(span: slice) -> Real:
        audio = np.empty((recording.n_channels, span.stop - span.start), np.float32)
        for piece in slices(audio.shape[1], SAMPLES_PER_READ):
            times = (first + span.start + np.arange(piece.start, piece.stop)) / rate
            positions = clock(times) * recording.rate
            start = int(np.floor(positions[0])) - half
            heard = read_padded(recording, start, int(np.floor(positions[-1])) + half + 2)
            audio[:, piece] = interpolate(heard, positions - start, table)
        return audio

    return Recording(rate, recording.n_channels, n_samples, read)


def sinc_table(ratio: float) -> Real:
    """Low-pass filters (phases + 1, taps) for delays from 0 to 1 sample. `ratio` is new rate over old."""
    cutoff = 1.0 if ratio >= 1 else _ALIAS_FREE * ratio
    half = 8 * int(np.ceil(_TAPS / 16 / min(ratio, 1)))
    distances = np.arange(1 - half, half + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / half) ** 2)) / np.i0(_KAISER_BETA)
    return (cutoff * np.sinc(cutoff * distances) * window).astype(np.float32)


@kernel
def interpolate(audio: Real, positions: Real, table: Real) -> Real:
    """`audio` (channels, samples) at fractional `positions`, each at least half a filter from its ends."""
    n_phases, n_taps = len(table) - 1, table.shape[1]
    result = np.empty((len(audio), len(positions)), np.float32)
    for channel in range(len(audio)):
        for index, position in enumerate(positions):
            whole = int(position)
            fine = (position - whole) * n_phases
            phase = int(fine)
            near = audio[channel, whole + 1 - n_taps // 2 : whole + 1 + n_taps // 2]
            lower, upper = table[phase], table[phase + 1]
            below = above = f32(0)
            for tap in range(n_taps):
                below += near[tap] * lower[tap]
                above += near[tap] * upper[tap]
            result[channel, index] = below + f32(fine - phase) * (above - below)
    return result
