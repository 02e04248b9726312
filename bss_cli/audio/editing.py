"""What an editor needs besides the sound: where it lies against the picture, its markers, and its slate."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import msgspec

_DAY = 24 * 3600
_SAME_MARKER = 0.1  # Seconds. Each file of one recorder repeats its markers.

SLATE = ("project", "scene", "take", "tape", "note")  # In capitals, these are their names in iXML.


class Marker(msgspec.Struct, frozen=True, order=True):
    seconds: float  # From the first sample.
    length_seconds: float = 0.0
    label: str = ""


class Editing(msgspec.Struct, frozen=True):
    picture_offset_seconds: float | None = None  # By which the first sample follows the first frame.
    timecode: str | None = None  # Of that frame, as HH:MM:SS:FF.
    frame_rate: float | None = None
    drop_frame: bool | None = None
    project: str | None = None
    scene: str | None = None
    take: str | None = None
    tape: str | None = None
    note: str | None = None
    markers: tuple[Marker, ...] = ()

    def __bool__(self) -> bool:
        return self != Editing()

    def as_json(self) -> dict[str, Any] | None:
        return msgspec.json.decode(msgspec.json.encode(self)) if self else None

    @property
    def start_seconds(self) -> float | None:
        """The time of day of the first sample, by the camera's timecode."""
        fields = re.fullmatch(r"(\d\d):(\d\d):(\d\d)[:;.](\d{2,3})", self.timecode or "")
        if not fields or not self.frame_rate:
            return None
        hours, minutes, seconds, frames = map(int, fields.groups())
        minutes, nominal = 60 * hours + minutes, round(self.frame_rate)
        frames += nominal * (60 * minutes + seconds)
        if self.drop_frame:  # At 30 a second, two numbers are skipped each minute but every tenth.
            frames -= nominal // 15 * (minutes - minutes // 10)
        return (frames / self.frame_rate + (self.picture_offset_seconds or 0)) % _DAY

    def moved(self, clock: Callable[[float], float]) -> "Editing":
        """For a recording that has at `clock(seconds)` what this one has at `seconds`."""
        offset = self.picture_offset_seconds
        return msgspec.structs.replace(
            self,
            picture_offset_seconds=None if offset is None else round(offset - clock(0), 6),
            markers=tuple(
                Marker(round(clock(at), 6), round(clock(at + length) - clock(at), 6), label)
                for at, length, label in map(msgspec.structs.astuple, self.markers)
            ),
        )


def combined(files: Iterable[Editing], seconds: float) -> Editing:
    """Each field from the first file that has it, and the markers of them all that lie within `seconds`."""
    files = list(files)
    fields: dict[str, Any] = {}
    for editing in reversed(files):
        fields |= {key: value for key, value in msgspec.structs.asdict(editing).items() if value is not None}
    if picture := next((one for one in files if one.picture_offset_seconds is not None), None):
        fields["timecode"] = picture.timecode
    markers: list[Marker] = []
    for editing in files:
        markers += [
            marker
            for marker in editing.markers
            if 0 <= marker.seconds <= seconds and not any(_are_one(marker, other) for other in markers)
        ]
    fields["markers"] = tuple(sorted(markers))
    return Editing(**fields)


def _are_one(one: Marker, other: Marker) -> bool:
    return one.label == other.label and abs(one.seconds - other.seconds) < _SAME_MARKER
