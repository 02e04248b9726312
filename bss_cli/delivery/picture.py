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
    holes: tuple[tuple[float, float], ...] = ()  # When and for how long in the result the camera stood still.

    def in_result(self, time: float) -> float:
        moment = self.lead + (time - self.sound_start) * (1 + self.drift)
        for start, length in self.holes:
            moment += length if moment >= start else 0
        return moment

    def from_result(self, time: float) -> float:
        missed = sum(min(max(time - start, 0), length) for start, length in self.holes)
        return self.sound_start + (time - missed - self.lead) / (1 + self.drift)


def find_pictures(result: Stored, named: str | None) -> list[Picture]:
    """Of each input that has one. A `named` file stands for the input of its name, or else for the first."""
    inputs = result.inputs
    if not named:
        return [_placed(result, place, inputs[place], is_given=False) for place in _videos(result)]
    place = next((k for k, path in enumerate(inputs) if path.name == Path(named).name), 0)
    return [_placed(result, place, Path(named), is_given=True)]


def _placed(result: Stored, place: int, path: Path, *, is_given: bool) -> Picture:
    with reading(path) as container:
        if not (pictures := moving_pictures(container)):
            raise BssError(f"{path} has no picture. {_ADVICE}")
        first_frame = min(float((stream.start_time or 0) * stream.time_base) for stream in pictures)
        end = _end(container)
        sound_start = _first_sound(container, result.options.get("tracks") or (), path)
    if place == 0 and _has_changed(path, result.metrics.get("input_digest")):
        if not is_given:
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


def _videos(result: Stored) -> list[int]:
    """The places of the inputs that have a picture."""
    inputs = result.inputs
    gone = [path for path in inputs if not os.path.isfile(path)]  # noqa: PTH113
    if places := [place for place, path in enumerate(inputs) if path not in gone and _has_picture(path)]:
        for path in gone:
            result.warn(f"its input {path} is gone. If that is a video too: {_ADVICE}")
        return places
    if gone:
        cause = "it was read from a pipe" if str(gone[0]) == "-" else f"its input {gone[0]} is gone"
        raise BssError(f"{cause}. {_ADVICE}")
    raise BssError(f"its input ({', '.join(path.name for path in inputs)}) has no picture. Drop --video.")


def _has_picture(path: Path) -> bool:
    with suppress(BssError), reading(path) as container:
        return bool(moving_pictures(container))
    return False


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


def _clock(result: Stored, place: int, path: Path) -> tuple[float, float, tuple[tuple[float, float], ...]]:
    """The `lead`, `drift` and `holes` of one of several merged files."""
    if not (sync := result.metrics.get("sync")):
        return 0.0, 0.0, ()
    timing = sync["files"][place]
    if timing["status"] == "unrelated":
        result.warn(f"{path} shares no sound with the first file, so the picture may be out of step")
    pace = 1 / (1 + 1e-6 * timing["drift_ppm"])
    holes = tuple((hole["seconds"], pace * hole["length_seconds"]) for hole in timing.get("holes", ()))
    return sync["lead_seconds"] + timing["offset_seconds"], pace - 1, holes
