"""Writing a track in a lossless or a lossy format."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from msgspec import structs

from bss_cli.audio.broadcast import as_comments
from bss_cli.audio.recording import Recording
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.errors import BssError
from bss_cli.runtime.parallel import slices

_SAMPLES_PER_FRAME = 2**15


class Codec(NamedTuple):
    encoder: str  # FFmpeg's name.
    kilobits: int | None = None  # Per second and channel, at which speech is transparent. None if lossless.
    rates: tuple[int, ...] = ()  # Those that every player takes. Any, if empty.
    gain_db: float = 0.0  # What the encoder does to the level at that bit rate.

    def rate_for(self, rate: int) -> int:
        """The lowest that loses nothing, or else the highest."""
        return next((one for one in self.rates if one >= rate), self.rates[-1]) if self.rates else rate


MP3 = Codec("libmp3lame", 128, (44_100, 48_000), -0.45)
AAC = Codec("aac", 128, (44_100, 48_000))
OPUS = Codec("libopus", 96, (48_000,))
FLAC = Codec("flac")
_LOSSY = {"mp3": (MP3, "mp3", "mp3"), "aac": (AAC, "m4a", "ipod"), "opus": (OPUS, "opus", "opus")}


@dataclass(frozen=True)
class Form:
    """How the audio files of an export are written."""

    format: str
    bits: str
    kilobits: int | None = None

    @property
    def codec(self) -> Codec | None:
        """None for the lossless formats."""
        return _LOSSY[self.format][0] if self.format in _LOSSY else None

    @property
    def suffix(self) -> str:
        return f".{_LOSSY[self.format][1] if self.codec else self.format}"

    @property
    def can_clip(self) -> bool:
        return self.bits != "float"

    def write(self, path: Path, audio: Recording, title: str) -> None:
        if not self.codec:
            files, encoding = [(path, audio.n_channels)], Encoding(self.format, self.bits)
            pieces, start = audio.pieces(), audio.start_seconds
            write_audio(files, pieces, audio.rate, audio.n_samples, encoding, start, editing=audio.editing)
            return
        kind, start = _LOSSY[self.format][2], audio.start_seconds
        # Ogg's chapters are tags. FFmpeg would write those itself, but up to a second late.
        tagged = audio.editing if kind == "opus" else structs.replace(audio.editing, markers=())
        tags = as_comments(None if start is None else round(max(start, 0) * audio.rate), tagged)
        # MP4 keeps only Apple's own tags unless it is told otherwise.
        options = {"movflags": "+use_metadata_tags"} if kind == "ipod" and tags else {}
        with writing(path, kind, **options) as container:
            stream = add_sound(container, audio, self.codec, self.kilobits)
            container.metadata.update(tags, title=title)
            if kind != "opus":
                container.set_chapters(as_chapters(audio))
            for packet in encoded(stream, audio):
                container.mux(packet)


def as_chapters(audio: Recording) -> list[Any]:
    """Its markers. Each lasts until the next, and the first starts at 0, as MP4 cannot hold a gap."""
    end = round(1000 * audio.seconds)
    labels = {round(1000 * marker.seconds): marker.label for marker in audio.editing.markers}
    starts = sorted(start for start in labels if 0 <= start < end)
    edges = [0] * bool(starts and starts[0]) + starts + [end]
    return [
        {
            "id": number,
            "start": start,
            "end": stop,
            "time_base": Fraction(1, 1000),
            "metadata": {"title": labels.get(start, "")},
        }
        for number, (start, stop) in enumerate(itertools.pairwise(edges))
    ]


@contextmanager
def writing(path: Path, kind: str, **options: str) -> Iterator[Any]:
    """An FFmpeg container of that `kind`. Equal content gives equal bytes."""
    try:
        with av.open(
            f"file:{os.fspath(path)}", "w", kind, container_options={"fflags": "+bitexact"} | options
        ) as container:
            yield container
    except av.FFmpegError as error:
        raise BssError(
            f"{path.name} could not be written ({error.strerror}). Check the free space."
        ) from error


def add_sound(container: Any, audio: Recording, codec: Codec, kilobits: int | None = None) -> Any:
    stream = container.add_stream(codec.encoder, rate=audio.rate, layout=_layout(audio))
    stream.time_base = Fraction(1, audio.rate)
    if codec.kilobits:
        stream.bit_rate = 1000 * (kilobits or codec.kilobits * audio.n_channels)
    else:
        stream.format = "s32"
    return stream


def encoded(stream: Any, audio: Recording) -> Iterator[Any]:
    """The packets of `audio`, whose first sample is at time 0."""
    for span in slices(audio.n_samples, _SAMPLES_PER_FRAME):
        samples = np.ascontiguousarray(audio.read(span), np.float32)
        frame = av.AudioFrame.from_ndarray(samples, format="fltp", layout=_layout(audio))
        frame.sample_rate, frame.time_base, frame.pts = audio.rate, Fraction(1, audio.rate), span.start
        yield from stream.encode(frame)
    yield from stream.encode(None)


def _layout(audio: Recording) -> str:
    return "mono" if audio.n_channels == 1 else "stereo"
