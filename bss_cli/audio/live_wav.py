"""WAV that can only be read forward, and WAV whose length is not known while it is written."""

import struct
from collections.abc import Callable
from typing import IO

from bss_cli.audio.chunks import is_placeholder
from bss_cli.audio.raw import FORMATS, RawLayout
from bss_cli.errors import BssError

Read = Callable[[int], bytes]  # Gives so many bytes, or fewer at the end of the input.

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_KINDS = (b"RIFF", b"RF64", b"BW64")
_TRAILERS = (b"LIST", b"id3 ", b"ID3 ", b"iXML", b"bext", b"cue ", b"JUNK", b"_PMX", b"PEAK")
_UNKNOWN = 2**32 - 1
_LONGEST_CHUNK = 2**26
_CONVERT = "Pipe it through `ffmpeg -i - -f wav -`, or describe bare samples with --raw."


class WavReader:
    """The bytes of the samples. They may outlast the header's count, or go on under another header."""

    def __init__(self, read: Read) -> None:
        self._read, self._spare = read, b""
        start = read(4)
        if not start:
            raise BssError("it is empty. Check the command that feeds it.")
        self.layout, self._n_left = self._header(start)

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if self._n_left == 0:
                self._pass_trailer()
            if not (part := self._take(min(size - len(data), self._n_left or size))):
                break
            data, self._n_left = data + part, self._n_left and self._n_left - len(part)
        return data

    def _take(self, size: int) -> bytes:
        part, self._spare = self._spare[:size], self._spare[size:]
        return part + self._read(size - len(part))

    def _header(self, kind: bytes) -> tuple[RawLayout, int | None]:
        """And the bytes of samples, if it states them."""
        if kind not in _KINDS or self._take(8)[4:] != b"WAVE":
            raise BssError(f"it is not WAV. {_CONVERT}")
        layout = None
        while len(head := self._take(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data" and layout:
                self._is_odd = size % 2 == 1
                return layout, None if is_placeholder(size) else size
            if size > _LONGEST_CHUNK or len(contents := self._take(size + size % 2)) < size:
                break
            layout = _layout(contents.ljust(26, b"\0")) if name == b"fmt " else layout
        raise BssError(f"its WAV header is damaged or cut short. {_CONVERT}")

    def _pass_trailer(self) -> None:
        self._n_left = None
        while True:
            ahead = self._take(5)
            skip = int(self._is_odd and ahead[:1] == b"\0")
            name, self._spare = ahead[skip : skip + 4], ahead[skip + 4 :]
            if name in _KINDS:
                layout, self._n_left = self._header(name)
                if layout != self.layout:
                    raise BssError(f"it changes from {self.layout} to {layout}. Send one format throughout.")
                return
            if name not in _TRAILERS:
                self._spare = ahead if name else b""
                return
            size = int.from_bytes(self._take(4), "little")
            self._take(min(size, _LONGEST_CHUNK))
            self._is_odd = size % 2 == 1


def _layout(fmt: bytes) -> RawLayout:
    tag, n_channels, rate, step, n_bits, subtype = struct.unpack_from("<HHI4xHH8xH", fmt)
    width, n_odd = divmod(step, n_channels or 1)
    letter = {_PCM: "s", _FLOAT: "f"}.get(subtype if tag == _EXTENSIBLE else tag)
    name = "u8" if (letter, width) == ("s", 1) else f"{letter}{8 * width}le"
    if name not in FORMATS or n_odd or not n_channels:
        raise BssError(f"it is WAV, but holds no plain samples. {_CONVERT}")
    # `arecord` puts 24 bits at the bottom of 32. All others who pad say so in an extensible header.
    return RawLayout(name, rate, n_channels, max(8 * width - n_bits, 0) * (tag == _PCM and width > 2))


def wav_header(layout: RawLayout, n_bytes: int | None = None) -> bytes:
    """Always of one size, so that it can be written over. Past 4 GB it becomes RF64."""
    tag, n_bits = _FLOAT if layout.is_float else _PCM, 8 * layout.width
    is_plain = layout.n_channels <= 2 and (layout.is_float or n_bits <= 16)
    fmt = struct.pack(
        "<HIIHH", layout.n_channels, layout.rate, layout.rate * layout.step, layout.step, n_bits
    )
    if is_plain:
        fmt = struct.pack("<H", tag) + fmt + bytes(2 * layout.is_float)
    else:
        fmt = struct.pack("<H", _EXTENSIBLE) + fmt + struct.pack("<HHIH", 22, n_bits, 0, tag) + _GUID_TAIL
    whole = 56 + len(fmt) + (n_bytes or 0)
    kind, spare = b"RIFF", b"JUNK" + struct.pack("<I28x", 28)
    if n_bytes and whole >= _UNKNOWN:
        kind, spare = b"RF64", b"ds64" + struct.pack("<IQQQI", 28, whole, n_bytes, n_bytes // layout.step, 0)
    sizes = (_UNKNOWN, _UNKNOWN) if n_bytes is None or kind == b"RF64" else (whole, n_bytes)
    start = struct.pack("<4sI4s", kind, sizes[0], b"WAVE")
    return start + spare + b"fmt " + struct.pack("<I", len(fmt)) + fmt + b"data" + struct.pack("<I", sizes[1])


class GrowingWav:
    """A file that is whole after every write, so that it outlasts a kill. `file` must be unbuffered."""

    def __init__(self, file: IO[bytes], layout: RawLayout) -> None:
        self._file, self._layout, self._n_bytes = file, layout, 0
        self._start = len(wav_header(layout))
        self.append(b"")

    def append(self, data: bytes) -> None:
        self._write(self._start + self._n_bytes, data)
        self._n_bytes += len(data)
        self._write(0, wav_header(self._layout, self._n_bytes))

    def _write(self, at: int, data: bytes) -> None:
        self._file.seek(at)
        while data:
            data = data[self._file.write(data) :]
