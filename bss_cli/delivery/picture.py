"""Finding a result's video, and where in it the result's sound belongs."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import av

from bss_cli.audio.streams import Stream, Wanted, choose_streams
from bss_cli.delivery.result import Stored
from bss_cli.errors import BssError

_ADVICE = "Name the video with --picture FILE."


class Picture(NamedTuple):
    """Times are in seconds, as the file stamps them."""

    path: Path
    start: float  # Of its first frame or its first sound, whichever is earlier.
    end: float | None
    sound_start: float  # Of the sound that was separated.
    lead: float = 0.0  # How far into the result that sound begins.
    drift: float = 0.0  # Seconds that the result gains per second of the video.

    def in_result(self, time: float) -> float:
        return self.lead + (time - self.sound_start) * (1 + self.drift)

    def from_result(self, time: float) -> float:
        return self.sound_start + (time - self.lead) / (1 + self.drift)


def find_picture(result: Stored, named: str | None) -> Picture:
    """The first input that has one. A `named` file stands for the input of its name, or else the first."""
    inputs, given = result.inputs, Path(named) if named else None
    if given:
        place = next((k for k, path in enumerate(inputs) if path.name == given.name), 0)
    else:
        place = _first_video(inputs)
    path = given or inputs[place]
    with reading(path) as container:
        if not (pictures := moving_pictures(container)):
            raise BssError(f"{path} has no picture. {_ADVICE}")
        first_frame = min(float((stream.start_time or 0) * stream.time_base) for stream in pictures)
        end = _end(container)
        sound_start = _first_sound(container, result.options.get("tracks") or (), path)
    if place == 0 and _has_changed(path, result.metrics.get("input_digest")):
        if not given:
            raise BssError(f"{path} has changed since it was separated. Separate it again. Or: {_ADVICE}")
        result.warn(f"{path} is not the file that was separated; their sound is taken to start together")
    return Picture(path, min(first_frame, sound_start), end, sound_start, *_clock(result, place, path))


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    # With no protocol allowed, a playlist posing as a video cannot open other files or addresses.
    options = {"protocol_whitelist": "none"}
    try:
        with (
            path.open("rb") as file,
            av.open(file, "r", container_options=options, metadata_errors="replace") as container,
        ):
            yield container
    except (OSError, av.FFmpegError) as error:
        raise BssError(f"{path}: cannot be read as a video ({error.strerror}). {_ADVICE}") from error


def moving_pictures(container: Any) -> list[Any]:
    """An album's cover is stored as a video stream too."""
    cover = av.stream.Disposition.attached_pic
    return [stream for stream in container.streams.video if not stream.disposition & cover]


def _first_video(inputs: list[Path]) -> int:
    for place, path in enumerate(inputs):
        if os.path.isfile(path):  # noqa: PTH113
            with suppress(BssError), reading(path) as container:
                if moving_pictures(container):
                    return place
    if gone := [path for path in inputs if not os.path.isfile(path)]:  # noqa: PTH113
        cause = "it was read from a pipe" if str(gone[0]) == "-" else f"its input {gone[0]} is gone"
        raise BssError(f"{cause}. {_ADVICE}")
    raise BssError(f"its input ({', '.join(path.name for path in inputs)}) has no picture. Drop --video.")


def _end(container: Any) -> float | None:
    """Matroska counts its length from zero, and the others from their start. Too late does no harm."""
    if not container.duration:
        return None
    return (max(container.start_time or 0, 0) + container.duration) / av.time_base


def _first_sound(container: Any, tracks: Any, path: Path) -> float:
    """The time of the first sample that reading gave, which is after any that a codec skips."""
    sounds = container.streams.audio
    found = [
        Stream(one.codec_context.layout.nb_channels if one.codec_context and one.rate else 0)
        for one in sounds
    ]
    if not any(stream.n_channels for stream in found):
        raise BssError(f"{path} has no sound by which to place the result. {_ADVICE}")
    wanted = Wanted(tuple(tracks), any_single_track=True)
    chosen = [sounds[k] for k in choose_streams(found, wanted, lambda _: None)]
    starts: dict[int, float] = {}
    for packet in container.demux(chosen):
        with suppress(av.FFmpegError):
            for frame in packet.decode():
                starts.setdefault(packet.stream.index, float((frame.pts or 0) * packet.time_base))
        if len(starts) == len(chosen):
            break
    return min(starts.values(), default=0.0)


def _has_changed(path: Path, digest: str | None) -> bool:
    if digest is None:
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() != digest


def _clock(result: Stored, place: int, path: Path) -> tuple[float, float]:
    """The `lead` and `drift` of one of several merged files."""
    if not (sync := result.metrics.get("sync")):
        return 0.0, 0.0
    timing = sync["files"][place]
    if timing["status"] == "unrelated":
        result.warn(f"{path} shares no sound with the first file, so the picture may be out of step")
    if timing.get("holes"):
        result.warn(f"{path} pauses or drops sound, and the picture is in step only until then")
    return sync["lead_seconds"] + timing["offset_seconds"], 1 / (1 + 1e-6 * timing["drift_ppm"]) - 1
