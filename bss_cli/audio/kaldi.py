"""Kaldi's wav.scp, in which each line is a recording's id and its file.

Kaldi also allows a command in the file's place. None is ever run: a list that came with a data set would
otherwise run whatever it holds.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path

from bss_cli.errors import ConfigError
from bss_cli.text import read_text

WAV_SCP = "wav.scp"
_MAX_BYTES = 64 * 2**20
_IN_ARCHIVE = re.compile(r":\d+(\[.*\])?$")


def is_scp(path: Path) -> bool:
    return path.suffix.lower() == ".scp" and not path.is_dir()


def read_scp(path: Path, refuse: Callable[[str], None]) -> dict[str, tuple[Path, ...]]:
    """Each id's file or, as ESPnet lists them, its file for each channel. `refuse` hears of other lines."""
    listed: dict[str, tuple[Path, ...]] = {}
    lines = [(k, line.split(maxsplit=1)) for k, line in enumerate(read_text(path, _MAX_BYTES).split("\n"), 1)]
    if not any(fields for _, fields in lines):
        raise ConfigError(f"{path} lists no recordings. Give each a line with its id and its file.")
    for number, (key, *rest) in filter(lambda line: line[1], lines):
        entry = "".join(rest).strip()
        if fault := _fault(entry) or (key in listed and "is listed twice. Give each recording its own id"):
            refuse(f"{path}, line {number}: '{key}' {fault}.")
        else:
            listed[key] = _files(entry, path)
    return listed


def _fault(entry: str) -> str | None:
    if not entry or entry == "-" or "\0" in entry:
        return "has no file. Write its id, a space and its path"
    if entry.endswith("|") or entry.startswith("|"):
        return "is a command, and bss runs none. List the audio file itself, in any format"
    if _IN_ARCHIVE.search(entry):
        return "lies in a Kaldi archive. Write it out with wav-copy, and list that file"
    return None


def _files(entry: str, scp: Path) -> tuple[Path, ...]:
    """One name with spaces in it comes before several names."""
    whole, parts = _located(entry, scp), tuple(_located(part, scp) for part in entry.split())
    return parts if not os.path.exists(whole) and any(map(os.path.exists, parts)) else (whole,)  # noqa: PTH110


def _located(name: str, scp: Path) -> Path:
    """Kaldi reads a path from the working folder. That was a recipe's, which mostly lies above the list."""
    places = (Path(), scp.parent, *scp.absolute().parent.parents)
    found = next(filter(os.path.exists, (place / name for place in places)), Path(name))
    return found.absolute() if str(found) == "-" else found  # Never standard input.
