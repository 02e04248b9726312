"""The voice of each track of a stream, as far as it has been heard: to tell whose a new place is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bss_cli.analysis import voice
from bss_cli.analysis.speech import SPEECH, Hearing
from bss_cli.analysis.voice import N_CEPSTRA, Print, Sample
from bss_cli.arrays import Flags, Real

_MEMORY_SECONDS = 60
_PITCHED, _TRACE_OF_SPEECH = 0.38, 0.04  # Enough together, for a low voice in a hall.


def is_voice(hearing: Hearing, frames: Flags) -> bool:
    """A door or a keyboard is a place too, but must not take a track."""
    score = hearing.score(frames)
    return score > SPEECH or (score > _TRACE_OF_SPEECH and hearing.pitched_share(frames) > _PITCHED)


@dataclass(frozen=True, eq=False)
class Voices:
    """Each change gives a new one."""

    means: Real  # (tracks, cepstra)
    seconds: Real  # (tracks,)
    scatter: Real  # Within a voice, of them all.
    freedom: int

    @classmethod
    def unheard(cls, n_tracks: int) -> Self:
        return cls(np.zeros((n_tracks, N_CEPSTRA)), np.zeros(n_tracks), np.zeros((N_CEPSTRA, N_CEPSTRA)), 0)

    def hearing(self, track: int, sample: Sample) -> Self:
        means, seconds = self.means.copy(), self.seconds.copy()
        seconds[track] = min(seconds[track] + sample.seconds, _MEMORY_SECONDS)
        means[track] += (sample.mean - means[track]) * (sample.seconds / (seconds[track] + 1e-9))
        scatter, freedom = self.scatter + sample.scatter, self.freedom + sample.freedom
        return replace(self, means=means, seconds=seconds, scatter=scatter, freedom=freedom)

    def odds(self, sample: Sample) -> Real:
        """For each track, the log of the odds that this is its voice. Zero if that has not been heard."""
        units = voice.whitening(self.scatter + sample.scatter, self.freedom + sample.freedom)
        known = Print.of(self.means @ units, self.seconds, voice.OTHER_SEAT / 2)
        new = Print.of(sample.mean @ units, sample.seconds, voice.OTHER_SEAT / 2)
        return voice.likeness(known, new) * (self.seconds > 0) * (sample.seconds > 0)
