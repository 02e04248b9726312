"""From what people and recorders call a talker to the name of a file. A name is never a path."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_STEM = 100  # Bytes. A turn's file is named after both its result and its talker.
_FORBIDDEN = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f-\x9f\ud800-\udfff]+')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)  # Windows opens no such file.


def printable(name: str) -> str:
    """On one line, and valid Unicode."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", name).split())


def file_stem(name: str, longest: int = _LONGEST_STEM) -> str:
    """A visible file's name on Linux, macOS and Windows."""
    stem = _shortened(_FORBIDDEN.sub("_", name).lstrip(". -_"), longest).rstrip(". ") or "track"
    return f"_{stem}" if _DEVICE.match(stem) else stem


def identifier(name: str) -> str:
    """One field of a Kaldi table. It holds no hyphen, which parts such fields and sorts before them."""
    return _shortened(re.sub(r"[\W_]+", "_", unicodedata.normalize("NFC", name))).strip("_") or "x"


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Number those that a file system might take for an earlier one."""
    seen, result = set(map(_folded, taken)), []
    for name in names:
        choices = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        result.append(next(choice for choice in choices if _folded(choice) not in seen))
        seen.add(_folded(result[-1]))
    return result


def _shortened(name: str, longest: int = _LONGEST_STEM) -> str:
    return name.encode()[:longest].decode(errors="ignore")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
