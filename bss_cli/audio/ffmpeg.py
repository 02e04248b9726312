"""Decoding through PyAV: compressed audio, and the sound of videos."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import av

from bss_cli.audio.editing import SLATE, Editing, Marker
from bss_cli.audio.packets import Decoder
from bss_cli.audio.recording import Recording, Spool
from bss_cli.audio.splicing import side_by_side
from bss_cli.audio.streams import Decoded, Stream, Wanted, choose_streams
from bss_cli.audio.timeline import Timeline
from bss_cli.audio.view import View
from bss_cli.text import decode_any

# FFmpeg's names of containers. For the others it makes up timestamps, and guesses lengths from a bit rate.
_STORE_TIMESTAMPS = {"asf", "flac", "flv", "matroska", "mov", "mpeg", "mpegts", "mxf", "nut", "ogg", "wv"}
_STORE_LENGTH = {"ape", "flac", "mov", "mxf", "nistsphere", "tak", "tta", "wv"}
_ONLY_PACKETS = {"mlp", "truehd"}  # Bytes that belong to no packet are the start of a lost one.
_MAY_CHANGE_LAYOUT = {"aac", "ac3", "eac3", "loas", "mp3", "mpeg", "mpegts"}

_LENGTH_SLACK = 0.2  # Seconds by which a codec's delay and padding may shorten a whole stream.
_PACKETS_PER_LOOK = 20


def decode(
    file: IO[bytes],
    spools: Callable[[int], Sequence[Spool]],
    wanted: Wanted,
    warn: Callable[[str], None],
    *,
    to_the_end: bool = False,
) -> Decoded:
    """The wanted streams as one recording.

    `spools(n)` gives a place for each of n streams. With `to_the_end`, a WAV's stated length is ignored.
    """
    if not (container := _open(file, to_the_end)):
        return Decoded(None)
    with container:
        kind = container.format.name.partition(",")[0]
        found = [_describe(stream) for stream in container.streams.audio]
        chosen = choose_streams(found, wanted, warn)
        streams = [container.streams.audio[k] for k in chosen]
        n_channels = sum(found[k].n_channels for k in chosen)
        if n_channels > 1 or kind not in _MAY_CHANGE_LAYOUT or _stays_mono(file, chosen[0]):
            wanted.admit(max(stream.rate for stream in streams), n_channels)

        decoders = {
            stream.index: Decoder(stream, Timeline(spool, warn), has_timestamps=kind in _STORE_TIMESTAMPS)
            for stream, spool in zip(streams, spools(len(streams)), strict=True)
        }
        is_cut = not _feed(container, decoders)
        recording = _assemble(list(decoders.values()), spools(len(streams))[0], warn)
        if recording is None:
            return Decoded(None, is_cut)

        stated = float((streams[0].duration or 0) * streams[0].time_base) if kind in _STORE_LENGTH else 0
        is_short = recording.seconds < stated - _LENGTH_SLACK
        is_cut |= is_short or any(decoder.ends_badly for decoder in decoders.values())
        is_cut |= kind in _ONLY_PACKETS and decoders[streams[0].index].n_bytes < View.of(file).size
        names = tuple(name for k in chosen for name in _channel_names(found[k]))
        editing = _editing(container, min(decoder.timeline.start or 0 for decoder in decoders.values()))
        stated_start = _start_seconds(container, streams[0])
        recording = replace(
            recording,
            start_seconds=editing.start_seconds if stated_start is None else stated_start,
            editing=editing,
            names=names if any(names) and len(names) == recording.n_channels else (),
        )
        return Decoded(recording, is_cut, stated if is_short else None)


def _open(file: IO[bytes], to_the_end: bool = False) -> Any:
    # With no protocol allowed, a playlist posing as audio cannot open other files or addresses.
    options = {"protocol_whitelist": "none", "ignore_length": str(int(to_the_end))}
    for source in (file, _Forgiving(file)):
        file.seek(0)
        with suppress(av.FFmpegError, OSError):
            return av.open(source, "r", container_options=options, metadata_errors="surrogateescape")
    return None


class _Forgiving:
    """A demuxer that seeks a lost index may ask for an impossible place. It carries on if simply refused.

    This is the second choice, since Ctrl-C can go unheard while FFmpeg calls Python code.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.read, self.tell = file, file.read, file.tell

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._file.seek(offset, whence)
        except OSError:
            return -1


