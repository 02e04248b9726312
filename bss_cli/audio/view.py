"""A stretch of a file, read like bytes without being held in memory."""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

_BYTES_PER_READ = 2**22
_LONGEST_MATCH = 256


@dataclass(frozen=True)
class View:
    """Positions count from `start`, and nothing from `stop` on can be read."""

    file: IO[bytes]
    start: int
    stop: int

    @classmethod
    def of(cls, file: IO[bytes]) -> "View":
        return cls(file, 0, file.seek(0, os.SEEK_END))

    @property
    def size(self) -> int:
        return self.stop - self.start

    def between(self, start: int, stop: int) -> "View":
        return View(self.file, self.start + start, min(self.start + stop, self.stop))

    def read(self, at: int, size: int) -> bytes:
        if not 0 <= at < self.size:
            return b""
        self.file.seek(self.start + at)
        return self.file.read(min(size, self.size - at))

    def unpack(self, layout: str, at: int) -> tuple[Any, ...]:
        """The fields of a `struct` layout. Bytes past the end count as zeros."""
        size = struct.calcsize(layout)
        return struct.unpack(layout, self.read(at, size).ljust(size, b"\0"))

    def blocks(self) -> Iterator[bytes]:
        return (self.read(at, _BYTES_PER_READ) for at in range(0, self.size, _BYTES_PER_READ))

    def find(self, pattern: re.Pattern[bytes], start: int) -> int | None:
        """Where a short pattern next matches."""
        for at in range(start, self.size, _BYTES_PER_READ):
            if match := pattern.search(self.read(at, _BYTES_PER_READ + _LONGEST_MATCH)):
                return at + match.start()
        return None
