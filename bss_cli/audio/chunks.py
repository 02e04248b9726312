"""Where the samples lie in WAV and its relatives: RF64, Wave64, AIFF, CAF and AU.

Their headers state a length, which is wrong after a pipe, a crash, a broken copy, or 4 GB of recording.
"""

import io
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from bss_cli.audio.view import View

# Programs that write to a pipe cannot know the length. They put 0, or about one of these.
_PLACEHOLDERS = (0x7F000000, 2**31, 2**32, 2**63, 2**64)
_PLACEHOLDER_SLACK = 2**16
_LONGEST_TRAILER = 2**16  # Bytes of tags or padding that are looked for behind samples of unknown length.
_NAME = re.compile(rb"[\w ]{4}")
_TRAILER = re.compile(rb"LIST|list|[iI][dD]3[ \x02-\x04]|iXML|bext|cue |JUNK|_PMX|APETAGEX")
ID3_V1_BYTES = 128


class Dialect(NamedTuple):
    first_chunk: int
    header: str  # The `struct` layout of a chunk's name and size.
    alignment: int
    counted: int  # Bytes of the header that the size includes.
    endian: str  # Of the samples, unless the header says otherwise.


_WAV = Dialect(12, "<4sI", 2, 0, "LITTLE")
_AIFF = Dialect(12, ">4sI", 2, 0, "BIG")
_DIALECTS = {
    **dict.fromkeys([b"RIFF", b"RF64", b"BW64"], _WAV),
    **dict.fromkeys([b"FORM", b"RIFX", b".snd"], _AIFF),
    b"riff": Dialect(40, "<4s12xQ", 8, 24, "LITTLE"),
    b"caff": Dialect(8, ">4sQ", 1, 0, "BIG"),
}
SIGNATURES = (
    rb"(?:RIFF|RIFX|RF64|BW64).{4}WAVE",
    rb"riff\x2e\x91\xcf\x11\xa5\xd6",
    rb"FORM.{4}AIF[FC]",
    rb"caff\0\x01\0\0desc",
    rb"\.snd\0\0.{6}\0\0\0[\x01-\x1b]\0",
)
_SIGNATURE = re.compile(b"|".join(SIGNATURES), re.DOTALL)


class Chunk(NamedTuple):
    name: bytes
    start: int  # Of its contents.
    size: int
    stop: int  # Where the next one begins.


class Samples(NamedTuple):
    dialect: Dialect
    start: int
    declared: int | None  # Bytes, or None for a placeholder.
    size: int  # Bytes that are there.

    @property
    def exceed_header(self) -> bool:
        return self.size > (self.declared or 0)


def find_samples(view: View) -> Samples | None:
    """None if this is another kind of file, or its header is broken."""
    if not _SIGNATURE.match(view.read(0, 32)) or not (stated := _stated_span(view)):
        return None
    dialect, (start, declared) = _DIALECTS[view.read(0, 4)], stated
    if start > view.size:
        return None
    # A 32-bit length starts again from 0 after every 4 GB.
    for size in range(max(declared, 0), view.size - start + 1, 2**32):
        if _is_trailer(view, dialect, start + size, lenient=declared > 0):
            return Samples(dialect, start, size, size)
    if is_placeholder(declared):
        return Samples(dialect, start, None, _last_sample(view, dialect, start) - start)
    return Samples(dialect, start, declared, _last_sample(view, dialect, start) - start)


def is_placeholder(size: int) -> bool:
    return size <= 0 or any(abs(size - mark) < _PLACEHOLDER_SLACK for mark in _PLACEHOLDERS)


def stated_stop(view: View) -> int | None:
    """Where the file ends, if its header is right."""
    samples = find_samples(view)
    if samples is None or samples.declared is None or samples.declared < samples.size:
        return None
    stop = samples.start + samples.declared
    if stop >= view.size:
        return stop
    stop += -stop % samples.dialect.alignment
    return min(max([stop, *(chunk.stop for chunk in _whole_chunks(view, samples.dialect, stop))]), view.size)


def all_chunks(view: View, samples: Samples) -> Iterator[Chunk]:
    """The chunks before and behind the samples."""
    dialect, stop = samples.dialect, samples.start + samples.size
    yield from _whole_chunks(view.between(0, samples.start), dialect, dialect.first_chunk)
    yield from _whole_chunks(view, dialect, stop + -stop % dialect.alignment)