def _tag(owner: Any, name: str) -> str:
    value = next((value for key, value in owner.metadata.items() if key.lower() == name), "")
    return decode_any(value.encode(errors="surrogateescape")).strip()


def _describe(stream: Any) -> Stream:
    n_channels = stream.codec_context.layout.nb_channels if stream.codec_context and stream.rate else 0
    return Stream(n_channels, _tag(stream, "title") or _tag(stream, "name"))


def _channel_names(stream: Stream) -> list[str]:
    if stream.n_channels == 1 or not stream.title:
        return [stream.title] * stream.n_channels
    return [f"{stream.title} {number}" for number in range(1, stream.n_channels + 1)]


def _start_seconds(container: Any, stream: Any) -> float | None:
    """Converters keep a Broadcast WAV's start as a tag."""
    samples = _tag(container, "time_reference") or _tag(stream, "time_reference")
    return int(samples) / stream.rate if samples.isdecimal() and len(samples) < 19 else None


def _editing(container: Any, first_sample: float) -> Editing:
    """`first_sample` is the sound's timestamp, on the clock that the picture and the chapters have too."""
    fields: dict[str, Any] = {name: _tag(container, name) or None for name in SLATE}
    is_cover = av.stream.Disposition.attached_pic
    if picture := next(
        (video for video in container.streams.video if not video.disposition & is_cover), None
    ):
        stamps = (_tag(owner, "timecode") for owner in (picture, container, *container.streams.data))
        timecode, rate = next(filter(None, stamps), None), picture.guessed_rate
        first_frame = float((picture.start_time or 0) * picture.time_base)
        fields["picture_offset_seconds"] = round(first_sample - first_frame, 6)
        if timecode and rate:
            fields |= {"timecode": timecode, "frame_rate": float(rate), "drop_frame": timecode[8:9] in ";."}
    markers = (
        Marker(
            round(max(float(chapter["start"] * chapter["time_base"]) - first_sample, 0), 6),
            label=decode_any(chapter["metadata"].get("title", "").encode(errors="surrogateescape")),
        )
        for chapter in container.chapters()
    )
    return Editing(**fields, markers=tuple(sorted(markers)))


def _stays_mono(file: IO[bytes], place: int) -> bool:
    """A broadcast may open in mono, so a few packets from all over it are looked at."""
    position = file.tell()
    with suppress(av.FFmpegError, OSError), _open(file) as container:
        for packet in itertools.islice(container.demux(audio=place), 0, None, _PACKETS_PER_LOOK):
            with suppress(av.FFmpegError):
                if any(frame.layout.nb_channels > 1 for frame in packet.decode()):
                    file.seek(position)
                    return False
    file.seek(position)
    return True


def _feed(container: Any, decoders: dict[int, Decoder]) -> bool:
    """Hand every packet to its decoder. Returns whether the container could be read to its end."""
    try:
        for packet in container.demux([decoder.stream for decoder in decoders.values()]):
            if packet.size:
                decoders[packet.stream.index].decode(packet)
    except (av.FFmpegError, OSError):
        return False
    except IndexError:  # PyAV's answer, at the very end, to a stream that appeared midway.
        pass
    return True


def _assemble(decoders: Sequence[Decoder], spool: Spool, warn: Callable[[str], None]) -> Recording | None:
    recordings = [recording for decoder in decoders if (recording := decoder.finish(warn))]
    if len(recordings) < len(decoders):
        return None
    return side_by_side(recordings, [decoder.timeline.start or 0 for decoder in decoders], spool)
