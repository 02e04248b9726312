"""From a file in any of the formats to its labels, in time that is linear in its size."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bss_cli.audio.labels import audacity, rttm, subtitles
from bss_cli.audio.labels.label import Label, read_lines
from bss_cli.errors import BssError

# Also the frequency range under a spectral label. A spreadsheet's #N/A or #REF! is no comment.
_COMMENT = re.compile(r"#(?!N/A|\S+[!?] )|[;\\]", re.IGNORECASE)


class Parsed(NamedTuple):
    turns: Sequence[Label]
    unscored: Sequence[Label] = ()  # RTTM's NOSCORE lines.


def parse(path: Path) -> Parsed:
    return _parse(path, tuple(read_lines(path)))


@functools.lru_cache(maxsize=1)  # A corpus has one file for all its recordings.
def _parse(path: Path, lines: Sequence[str]) -> Parsed:
    is_subtitles = subtitles.is_subtitles(lines)
    turns, unscored = Parsed(subtitles.parse_cues(lines, path)) if is_subtitles else _parse_rows(lines, path)
    return Parsed([_checked(label, path) for label in turns], unscored)


def _parse_rows(lines: Sequence[str], path: Path) -> Parsed:
    labels: list[Label] = []
    records: list[rttm.Record] = []
    unscored: list[Label] = []
    known: set[str] = set()
    for number, raw in enumerate(lines, 1):
        cells = [_unquoted(cell) for cell in raw.split("\t") if cell.strip()]
        line = " ".join(cells)
        if not line or _COMMENT.match(line):
            continue
        if found := audacity.parse_row(cells, number, known):
            labels += found
            known.update(label.name for label in found)
            continue
        for part in rttm.split_joined(line):
            kind = part.partition(" ")[0].upper()
            record = rttm.parse_record(part.split(), number) if kind in ("SPEAKER", "NOSCORE") else None
            if record and kind == "SPEAKER":
                records.append(record)
            elif record:
                unscored.append(record.label)
            elif kind not in rttm.OTHER_TYPES and not _COMMENT.match(part):
                raise BssError(
                    f"{path}, line {number}: {part[:60]!r} is not a turn. Write 'START END NAME' in seconds, "
                    "as Audacity does, or RTTM's 'SPEAKER FILE 1 START LENGTH <NA> <NA> NAME <NA> <NA>'."
                )
    return Parsed(labels + rttm.with_whole_names(records), unscored)


def _unquoted(cell: str) -> str:
    """Spreadsheets quote their cells."""
    cell = " ".join(cell.split())
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _checked(label: Label, path: Path) -> Label:
    if not label.start <= label.end < math.inf:
        raise BssError(f"{path}, line {label.line}: the turn ends before it starts. Correct its times.")
    if not label.name.isprintable():
        kept = (letter for letter in label.name if unicodedata.category(letter) != "Cc")
        label = label._replace(name="".join(kept))
    if label.end > label.start and label.name in ("", "<NA>"):
        raise BssError(f"{path}, line {label.line}: the turn has no name. Name each turn after its talker.")
    return label
