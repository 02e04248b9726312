"""A distinct result folder for each input, the same from run to run."""

import itertools
import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from bss_cli.batch.results import read_metrics

_LONGEST_NAME = 200  # Bytes, which leaves room for the staging folder's affixes.


def result_folders(inputs: Sequence[Path], parent: Path) -> list[Path]:
    """Each input's stem or, where that is shared, the stem after as many folder names as it takes.

    A folder that holds the result of another file which still exists is never taken over.
    """
    wanted = Counter(name for path in inputs for name in {_folded(name) for name in _descriptive_names(path)})
    taken: set[str] = set()
    folders = []
    for path in inputs:
        names = _descriptive_names(path)
        numbered = (f"{names[0]}_{number}" for number in itertools.count(2))
        own = (name for name in names if _owner(parent / name) == identity(path))
        free = (
            name
            for name in itertools.chain(names, numbered)
            if wanted[_folded(name)] <= 1 and _owner(parent / name) in (None, identity(path))
        )
        name = next(name for name in itertools.chain(own, free) if _folded(name) not in taken)
        taken.add(_folded(name))
        folders.append(parent / name)
    return folders


def identity(path: Path) -> str:
    """How metrics.json records which file a result belongs to."""
    return "-" if str(path) == "-" else os.path.abspath(path)  # noqa: PTH100  Links keep their own names.


def _descriptive_names(path: Path) -> list[str]:
    if str(path) == "-":
        return ["stdin"]
    stem = path.stem.lstrip(".") or "audio"
    endings = (stem, f"{stem}_{path.suffix.lstrip('.')}")
    names = (f"{prefix}{ending}" for prefix in _prefixes(Path(identity(path))) for ending in endings)
    # The ending tells apart files of one folder; the folder's name tells apart all others.
    return [os.fsdecode(os.fsencode(name)[:_LONGEST_NAME]) for name in names]


def _prefixes(path: Path) -> Iterator[str]:
    folders = [part.lstrip(".") for part in path.parts[1:-1]]
    for depth in range(len(folders) + 1):
        yield "".join(f"{folder}_" for folder in folders[len(folders) - depth :])


def _folded(name: str) -> str:
    """Some file systems take these for one name."""
    return unicodedata.normalize("NFC", name).casefold()


def _owner(folder: Path) -> str | None:
    owner = (read_metrics(folder) or {}).get("input_path")
    return owner if isinstance(owner, str) and Path(owner).exists() else None
