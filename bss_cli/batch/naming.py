"""A distinct result folder for each input, the same from run to run."""

import itertools
import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from bss_cli.batch.results import read_metrics
from bss_cli.delivery.names import file_stem

_LONGEST_NAME = 200  # Bytes, which leaves room for the staging folder's affixes.


def result_folders(inputs: Sequence[Path], parent: Path, keys: Sequence[str | None] = ()) -> list[Path]:
    """Each input's stem or, where that is shared, the stem after as many folder names as it takes.

    An input with one of the `keys`, its id in a list, is named after that.
    This is a plan. `ownership.claim` has the last word, since other runs may be at work.
    """
    choices = [
        [file_stem(key, _LONGEST_NAME)] if key else _descriptive_names(path)
        for path, key in itertools.zip_longest(inputs, keys)
    ]
    wanted = Counter(name for names in choices for name in set(map(_folded, names)))
    taken: set[str] = set()
    folders = []
    for path, names in zip(inputs, choices, strict=True):
        own = (name for name in names if _owner(parent / name) == identity(path))
        free = (
            name
            for name in itertools.chain(names, _numbered(names[0]))
            if wanted[_folded(name)] <= 1 and _owner(parent / name) in (None, identity(path))
        )
        name = next(name for name in itertools.chain(own, free) if _folded(name) not in taken)
        taken.add(_folded(name))
        folders.append(parent / name)
    return folders


def alternatives(path: Path, planned: Path) -> Iterator[Path]:
    """The planned folder, and then without end the others that the result of `path` may have."""
    names = _descriptive_names(path)
    later = names[names.index(planned.name) + 1 :] if planned.name in names else []
    is_derived = planned.name in names or planned.name.startswith(f"{names[0]}_")
    numbered = _numbered(names[0] if is_derived else planned.name)
    return map(planned.with_name, itertools.chain([planned.name], later, numbered))


def is_usable(name: str) -> bool:
    """Whether the user's own name for a result is that of one visible folder."""
    return bool(name) and name[0] != "." and Path(name).name == name and name == _shortened(name)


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
    return list(dict.fromkeys(map(_shortened, names)))


def _numbered(name: str) -> Iterator[str]:
    return (f"{name}_{number}" for number in itertools.count(2))


def _shortened(name: str) -> str:
    """Cut between letters, since some file systems refuse half of one."""
    sizes = itertools.accumulate(len(os.fsencode(letter)) for letter in name)
    return name[: sum(size <= _LONGEST_NAME for size in sizes)]


def _prefixes(path: Path) -> Iterator[str]:
    folders = [part.lstrip(".") for part in path.parts[1:-1]]
    for depth in range(len(folders) + 1):
        yield "".join(f"{folder}_" for folder in folders[len(folders) - depth :])


def _folded(name: str) -> str:
    """Some file systems take these for one name."""
    return unicodedata.normalize("NFC", name).casefold()


def _owner(folder: Path) -> str | None:
    """None also if the file is gone, since it may be the one in hand under a new path."""
    owner = (read_metrics(folder) or {}).get("input_path")
    return owner if isinstance(owner, str) and Path(owner).exists() else None
