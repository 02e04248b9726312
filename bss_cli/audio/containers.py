"""Telling from a file's framing where it was joined from several, and whether it was cut short.

Decoders do neither: most stop at the end of the first part, and take a missing end for the end.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bss_cli.audio import chunks
from bss_cli.audio.view import View

_HEAD = 1024  # Bytes that tell the kind of a file.
_ID3 = rb"ID3[\x02-\x04]\0[\0\x10\x40\x80\xc0][\0-\x7f]{4}"
_XING = rb"\xff[\xe2-\xfb].{2,4}\0{9,32}(?:Xing|Info)\0\0\0"
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_APE_FOOTER_BYTES = 32
_OGG_FIRST, _OGG_LAST = 2, 4
_EBML_HEADER = 0x1A45DFA3
_BIT_3_SET = b"[" + re.escape(bytes(byte for byte in range(256) if byte & 8)) + b"]"


class Part(NamedTuple):
    view: View
    is_cut: bool


class _Container(NamedTuple):
    signature: bytes  # How a file begins.
    stop: Callable[[View], int | None] = lambda _: None  # Where its framing says that it ends.
    restart: bytes | None = None  # What marks a further file within it, if not the signature.
    takes_tags: bool = False  # Whether its decoder expects ID3 tags in front.


def split(view: View) -> Iterator[Part]:
    """The files that were put end to end to make this one, usually one, less tags that decoders trip on."""
    while view.size:
        tags = _leading_tags(view)
        body = view.between(tags, view.size)
        if not (container := _identify(body)):
            if body.size > 0 or not view.start:  # A tag at the very end is no part.
                yield Part(_without_trailing_tags(view), False)
            return
        stop = container.stop(body)
        if stop is None or not (stop == body.size or is_known(body.between(stop, body.size))):
            stop = _next_start(body, container)
        own = body.between(0, stop)
        own = own if container.stop is chunks.stated_stop else _without_trailing_tags(own)
        is_cut = (container.stop(own) or 0) > own.size
        yield Part(view.between(0, tags + own.size) if container.takes_tags else own, is_cut)
        view = body.between(stop, body.size)


def _next_start(view: View, container: _Container) -> int:
    if container.restart == _NEVER:
        return view.size
    restart = re.compile(container.restart or container.signature, re.DOTALL)
    return view.find(restart, _end_of_openings(view)) or view.size


def is_known(view: View) -> bool:
    return _identify(view.between(_leading_tags(view), view.size)) is not None


def _identify(view: View) -> _Container | None:
    head = view.read(0, _HEAD)
    return next((kind for kind in _CONTAINERS if re.match(kind.signature, head, re.DOTALL)), None)


def _leading_tags(view: View) -> int:
    """The length of the ID3 tags before the audio."""
    at = 0
    while re.match(_ID3, head := view.read(at, 10)):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        at += 10 + size + (10 if head[5] & 0x10 else 0)
    return at


def _without_trailing_tags(view: View) -> View:
    """Taggers append ID3v1 and APE tags, which may hold a picture."""
    stop = view.size - chunks.ID3_V1_BYTES * (view.read(view.size - chunks.ID3_V1_BYTES, 3) == b"TAG")
    mark, size, flags = view.unpack("<8s4xI4xI", stop - _APE_FOOTER_BYTES)
    if mark == b"APETAGEX":
        stop -= size + _APE_FOOTER_BYTES * (flags >> 31)  # The flag says that a header repeats the footer.
    return view.between(0, stop) if stop > 0 else view


def _end_of_openings(view: View) -> int:
    """An Ogg file begins with an opening page for each of its streams, which all look like a new file."""
    at = 0
    for flags, stop in _ogg_pages(view):
        if not flags & _OGG_FIRST:
            break
        at = stop
    return max(at, 1)


def _ogg_pages(view: View) -> Iterator[tuple[int, int]]:
    """The flags of each page, and where it ends."""
    at = 0
    while (page := view.unpack("4sxB20xB", at))[0] == b"OggS":
        _, flags, n_segments = page
        at += 27 + n_segments + sum(view.read(at + 27, n_segments))
        yield flags, at


def _ogg_stop(view: View) -> int | None:
    n_open = at = 0
    for flags, at in _ogg_pages(view):
        n_open += bool(flags & _OGG_FIRST) - bool(flags & _OGG_LAST)
        if not n_open:
            return at
    return view.size + 1 if at > view.size - 4 else None


def _mp3_stop(view: View) -> int | None:
    """An encoder that can go back to the start puts the length in a first, silent frame."""
    if not (xing := re.match(_XING, view.read(0, _HEAD), re.DOTALL)):
        return None
    (flags,) = view.unpack("B", xing.end())
    return (view.unpack(">I", xing.end() + 1 + 4 * (flags & 1))[0] or None) if flags & 2 else None


def _mp4_stop(view: View) -> int | None:
    at = 0
    while at < view.size:
        size, name, long_size = view.unpack(">I4sQ", at)
        size = long_size if size == 1 else size or view.size - at
        if size < 8 or not re.match(rb"[a-z]{4}", name) or (at and name == b"ftyp"):
            break
        at += size
    return at or None


def _matroska_stop(view: View) -> int | None:
    """Elements of unknown size, as live recorders write them, are entered, and the others stepped over."""
    at = 0
    while at < view.size:
        head = view.read(at, 12).ljust(12, b"\x81")
        n_name = 9 - head[0].bit_length()
        if n_name > 4 or not head[n_name]:
            return None
        if at and int.from_bytes(head[:n_name]) == _EBML_HEADER:
            break
        n_size = 9 - head[n_name].bit_length()
        unknown = 2 ** (7 * n_size) - 1
        size = int.from_bytes(head[n_name : n_name + n_size]) & unknown
        at += n_name + n_size + (0 if size == unknown else size)
    return at


def _avi_stop(view: View) -> int | None:
    at = 0
    while (riff := view.unpack("<4sI4s", at))[0] == b"RIFF" and (not at or riff[2] == b"AVIX"):
        if riff[1] in (0, 2**32 - 1):
            return None
        at += 8 + riff[1]
    return at


def _asf_stop(view: View) -> int | None:
    at = view.read(0, 2**16).find(_ASF_PROPERTIES)
    size, flags = view.unpack("<40xQ40xI", at)
    return None if flags & 1 else size or None  # The flag marks a live stream.


def _flv_stop(view: View) -> int | None:
    at = 13
    while at < view.size and (tag := view.unpack(">I", at)[0]) >> 24 in (8, 9, 18):
        at += 15 + tag % 2**24
    return at


def _nut_stop(view: View) -> int | None:
    """A whole file ends with the length of its index."""
    (n_index,) = view.unpack(">Q", view.size - 12)
    return None if view.read(view.size - n_index, 2) == b"NX" else view.size + 1


def _sox_stop(view: View) -> int | None:
    header, n_values = view.unpack("<IQ", 4)
    return header + 4 * n_values if n_values else None


def _in_packets(size: int) -> Callable[[View], int]:
    return lambda view: view.size + -view.size % size


_NEVER = rb"(?!)"  # Decoders read such streams across a join.
_CONTAINERS = (
    *(_Container(signature, chunks.stated_stop) for signature in chunks.SIGNATURES),
    _Container(rb"OggS\0\x02\0{8}", _ogg_stop),
    _Container(rb"fLaC[\0\x80]\0\0\x22", takes_tags=True),
    _Container(rb"\0\0\0[\x10-\x40]ftyp[ -~]{4}", _mp4_stop),
    _Container(rb"\x1a\x45\xdf\xa3.{1,40}(?:matroska|webm)", _matroska_stop),
    _Container(rb"RIFF.{4}AVI LIST", _avi_stop),
    _Container(rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9", _asf_stop),
    _Container(rb"FLV\x01[\x01\x04\x05]\0\0\0\x09", _flv_stop),
    _Container(rb"\.SoX.\0\0\0.{4}[\0-\x01]\0\0\0", _sox_stop),
    _Container(rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02"),  # MXF
    _Container(rb"wvpk.{5}\x04.{6}\0{4}(?!\0{4}).{5}" + _BIT_3_SET),  # WavPack's first block of samples.
    _Container(rb"TTA1\x01\0.\0[\x08\x10\x18]\0"),
    _Container(rb"nut/multimedia container\0", _nut_stop),
    _Container(rb"Creative Voice File\x1a"),
    _Container(rb"NIST_1A\n"),
    _Container(rb"(?:G.{187}){4}", _in_packets(188), _NEVER),  # A transport stream.
    _Container(rb"(?:.{4}G.{187}){4}", _in_packets(192), _NEVER),  # The same from a camcorder.
    _Container(rb"\0\0\x01\xba", restart=_NEVER),  # An MPEG program stream.
    _Container(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xfd]", _mp3_stop, _ID3 + b"|" + _XING, takes_tags=True),
)
