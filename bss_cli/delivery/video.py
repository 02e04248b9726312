"""The input's picture, packet for packet, with new sound and subtitles."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av

from bss_cli.audio.recording import Recording
from bss_cli.audio.splicing import concatenate
from bss_cli.delivery.encoding import AAC, FLAC, OPUS, Codec, add_sound, as_chapters, encoded, writing
from bss_cli.delivery.picture import Picture, moving_pictures, reading
from bss_cli.delivery.result import Say
from bss_cli.delivery.signals import retimed
from bss_cli.delivery.transcript import Line, one_at_a_time
from bss_cli.errors import BssError

_RATE = 48_000
_MILLISECOND = Fraction(1, 1000)
_NOTABLE_SECONDS = 0.5  # Streams of one file often end a few frames apart.
# FFmpeg's subtitle encoders take their style from a header of this form.
_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\nPlayResX: 384\nPlayResY: 288\n\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour, Alignment\nStyle: Default,Arial,16,&Hffffff,2\n"
)


class _Container(NamedTuple):
    kind: str  # FFmpeg's name.
    sound: Codec
    subtitles: str


# Matroska counts in milliseconds, into which AAC's delay does not divide. FLAC has none.
_MATROSKA = _Container("matroska", FLAC, "subrip")
_CONTAINERS = {
    ".mp4": _Container("mp4", AAC, "mov_text"),
    ".m4v": _Container("mp4", AAC, "mov_text"),
    ".mov": _Container("mov", AAC, "mov_text"),
    ".webm": _Container("webm", OPUS, "webvtt"),
    ".mkv": _MATROSKA,
}


@dataclass(frozen=True)
class Video:
    """The file to be written. Its time 0 is the start of the picture's file."""

    picture: Picture

    @property
    def suffix(self) -> str:
        """The input's, or that of Matroska, which holds any picture."""
        suffix = self.picture.path.suffix
        return suffix if suffix.lower() in _CONTAINERS else ".mkv"

    @property
    def lossy_codec(self) -> Codec | None:
        return self._container.sound if self._container.sound.kilobits else None

    @property
    def _container(self) -> _Container:
        return _CONTAINERS[self.suffix.lower()]

    def in_step(self, audio: Recording, warn: Say) -> Recording:
        """`audio`, which is on the result's clock, from this file's time 0 to its end."""
        picture, origin = self.picture, float(self._origin())
        first, last = picture.from_result(0), picture.from_result(audio.seconds)
        end = last if picture.end is None else picture.end
        if (outside := max(origin - first, 0) + max(last - end, 0)) > _NOTABLE_SECONDS:
            warn(f"{outside:.1f} s of the result lie outside {picture.path.name}, and are not in the video")
        if (silent := max(first - picture.sound_start, 0)) > _NOTABLE_SECONDS:
            warn(f"the result starts {silent:.1f} s into {picture.path.name}, which is silent until then")
        if picture.lead and end - last > _NOTABLE_SECONDS:
            warn(f"the result ends {end - last:.1f} s before {picture.path.name}, which is silent from then")
        if min(last, end) <= origin:
            raise BssError(f"the result ends before {picture.path} starts. Separate again with --span all.")
        if picture.holes:
            missed = sum(length for _, length in picture.holes)
            warn(f"{picture.path.name} lacks {missed:.2f} s of the result, which its sound leaves out too")
        editing = audio.editing.moved(lambda time: picture.from_result(time) - origin)
        return replace(self._without_holes(audio, origin, min(last, end)), editing=editing)

    def _without_holes(self, audio: Recording, origin: float, end: float) -> Recording:
        picture = self.picture
        cuts = (picture.from_result(start) for start, _ in picture.holes)
        times = [origin, *(cut for cut in cuts if origin < cut < end), end]
        stretches = []
        for first, stop in itertools.pairwise(round((time - origin) * _RATE) for time in times):
            half = (stop - first) / _RATE / 2  # At its edge, rounding might put a stretch before the hole.
            start = picture.in_result(origin + first / _RATE + half) - half * (1 + picture.drift)
            stretches.append(retimed(audio, start, 2 * half, _RATE, picture.drift))
        return concatenate(stretches, audio.n_channels)

    def subtitles(self, lines: Sequence[Line]) -> list[Line]:
        """`lines`, which are on the result's clock, on this file's."""
        picture, origin = self.picture, float(self._origin())
        limit = math.inf if picture.end is None else picture.end - origin
        times = [
            [min(max(picture.from_result(time) - origin, 0), limit) for time in one[:2]] for one in lines
        ]
        moved = (line._replace(start=start, end=end) for line, (start, end) in zip(lines, times, strict=True))
        return [line for line in moved if line.end > line.start]

    def write(self, path: Path, sound: Recording, lines: Sequence[Line], warn: Say) -> None:
        """`sound` and `lines` are on this file's clock."""
        form, origin = self._container, self._origin()
        with reading(self.picture.path) as source:
            pictures = moving_pictures(source)
            options = {}
            if form.sound is AAC:  # An edit list then places the first frame exactly.
                scale = str(max(pictures[0].time_base.denominator, 1000))
                options = {"movie_timescale": scale, "movflags": "+faststart"}
            with writing(path, form.kind, **options) as output:
                output.metadata.update(source.metadata)
                output.set_chapters(_own_chapters(source, origin) or as_chapters(sound))
                copies = {stream.index: _add_copy(output, stream, path) for stream in pictures}
                track = add_sound(output, sound, form.sound)
                parts = [encoded(track, sound)]
                if lines:
                    parts.append(_captions(_add_subtitles(output, form.subtitles), lines))
                for stream in source.streams.subtitles:
                    try:
                        copies[stream.index] = _add_copy(output, stream, path)
                    except BssError:
                        warn(f"{path.name} cannot hold the input's own subtitles, so they are left out")
                parts.append(_copied(source, copies, origin))
                for packet in heapq.merge(*parts, key=_time):
                    output.mux(packet)

    def _origin(self) -> Fraction:
        """On a tick of the picture's clock, so that no frame's time is rounded."""
        with reading(self.picture.path) as source:
            tick = moving_pictures(source)[0].time_base
        return math.floor(max(self.picture.start, 0) / tick + 1e-6) * tick


