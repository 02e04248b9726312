"""A dataset listed in a CSV file, as spreadsheets save it."""

import csv
import dataclasses
import io
import itertools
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
_FILE = r"(?:path|file)?"
# Headers are matched in lower case with all but letters and digits removed. LibriMix's own lists fit.
_HEADERS = {
    "name": r"name|id|mixtureid",
    "mixture": rf"mix(?:ture)?{_FILE}",
    "references": rf"(?:reference|ref|source|s)(\d{{1,9}}){_FILE}",
    "filters": rf"filter(\d{{1,9}}){_FILE}",
    "dry": rf"dry(\d{{1,9}}){_FILE}",
    "early": rf"early(\d{{1,9}}){_FILE}",
    "turns": rf"rttm{_FILE}",
    "uem": rf"uem{_FILE}",
}
_AUDIO = r"(?:wav|wave|audio|flac|signal)?(?:file)?(?:path|name)?"
# Other toolkits' headers. They count only where those above are absent, and then the first that fits.
_OTHER_HEADERS = {
    "mixture": (
        rf"{_AUDIO}(?:mix|mixed|mixture|noisy|input|observation|recording){_AUDIO}",
        rf"(?:mix|mixture|ch|channel|mic)(\d{{1,9}}){_AUDIO}",  # A file for each channel.
        rf"(?=.){_AUDIO}",
    ),
    "references": (
        rf"{_AUDIO}(?:reference|ref|source|src|s|spk|speaker|talker|target|clean|image|sim)(\d{{1,9}}){_AUDIO}",
        rf"{_AUDIO}(?:reference|ref|source|target|clean){_AUDIO}",
    ),
}
_TRUTHS = ("references", "dry", "turns")
_TITLE_ROWS = 1000  # Above the header.
_LISTED = 8

Rows = Iterator[tuple[int, list[str]]]  # Line numbers and cells.


def read_manifest(path: Path, *, needs_truth: bool = True) -> list[Case]:
    """One case per row. Paths are relative to the manifest, and other columns are ignored."""
    header, rows = _find_header(read_text(path, MAX_MANIFEST_BYTES), path, needs_truth)
    columns = {role: _columns(header, role, path) for role in _HEADERS}
    cases: dict[int, Case] = {}
    for line, cells in rows:
        if not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[len(header) :]):
            raise ConfigError(f"{path}, line {line}: more cells than headers. Quote names that hold a comma.")
        given = {
            role: [cells[k] for k in indices if k < len(cells) and cells[k]]
            for role, indices in columns.items()
        }
        if not given["mixture"]:
            raise ConfigError(f"{path}, line {line}: the row names no mixture. Fill it in or delete the row.")
        mixture, references, filters, dry, early, turns, uem = (
            tuple(_locate(cell, path.parent) for cell in given[role])
            for role in ("mixture", "references", "filters", "dry", "early", "turns", "uem")
        )
        name = given["name"][0] if given["name"] else given["mixture"][0].removesuffix(mixture[0].suffix)
        cases[line] = Case(
            name,
            mixture[0],
            references or dry,
            filters,
            references and dry,
            early,
            next(iter(turns), None),
            next(iter(uem), None),
            mixture[1:],
        )
    if not cases:
        raise ConfigError(f"{path} lists no mixtures. Add a row for each below the header.")
    uses = Counter(case.name for case in cases.values())
    return [
        case if uses[case.name] == 1 else dataclasses.replace(case, name=f"{case.name} (line {line})")
        for line, case in cases.items()
    ]


def _find_header(text: str, path: Path, needs_truth: bool) -> tuple[list[str], Rows]:
    """The first row, under any delimiter, that names a mixture and a truth; and the rows after it."""
    nearest: tuple[int, list[str]] = (0, [])
    for delimiter in sorted(DELIMITERS, key=text.count, reverse=True):
        rows = _rows(text, delimiter, path)
        for _, cells in itertools.islice(rows, _TITLE_ROWS):
            has_mixture, has_truth = (
                any(_matches(cells, role) for role in roles) for roles in (["mixture"], _TRUTHS)
            )
            if has_mixture and (has_truth or not needs_truth):
                return cells, rows
            is_wordy = len(cells) > 1 and not any(re.search(r"[/\\]|\.\w{2,4}$", cell) for cell in cells)
            nearest = max(nearest, (is_wordy + has_mixture + has_truth, cells), key=lambda row: row[0])
    likeness, header = nearest
    if not likeness:
        raise ConfigError(f"{path} has no header row. Start it with: mixture,reference_1,reference_2")
    listed = ", ".join(cell[:40] for cell in header[:_LISTED]) + ", ..." * (len(header) > _LISTED)
    if _matches(header, "mixture"):
        lack = "true sources or turns", "Name them reference_1, reference_2 and so on, or rttm."
    else:
        lack = (
            "mixtures",
            "Name it mixture, and those of the true sources reference_1, reference_2 and so on.",
        )
    raise ConfigError(f"{path} has no column of {lack[0]} among: {listed}. {lack[1]}")


def _rows(text: str, delimiter: str, path: Path) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]
    except csv.Error as error:
        raise ConfigError(f"{path}, line {reader.line_num}: {error}. Save it again as CSV.") from error


def _matches(header: list[str], role: str) -> list[tuple[int, int]]:
    """The place of each of the role's columns, and the number in its header."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    for pattern in map(re.compile, (_HEADERS[role], *_OTHER_HEADERS.get(role, ()))):
        found = [(k, match) for k, word in enumerate(words) if (match := pattern.fullmatch(word))]
        if found:
            return [(k, int(match[1]) if match.groups() else 0) for k, match in found]
    return []


def _columns(header: list[str], role: str, path: Path) -> list[int]:
    """Where the role's columns are, in the order of their numbers."""
    found: dict[int, int] = {}
    for index, number in _matches(header, role):
        first = found.setdefault(number, index)
        if first != index and role != "name":
            raise ConfigError(
                f"{path}: columns '{header[first]}' and '{header[index]}' mean the same. Keep one."
            )
    return [found[number] for number in sorted(found)]


def _locate(cell: str, folder: Path) -> Path:
    """The path as written, or else as meant by someone on Windows or macOS."""
    if "\0" in cell:
        raise ConfigError(f"{cell!r} is not a file name. Save the manifest again as CSV in UTF-8.")
    slashed = cell.replace("\\", "/")
    spellings = [cell, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)]
    paths = [folder / spelling for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])
