"""Listing a dataset's audio. A file's name gives its role, so a file that is linked twice is listed twice."""

import os
from collections.abc import Callable, Collection, Iterator
from pathlib import Path


def dataset_files(
    root: Path, suffixes: Collection[str], is_left_out: Callable[[Path], bool], warn: Callable[[str], None]
) -> Iterator[Path]:
    """In sorted order, without hidden files. `is_left_out` is asked of each folder's real path."""

    def unreadable(error: OSError) -> None:
        warn(f"{error.filename}: cannot be searched ({error.strerror}). Check its permissions.")

    def is_wanted(folder: Path) -> bool:
        real = Path(os.path.realpath(folder))
        above = folder.parents[: len(folder.relative_to(root).parts)]
        is_loop = any(Path(os.path.realpath(parent)).is_relative_to(real) for parent in above)
        return not (folder.name.startswith(".") or is_loop or is_left_out(real))

    for parent, folders, files in os.walk(root, onerror=unreadable, followlinks=True):
        folders[:] = sorted(name for name in folders if is_wanted(Path(parent, name)))
        for name in sorted(files):
            if not name.startswith(".") and Path(name).suffix.lower() in suffixes:
                yield Path(parent, name)
