"""What a field recorder notes in a Broadcast WAV: the time of the first sample, the tracks, and the slate."""

import html
import os
import re
import shutil
import struct
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bss_cli.audio.chunks import Samples, all_chunks, wav_chunk
from bss_cli.audio.cues import marker_chunks, read_markers
from bss_cli.audio.editing import SLATE, Editing
from bss_cli.audio.recording import Recording
from bss_cli.audio.view import View
from bss_cli.text import decode_any

_LONGEST_NOTES = 2**20  # Bytes
_DESCRIPTION_BYTES = 256
_TIME_REFERENCE_AT = 338  # In the bext chunk (EBU Tech 3285), as samples since midnight.
_RF64_SIZE_AT = 20
_FLAC_COMMENTS, _FLAC_LAST_BLOCK = 4, 0x80


def with_notes(recording: Recording, view: View, samples: Samples) -> Recording:
    """`recording` with what its file says of it."""
    chunks = list(all_chunks(view, samples))

    def contents(name: bytes) -> list[bytes]:
        found = (chunk for chunk in chunks if chunk.name == name)
        return [view.read(chunk.start, min(chunk.size, _LONGEST_NOTES)) for chunk in found] or [b""]

    bext, ixml = contents(b"bext")[-1], decode_any(contents(b"iXML")[-1])
    described = decode_any(bext[:_DESCRIPTION_BYTES])
    has_time = len(bext) >= _TIME_REFERENCE_AT + 8
    start = struct.unpack_from("<Q", bext, _TIME_REFERENCE_AT)[0] / recording.rate if has_time else None
    markers = read_markers(contents(b"cue ")[-1], contents(b"LIST"), recording.rate)
    return replace(
        recording,
        start_seconds=start,
        names=_by_channel(_of_tracks("NAME", ixml), recording) or _by_channel(_names(described), recording),
        functions=_by_channel(_of_tracks("FUNCTION", ixml), recording),
        editing=Editing(**_slate(ixml, described), markers=markers),
    )


def _field(name: str, xml: str) -> str:
    """Recorders write XML that parsers refuse, such as a bare & in a name, so the fields are searched for."""
    match = re.search(f"<{name}>([^<]*)</{name}>", xml)
    return html.unescape(match[1]).strip() if match else ""


def _of_tracks(name: str, ixml: str) -> dict[int, str]:
    values = {}
    for place, track in enumerate(ixml.split("<TRACK>")[1:], 1):
        number = _field("INTERLEAVE_INDEX", track)
        values[int(number) if re.fullmatch(r"\d{1,4}", number) else place] = _field(name, track)
    return values


def _names(description: str) -> dict[int, str]:
    """Lines such as sTRK1=Boom. The first letter is the maker's."""
    return {int(k): name.strip() for k, name in re.findall(r"TRK(\d{1,3})=([^\r\n\0]*)", description)}


def _by_channel(values: dict[int, str], recording: Recording) -> tuple[str, ...]:
    """The numbers may be the recorder's inputs, some of which were off."""
    numbers = sorted(values) if len(values) == recording.n_channels else range(1, recording.n_channels + 1)
    found = tuple(values.get(number, "") for number in numbers)
    return found if any(found) else ()


def _slate(ixml: str, description: str) -> dict[str, Any]:
    """From iXML, or else from lines such as sSCENE=12A."""
    lines = dict(re.findall(r"^[a-z]?([A-Z]+)=([^\r\n\0]*)", description, re.MULTILINE))
    slate: dict[str, Any] = {
        name: _field(name.upper(), ixml) or lines.get(name.upper(), "").strip() or None for name in SLATE
    }
    if rate := re.fullmatch(r"([1-9]\d{0,5})/([1-9]\d{0,3})", _field("TIMECODE_RATE", ixml)):
        slate |= {
            "frame_rate": int(rate[1]) / int(rate[2]),
            "drop_frame": _field("TIMECODE_FLAG", ixml) == "DF",
        }
    return slate


def broadcast_info(time_reference: int) -> bytes:
    """libsndfile's SF_BROADCAST_INFO, from which it writes a bext chunk."""
    low, high = time_reference % 2**32, time_reference >> 32
    return struct.pack("256x32s32x10x8xIIh64x190xI256x", b"bss", low, high, 1, 0)


def tag_wav(path: Path, editing: Editing, rate: int) -> None:
    """Add the markers and the slate behind the samples. libsndfile cannot write labels or iXML."""
    chunks = marker_chunks(editing.markers, rate) + _ixml_chunk(editing)
    with path.open("r+b") as file:
        is_rf64 = file.read(4) == b"RF64"
        file.write(bytes(file.seek(0, os.SEEK_END) % 2) + chunks)
        size = file.tell() - 8
        file.seek(_RF64_SIZE_AT if is_rf64 else 4)
        file.write(size.to_bytes(8 if is_rf64 else 4, "little"))


def _ixml_chunk(editing: Editing) -> bytes:
    def element(name: str, contents: object) -> str:
        return f"<{name}>{contents}</{name}>"

    fields = [element(name, html.escape(value, quote=False)) for name, value in _slate_tags(editing).items()]
    if editing.frame_rate:
        rate = Fraction(editing.frame_rate).limit_denominator(1001)
        speed = element("TIMECODE_RATE", f"{rate.numerator}/{rate.denominator}")
        fields.append(
            element("SPEED", speed + element("TIMECODE_FLAG", "DF" if editing.drop_frame else "NDF"))
        )
    if not fields:
        return b""
    xml = element("BWFXML", element("IXML_VERSION", "1.5") + "".join(fields))
    return wav_chunk(b"iXML", f'<?xml version="1.0" encoding="UTF-8"?>{xml}'.encode())


def _slate_tags(editing: Editing) -> dict[str, str]:
    """XML has no way to hold most control characters."""
    values = {name.upper(): getattr(editing, name) for name in SLATE}
    return {name: re.sub("[\0-\x08\x0b\x0c\x0e-\x1f]", " ", value) for name, value in values.items() if value}


def as_comments(time_reference: int | None, editing: Editing) -> dict[str, str]:
    """The tags that editors and ffmpeg read in FLAC and Ogg."""
    tags = _slate_tags(editing) | ({} if time_reference is None else {"TIME_REFERENCE": str(time_reference)})
    for number, marker in enumerate(editing.markers, 1):
        minutes, seconds = divmod(round(marker.seconds, 3), 60)
        tags[f"CHAPTER{number:03}"] = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        tags[f"CHAPTER{number:03}NAME"] = marker.label
    return tags


def tag_flac(path: Path, time_reference: int | None, editing: Editing) -> None:
    """Add the comments, which libsndfile cannot write."""
    comments = [f"{name}={value}".encode() for name, value in as_comments(time_reference, editing).items()]
    block = struct.pack("<I3sI", 3, b"bss", len(comments))
    block += b"".join(struct.pack("<I", len(comment)) + comment for comment in comments)
    tagged = path.with_name(f"{path.name}.tagged")
    with path.open("rb") as old, tagged.open("wb") as new:
        new.write(old.read(4))
        kind = 0
        while not kind & _FLAC_LAST_BLOCK:
            kind, size = old.read(1)[0], old.read(3)
            contents = old.read(int.from_bytes(size))
            if kind & ~_FLAC_LAST_BLOCK != _FLAC_COMMENTS:
                new.write(bytes([kind & ~_FLAC_LAST_BLOCK]) + size + contents)
        new.write(bytes([_FLAC_COMMENTS | _FLAC_LAST_BLOCK]) + len(block).to_bytes(3) + block)
        shutil.copyfileobj(old, new)
    tagged.replace(path)
