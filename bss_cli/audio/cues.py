"""A WAV's markers: the `cue ` chunk has their places, and an `adtl` LIST their labels and lengths."""

import struct
from collections.abc import Sequence

from bss_cli.audio.chunks import wav_chunk, wav_chunks_in
from bss_cli.audio.editing import Marker
from bss_cli.text import decode_any

_POINT = struct.Struct("<II4s8xI")  # Its number, its place in the order of play, its chunk, and its sample.


def read_markers(cue: bytes, lists: Sequence[bytes], rate: int) -> tuple[Marker, ...]:
    """From the contents of the `cue ` chunk and of all LIST chunks."""
    labels, lengths = {}, {}
    for name, data in (one for held in lists if held.startswith(b"adtl") for one in wav_chunks_in(held[4:])):
        number = int.from_bytes(data[:4], "little")
        if name == b"labl":
            labels[number] = decode_any(data[4:].partition(b"\0")[0]).strip()
        elif name == b"ltxt":
            lengths[number] = int.from_bytes(data[4:8], "little")
    n_points = min(int.from_bytes(cue[:4], "little"), max(len(cue) - 4, 0) // _POINT.size)
    markers = (
        Marker((sample or place) / rate, lengths.get(number, 0) / rate, labels.get(number, ""))
        for number, place, _, sample in _POINT.iter_unpack(cue[4 : 4 + n_points * _POINT.size])
    )
    return tuple(sorted(markers))


def marker_chunks(markers: Sequence[Marker], rate: int) -> bytes:
    """A cue has 32 bits, which at 48 kHz reach over a day."""
    points, notes = [], []
    for number, marker in enumerate(markers, 1):
        sample, length = (
            min(round(rate * time), 2**32 - 1) for time in (marker.seconds, marker.length_seconds)
        )
        points.append(_POINT.pack(number, sample, b"data", sample))
        notes.append(wav_chunk(b"labl", struct.pack("<I", number) + marker.label.encode() + b"\0"))
        if length:
            notes.append(wav_chunk(b"ltxt", struct.pack("<II4s8x", number, length, b"rgn ")))
    if not points:
        return b""
    cue = wav_chunk(b"cue ", struct.pack("<I", len(points)) + b"".join(points))
    return cue + wav_chunk(b"LIST", b"adtl" + b"".join(notes))
