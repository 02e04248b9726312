"""Standard streams whose readers may leave, as `head` does, without ending the work."""

import io
import os
import sys
from typing import Any, TextIO


class _Outlasting(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return memoryview(data).nbytes


def outlast_readers() -> None:
    """From now on, what nobody reads any more is dropped. Results on disk are still owed."""
    sys.stdout = _outlasting(sys.stdout, "surrogateescape")
    sys.stderr = _outlasting(sys.stderr, "backslashreplace")


def _outlasting(stream: TextIO | None, errors: str) -> TextIO:
    if stream is None:
        return open(os.devnull, "w", errors=errors)  # noqa: PTH123
    if stream.isatty():
        stream.reconfigure(errors=errors)  # type: ignore[attr-defined]
        return stream
    raw = _Outlasting(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, errors, line_buffering=True)
