"""Reading past the ends of a recording."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording


def read_padded(recording: Recording, start: int, stop: int) -> Real:
    """Samples `start` to `stop`, with silence wherever they lie outside the recording."""
    audio = np.zeros((recording.n_channels, stop - start), np.float32)
    first, last = max(start, 0), min(stop, recording.n_samples)
    if first < last:
        audio[:, first - start : last - start] = recording.read(slice(first, last))
    return audio
