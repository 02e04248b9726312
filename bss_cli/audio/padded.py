"""WAV whose samples have fewer bits than their bytes hold, such as 24 in 32.

The standard puts the bits at the top. ALSA's S24_LE, S20_LE, S20_3LE and S18_3LE have them at the bottom,
and `arecord` writes them so. The header does not tell which, but the samples do.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_cli.arrays import Real
from bss_cli.audio.chunks import Samples, other_chunks
from bss_cli.audio.recording import SAMPLES_PER_READ, Recording
from bss_cli.audio.view import View
from bss_cli.runtime.parallel import slices

_PCM, _EXTENSIBLE = 1, 0xFFFE


class _Layout(NamedTuple):
    n_channels: int
    n_bytes: int
    n_bits: int

    def words(self, data: View, span: slice) -> NDArray[np.int32]:
        """Each sample's bytes at the top of 32 bits, (samples, channels)."""
        step = self.n_channels * self.n_bytes
        raw = np.frombuffer(data.read(span.start * step, (span.stop - span.start) * step), np.uint8)
        padded = np.pad(raw.reshape(-1, self.n_bytes), [(0, 0), (4 - self.n_bytes, 0)])
        return padded.view("<i4").reshape(-1, self.n_channels)


def read_padded(view: View, samples: Samples) -> Recording | None:
    """None unless the file is of this kind."""
    fmt = other_chunks(view, samples).get(b"fmt ")
    if fmt is None or samples.dialect.endian != "LITTLE":
        return None
    header = view.between(fmt.start, fmt.start + fmt.size)
    tag, n_channels, rate, step, n_bits, n_valid, subtype = header.unpack("<HHI4xHH2xH4xH", 0)
    if is_standard := tag == _EXTENSIBLE:
        tag, n_bits = subtype, n_valid or n_bits
    n_bytes, n_odd = divmod(step, n_channels or 1)
    if tag != _PCM or not (n_channels and rate) or n_odd or not 8 < n_bits < 8 * n_bytes <= 32:
        return None
    layout, n_samples = _Layout(n_channels, n_bytes, n_bits), samples.size // step
    data = view.between(samples.start, samples.start + n_samples * step)
    if (shift := _shift(layout, data, n_samples, is_standard=is_standard)) is None:
        return None

    def read(span: slice) -> Real:
        return np.ascontiguousarray((layout.words(data, span) << shift).T, np.float32) * np.float32(2**-31)

    return Recording(rate, n_channels, n_samples, read)


def _shift(layout: _Layout, data: View, n_samples: int, *, is_standard: bool) -> int | None:
    """How far the bits lie below the top, by the first stretch that shows it. None if all bits are in use.

    Sound that came from 16 bits uses neither end. Then only a standard header is believed.
    """
    n_spare = 8 * layout.n_bytes - layout.n_bits
    for words in (layout.words(data, span) for span in slices(n_samples, SAMPLES_PER_READ)):
        top = words >> 32 - n_spare
        uses_top, uses_bottom = ((top != 0) & (top != -1)).any(), (words << layout.n_bits).any()
        if uses_top:
            return None if uses_bottom else 0
        if uses_bottom:
            return n_spare
    return 0 if is_standard else n_spare
