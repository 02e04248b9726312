"""Channels that hold no source of their own: timecode, a mix track, or a second copy of a microphone."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.copies import find_copies, find_mixes
from bss_cli.analysis.timecode import are_timecode
from bss_cli.arrays import Complex
from bss_cli.audio.recording import Recording, sample

_MIX_FUNCTION = re.compile(r"\bMIX\b", re.IGNORECASE)  # iXML has MIX, L-MIX, R-MIX and the like.
_N_SPANS = 40  # Enough to hear someone who speaks a tenth of the time.
_SPEECH_BAND = (100, 4000)  # Hz


class Spares(NamedTuple):
    """Channels count from 0."""

    aside: tuple[int, ...] = ()  # Hidden from the method. Their sound is kept with the noise.
    copies: tuple[int, ...] = ()  # Cleaned like the microphones that they repeat.

    @property
    def all(self) -> list[int]:
        return sorted({*self.aside, *self.copies})


def find_spares(
    recording: Recording, live: Sequence[int], warn: Callable[[str], None], *, at_own_microphones: bool
) -> Spares:
    """Phases tell a mix or a copy only among close microphones. Those of an array are all nearly in phase."""
    aside: list[int] = []

    def set_aside(found: Sequence[int], what: str, n_needed: int) -> None:
        rest = [channel for channel in live if channel not in (*aside, *found)]
        if found and len(rest) >= n_needed:
            aside.extend(found)
            fate = "gets a silent track" if at_own_microphones else "is left out of the sources"
            warn(
                f"{channels_are(recording, found)} {what} and no microphone. Such a channel {fate}, and its "
                f"sound is kept with the noise. To leave it unwritten, use "
                f"--channels {listed(recording, rest)}"
            )

    is_timecode = are_timecode(sample(recording), recording.rate)
    set_aside([channel for channel in live if is_timecode[channel]], "timecode", 1)
    heard = [channel for channel in live if channel not in aside]
    mixes = {k for k in heard if recording.functions and _MIX_FUNCTION.search(recording.functions[k])}
    spectra = _spectra(recording) if at_own_microphones and len(heard) > 1 else None
    if spectra is not None:
        mixes |= {heard[k] for k in find_mixes(spectra[:, heard])}
    set_aside(sorted(mixes), "a mix track", 2)
    if spectra is None:
        return Spares(tuple(aside))

    heard = [channel for channel in live if channel not in aside]
    firsts = find_copies(spectra[:, heard]).argmax(axis=1)
    originals = {channel: heard[k] for channel, k in zip(heard, firsts, strict=True) if heard[k] != channel}
    if originals:
        numbers = recording.numbers
        facts = (
            f"channel {numbers[k]} is a copy of channel {numbers[first]}" for k, first in originals.items()
        )
        rest = [channel for channel in heard if channel not in originals]
        outcome = (
            f"both are cleaned alike. For one track per microphone, use --channels {listed(recording, rest)}"
            if rest[1:]
            else "no bleed can be taken out. That needs 2 different microphones"
        )
        warn(f"{' and '.join(facts)}, so {outcome}")
    return Spares(tuple(aside), tuple(originals))


def listed(recording: Recording, channels: Sequence[int], between: str = ",") -> str:
    return between.join(str(recording.numbers[channel]) for channel in channels)


def channels_are(recording: Recording, channels: Sequence[int]) -> str:
    numbers = listed(recording, channels, " and ")
    return f"channels {numbers} are each" if len(channels) > 1 else f"channel {numbers} is"


def _spectra(recording: Recording) -> Complex | None:
    """(bins, channels, spans). None for a scrap."""
    spans = sample(recording, _N_SPANS)
    size = spans.shape[-1]
    low, high = (round(edge * size / recording.rate) for edge in _SPEECH_BAND)
    if len(spans) < 2:
        return None
    return np.fft.rfft(spans / (np.abs(spans).max() or 1) * np.hanning(size))[..., low:high].T
