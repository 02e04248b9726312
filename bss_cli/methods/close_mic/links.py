"""Which channels share any sound, and which are one microphone twice. Phases tell, whatever the gains do."""

from typing import NamedTuple

import numpy as np

from bss_cli.analysis.copies import find_copies
from bss_cli.analysis.gains import RATE
from bss_cli.arrays import Flags, Indices, Real, f32
from bss_cli.dsp.stft import Stft

_FRAME = 2048  # Half a second, which holds a room's echoes and the latency of a call.
_BANDS = 8
_FEWEST_FRAMES = 8  # With fewer in common, finding no shared sound says nothing.
_CHANCE = 1.4  # Of a band's median coherence times the number of frames. Unrelated sounds give 0.8.


class Links(NamedTuple):
    """Both are (channels, channels)."""

    rivals: Flags  # The row may hear the column's source. Of copies, only one is a source.
    copies: Flags

    @property
    def shared(self) -> Flags:
        """The channels that have bleed, or give it."""
        return np.logical_or(self.rivals.any(axis=0), self.rivals.any(axis=1))

    def among(self, channels: Indices) -> "Links":
        return Links(*(matrix[np.ix_(channels, channels)] for matrix in self))


def find_links(sound: Real) -> Links:
    """`sound` is the narrow band of each channel."""
    spectrogram = Stft(_FRAME, _FRAME // 2, sound.shape[1], RATE, "sine").analyse(sound)[1:]
    magnitudes = np.abs(spectrogram)
    phases, powers = spectrogram / (magnitudes + f32(1e-20)), np.sum(magnitudes**2, axis=0)
    heard = (powers > 0).astype(f32)
    n_frames, cross = heard @ heard.T, phases.conj() @ phases.mT
    coherence = np.median((np.abs(cross) ** 2).reshape(_BANDS, -1, *n_frames.shape), axis=1).max(axis=0)
    is_live = heard.any(axis=1)
    is_short = (powers.shape[1] < 2 * _FEWEST_FRAMES) & np.outer(is_live, is_live)
    linked = is_short | ((coherence > _CHANCE * n_frames) & (n_frames >= _FEWEST_FRAMES))

    copies = find_copies(spectrogram)
    # The quietest copy stands for the source, since a safety track is there for when the other clips.
    stands_for_it = np.where(copies, powers.sum(axis=1), np.inf).argmin(axis=1) == np.arange(len(sound))
    return Links(linked & ~copies & stands_for_it, copies)
