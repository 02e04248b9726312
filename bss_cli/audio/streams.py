"""What is asked of a decoder and what it answers, and the choice among the audio streams of a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bss_cli.audio.raw import RawLayout
from bss_cli.audio.recording import Recording
from bss_cli.errors import BssError


def _nothing(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Wanted:
    """What the caller of `open_recording` wants of a file, and wants to hear of it."""

    tracks: tuple[int, ...] = ()  # Audio streams, counted from 1. By default `choose_streams` decides.
    any_single_track: bool = False  # A file with one stream is then read whatever `tracks` says.
    admit: Callable[[int, int], None] = _nothing  # May refuse the rate and the channels, before decoding.
    note: Callable[[str], None] = _nothing  # Hears of what was unusual but lost nothing.
    raw: RawLayout | None = None  # The file has no header, and holds such samples.


class Decoded(NamedTuple):
    recording: Recording | None  # None if nothing could be decoded.
    is_cut: bool = False
    stated_seconds: float | None = None  # How long a cut file should have been.


class Stream(NamedTuple):
    n_channels: int  # 0 if it cannot be decoded.
    title: str = ""

    def __str__(self) -> str:
        layout = {0: "unknown codec", 1: "mono"}.get(self.n_channels, f"{self.n_channels} channels")
        return f"{layout}, '{self.title}'" if self.title else layout


def choose_streams(streams: Sequence[Stream], wanted: Wanted, warn: Callable[[str], None]) -> list[int]:
    """The places of the streams to read: those asked for, or the first, or one for each microphone."""
    listed = ", ".join(f"{number} ({stream})" for number, stream in enumerate(streams, 1))
    usable = [k for k, stream in enumerate(streams) if stream.n_channels]
    if not usable:
        raise BssError("there is no audio stream that can be decoded. Convert it to WAV.")
    if wanted.tracks and not (wanted.any_single_track and len(streams) == 1):
        if wrong := [number for number in wanted.tracks if number - 1 not in usable]:
            raise BssError(f"there is no audio stream {wrong[0]} to read. Give --track from: {listed}.")
        return [number - 1 for number in wanted.tracks]

    mono = [k for k in usable if streams[k].n_channels == 1]
    chosen = mono if usable[0] in mono else usable[:1]
    if len(chosen) < len(streams):
        numbers = ", ".join(str(k + 1) for k in chosen)
        used = f"streams {numbers} are" if len(chosen) > 1 else f"stream {numbers} is"
        warn(f"only audio {used} used. Choose with --track from: {listed}")
    elif len(chosen) > 1:
        wanted.note(f"its {len(chosen)} mono streams are read as the channels of one recording")
    return chosen
