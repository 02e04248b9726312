"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from bss_cli.errors import ConfigError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. Other code pages are refused, since they can only be guessed."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}. Check the path.") from error
    if _is_binary(raw):
        raise ConfigError(f"{path} is not a text file. Is it the right file?")
    if len(raw) > max_bytes:
        raise ConfigError(f"{path} is over the limit of {max_bytes // 1024} KiB. Is it the right file?")
    try:
        return raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}, line {line}: not UTF-8 or UTF-16 text. Save it as UTF-8.") from error


def decode_any(raw: bytes) -> str:
    """A file's own notes, in any form of Unicode or else in Windows' Western code page. It never fails."""
    try:
        return raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        return raw.decode("cp1252" if _encoding(raw) == "utf-8-sig" else _encoding(raw), errors="replace")


def _is_binary(raw: bytes) -> bool:
    """Text in any encoding has no control characters but white space and an end-of-file mark."""
    return bool(re.search("[\0-\x08\x0e-\x19]", raw[:4096].decode(_encoding(raw), errors="replace")))


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 4 and raw[:4].count(0) == 3 and raw[1:3] == b"\0\0":
        return "utf-32-be" if raw[0] == 0 else "utf-32-le"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"