def _add_copy(output: Any, stream: Any, path: Path) -> Any:
    try:
        copy = output.add_stream_from_template(stream, opaque=True)
    except ValueError as error:
        raise BssError(
            f"{path.name} cannot hold this picture ({error}). Convert the video to MP4."
        ) from error
    copy.metadata.update({key: value for key, value in stream.metadata.items() if key != "DURATION"})
    copy.disposition = stream.disposition.value
    if (
        stream.type == "video"
        and output.format.name in ("mov", "mp4")
        and "mp4" in stream.container.format.name
    ):
        copy.codec_context.codec_tag = stream.codec_context.codec_tag  # Apple plays HEVC only as hvc1.
    return copy


def _own_chapters(source: Any, origin: Fraction) -> list[Any]:
    chapters = source.chapters()
    for chapter in chapters:
        shift = round(origin / chapter["time_base"])
        chapter.update({key: max(chapter[key] - shift, 0) for key in ("start", "end")})
    return chapters


def _copied(source: Any, copies: dict[int, Any], origin: Fraction) -> Iterator[Any]:
    for packet in source.demux([source.streams[index] for index in copies]):
        if not packet.size:
            continue
        if packet.pts is None and packet.stream.codec_context.has_b_frames:
            raise BssError("its video does not say when each frame is shown. Convert it to MP4 first.")
        shift = round(origin / packet.time_base)
        packet.pts = (packet.dts if packet.pts is None else packet.pts) - shift
        packet.dts = None if packet.dts is None else packet.dts - shift
        packet.stream = copies[packet.stream.index]
        yield packet


def _add_subtitles(output: Any, codec: str) -> Any:
    stream = output.add_stream(codec)
    stream.time_base, stream.codec_context.subtitle_header = _MILLISECOND, _STYLE
    return stream


def _captions(stream: Any, lines: Sequence[Line]) -> Iterator[Any]:
    codec = stream.codec_context.name
    for start, end, caption in one_at_a_time(lines):
        text = (caption.replace("&", "&amp;").replace("<", "&lt;") if codec == "webvtt" else caption).encode()
        if codec == "mov_text":
            text = len(text := text[: 2**16 - 1]).to_bytes(2) + text
        packet = av.Packet(text)
        packet.stream, packet.time_base, packet.is_keyframe = stream, _MILLISECOND, True
        packet.pts, packet.dts, packet.duration = start, start, end - start
        yield packet


def _time(packet: Any) -> float:
    return float((packet.pts if packet.dts is None else packet.dts) * packet.time_base)
