"""A dataset listed in a CSV file, as spreadsheets save it."""

import csv
import dataclasses
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from bss_cli.errors import ConfigError
from bss_cli.evaluation.datasets.case import Case
from bss_cli.text import read_text

MAX_MANIFEST_BYTES = 64 * 1024 * 1024
DELIMITERS = ",;\t|"
# Headers are matched in lower case with all but letters and digits removed. LibriMix's own lists fit.
_HEADERS = {
    "name": r"name|id|mixtureid",
    "mixture": r"mix(?:ture)?(?:path|file)?",
    "references": r"(?:reference|ref|source|s)(\d+)(?:path|file)?",
    "filters": r"filter(\d+)(?:path|file)?",
    "dry": r"dry(\d+)(?:path|file)?",
    "early": r"early(\d+)(?:path|file)?",
    "turns": r"rttm(?:path|file)?",
}

Rows = Iterator[tuple[int, list[str]]]  # Line numbers and cells.


def read_manifest(path: Path) -> list[Case]:
    """One case per row. Paths are relative to the manifest, and other columns are ignored."""
    header, rows = _find_header(read_text(path, MAX_MANIFEST_BYTES), path)
    columns = {role: _columns(header, role, path) for role in _HEADERS}
    cases: dict[int, Case] = {}
    for line, cells in rows:
        if not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[len(header) :]):
            raise ConfigError(f"{path}, line {line}: more cells than headers. Quote names that hold a comma.")
        cells += [""] * len(header)
        given = {role: [cells[k] for k in indices if cells[k]] for role, indices in columns.items()}
        if not given["mixture"]:
            raise ConfigError(f"{path}, line {line}: the row names no mixture. Fill it in or delete the row.")
        mixture, references, filters, dry, early, turns = (
            tuple(_locate(cell, path.parent) for cell in given[role])
            for role in ("mixture", "references", "filters", "dry", "early", "turns")
        )
        name = given["name"][0] if given["name"] else given["mixture"][0].removesuffix(mixture[0].suffix)
        cases[line] = Case(
            name, mixture[0], references or dry, filters, references and dry, early, next(iter(turns), None)
        )
    if not cases:
        raise ConfigError(f"{path} lists no mixtures. Add a row for each below the header.")
    uses = Counter(case.name for case in cases.values())
    return [
        case if uses[case.name] == 1 else dataclasses.replace(case, name=f"{case.name} (line {line})")
        for line, case in cases.items()
    ]


def _find_header(text: str, path: Path) -> tuple[list[str], Rows]:
    """The first row, under any delimiter, that names a mixture and a truth; and the rows after it."""
    for delimiter in sorted(DELIMITERS, key=text.count, reverse=True):
        rows = _rows(text, delimiter, path)
        for _, cells in rows:
            roles = {role for role in _HEADERS for cell in cells if _match(cell, role)}
            if "mixture" in roles and roles & {"references", "dry", "turns"}:
                return cells, rows
    raise ConfigError(f"{path} has no header row. Start it with: mixture,reference_1,reference_2")


def _rows(text: str, delimiter: str, path: Path) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]
    except csv.Error as error:
        raise ConfigError(f"{path}, line {reader.line_num}: {error}. Save it again as CSV.") from error


def _match(cell: str, role: str) -> re.Match[str] | None:
    return re.fullmatch(_HEADERS[role], re.sub(r"[\W_]", "", cell.lower()))


def _columns(header: list[str], role: str, path: Path) -> list[int]:
    """Where the role's columns are, in the order of their numbers."""
    found: dict[int, int] = {}
    for index, cell in enumerate(header):
        if match := _match(cell, role):
            first = found.setdefault(int(match[1]) if match.groups() else 0, index)
            if first != index and role != "name":
                raise ConfigError(f"{path}: columns '{header[first]}' and '{cell}' mean the same. Keep one.")
    return [found[number] for number in sorted(found)]


def _locate(cell: str, folder: Path) -> Path:
    """The path as written, or else as meant by someone on Windows or macOS."""
    if "\0" in cell:
        raise ConfigError(f"{cell!r} is not a file name. Save the manifest again as CSV in UTF-8.")
    slashed = cell.replace("\\", "/")
    spellings = [cell, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)]
    paths = [folder / spelling for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])