def other_chunks(view: View, samples: Samples) -> dict[bytes, Chunk]:
    """The last of them by each name."""
    return {chunk.name: chunk for chunk in all_chunks(view, samples)}


def wav_chunks_in(contents: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and the contents of each chunk inside another."""
    for chunk in _whole_chunks(View.of(io.BytesIO(contents)), _WAV, 0):
        yield chunk.name, contents[chunk.start : chunk.start + chunk.size]


def wav_chunk(name: bytes, contents: bytes) -> bytes:
    return struct.pack(_WAV.header, name, len(contents)) + contents + bytes(len(contents) % 2)


def with_true_length(view: View, samples: Samples) -> Iterator[bytes]:
    """The bytes of an AIFF up to its last sample, under a header that counts them all."""
    sound = next(chunk for chunk in _chunks(view, _AIFF, _AIFF.first_chunk) if chunk.name == b"SSND")
    header, stop = bytearray(view.read(0, samples.start)), samples.start + samples.size
    for start in (8, sound.start):  # Of the two chunks that hold the samples. Their sizes stand before them.
        struct.pack_into(">I", header, start - 4, min(stop - start, 2**32 - 1))
    yield bytes(header)
    yield from view.between(samples.start, stop).blocks()


def _stated_span(view: View) -> tuple[int, int] | None:
    """Where the samples start and how many bytes they take, as the header has it."""
    kind = view.read(0, 4)
    if kind == b".snd":
        start, size = view.unpack(">II", 4)
        return start, size
    long_size = None
    for chunk in _chunks(view, _DIALECTS[kind], _DIALECTS[kind].first_chunk):
        if chunk.name == b"ds64":
            (long_size,) = view.unpack("<Q", chunk.start + 8)
        elif chunk.name == b"SSND":
            skipped = 8 + view.unpack(">I", chunk.start)[0]
            return chunk.start + skipped, chunk.size - skipped
        elif chunk.name == b"data":
            skipped = 4 if kind == b"caff" else 0
            size = long_size if long_size is not None and chunk.size == 2**32 - 1 else chunk.size
            return chunk.start + skipped, size - skipped
    return None


def _chunks(view: View, dialect: Dialect, at: int) -> Iterator[Chunk]:
    while (start := at + struct.calcsize(dialect.header)) <= view.size:
        name, size = view.unpack(dialect.header, at)
        if not name.strip(b"\0") or _SIGNATURE.match(view.read(at, 32)):
            return
        size = max(size - dialect.counted, 0)
        at = start + size + -size % dialect.alignment
        yield Chunk(name, start, size, at)


def _whole_chunks(view: View, dialect: Dialect, at: int) -> Iterator[Chunk]:
    for chunk in _chunks(view, dialect, at):
        if not _NAME.match(chunk.name) or chunk.start + chunk.size > view.size:
            return
        yield chunk


def _is_trailer(view: View, dialect: Dialect, at: int, *, lenient: bool) -> bool:
    """Whether what lies from `at` on is something other than samples."""
    n_left = view.size - at
    if n_left < 8:
        return True
    if lenient and n_left <= _LONGEST_TRAILER:  # Padding, or a chunk that is itself cut short.
        rest = view.read(at, n_left)
        if _NAME.match(rest) or not rest.strip(b"\0"):
            return True
    for start in {at, at + -at % dialect.alignment}:  # Not every program pads its chunks.
        head = view.read(start, 32)
        is_tag = head.startswith(b"TAG") and view.size - start == ID3_V1_BYTES
        if is_tag or _TRAILER.match(head) or _SIGNATURE.match(head) or _ends_in_chunks(view, dialect, start):
            return True
    return False


def _ends_in_chunks(view: View, dialect: Dialect, at: int) -> bool:
    """Samples may look like one chunk by chance, but not like two, or like one that ends with the file."""
    return any(k or chunk.stop > view.size - 8 for k, chunk in enumerate(_whole_chunks(view, dialect, at)))


def _last_sample(view: View, dialect: Dialect, start: int) -> int:
    """The end of the file, less any chunks of tags."""
    tail = max(start, view.size - _LONGEST_TRAILER)
    starts = (tail + match.start() for match in _TRAILER.finditer(view.read(tail, _LONGEST_TRAILER)))
    return next((at for at in starts if _ends_in_chunks(view, dialect, at)), view.size)
