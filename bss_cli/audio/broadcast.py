"""What a field recorder notes in a Broadcast WAV: the time of the first sample, and the tracks' names."""

import html
import re
import shutil
import struct
from pathlib import Path

from bss_cli.audio.chunks import Samples, other_chunks
from bss_cli.audio.view import View
from bss_cli.text import decode_any

_LONGEST_NOTES = 2**20  # Bytes
_DESCRIPTION_BYTES = 256
_TIME_REFERENCE_AT = 338  # In the bext chunk (EBU Tech 3285), as samples since midnight.
_FLAC_COMMENTS, _FLAC_LAST_BLOCK = 4, 0x80


def read_notes(view: View, samples: Samples, rate: int, n_channels: int) -> tuple[float | None, list[str]]:
    """The start in seconds after midnight, and a name for each channel, "" where there is none."""
    found = other_chunks(view, samples)
    bext, ixml = (
        view.read(found[name].start, min(found[name].size, _LONGEST_NOTES)) if name in found else b""
        for name in (b"bext", b"iXML")
    )
    has_time = len(bext) >= _TIME_REFERENCE_AT + 8
    start = struct.unpack_from("<Q", bext, _TIME_REFERENCE_AT)[0] / rate if has_time else None
    names = _ixml_names(decode_any(ixml)) or _described_names(decode_any(bext[:_DESCRIPTION_BYTES]))
    if len(names) == n_channels:  # The numbers may be the recorder's inputs, some of which were off.
        return start, [names[number] for number in sorted(names)]
    return start, [names.get(number, "") for number in range(1, n_channels + 1)]


def _ixml_names(ixml: str) -> dict[int, str]:
    """Recorders write XML that parsers refuse, such as a bare & in a name, so the fields are searched for."""

    def field(name: str, track: str) -> str:
        match = re.search(f"<{name}>([^<]*)</{name}>", track)
        return html.unescape(match[1]).strip() if match else ""

    names = {}
    for place, track in enumerate(ixml.split("<TRACK>")[1:], 1):
        number = field("INTERLEAVE_INDEX", track)
        names[int(number) if re.fullmatch(r"\d{1,4}", number) else place] = field("NAME", track)
    return names if any(names.values()) else {}


def _described_names(description: str) -> dict[int, str]:
    """Lines such as sTRK1=Boom. The first letter is the maker's."""
    return {int(k): name.strip() for k, name in re.findall(r"TRK(\d{1,3})=([^\r\n\0]*)", description)}


def broadcast_info(time_reference: int) -> bytes:
    """libsndfile's SF_BROADCAST_INFO, from which it writes a bext chunk."""
    low, high = time_reference % 2**32, time_reference >> 32
    return struct.pack("256x32s32x10x8xIIh64x190xI256x", b"bss", low, high, 1, 0)


def tag_flac(path: Path, time_reference: int) -> None:
    """Add the start as the comment that editors and ffmpeg read. libsndfile cannot write it."""
    comment = f"TIME_REFERENCE={time_reference}".encode()
    block = struct.pack("<I3sII", 3, b"bss", 1, len(comment)) + comment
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
