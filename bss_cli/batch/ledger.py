"""Adding files to a folder that may hold anything, by the rules that results follow.

A ledger in the folder lists what was put there, with checksums. Only those files are ever replaced, and only
as they were written. The folder itself stays in place, since it may be the user's own.
"""

import contextlib
import itertools
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from bss_cli.batch.results import checksum, is_as_written, to_json
from bss_cli.batch.staging import locked, new_draft


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.parent
        self.entries: dict[str, Any] = {}  # Empty unless a ledger of ours is there.
        with contextlib.suppress(OSError, ValueError, RecursionError):
            entries = json.loads(path.read_bytes())
            if (
                isinstance(entries, dict)
                and "stamp" in entries
                and isinstance(entries.get("checksums"), dict)
            ):
                self.entries = entries

    @property
    def names(self) -> list[str]:
        """The listed files, as paths from the folder. One that would lead out of it is not ours."""
        inside = self.folder.resolve()
        listed = self.entries.get("checksums", ())
        return [name for name in listed if (self.folder / name).parent.resolve().is_relative_to(inside)]

    def is_edited(self, name: str) -> bool:
        path = self.folder / name
        written = {"checksums": {path.name: self.entries["checksums"].get(name)}}
        return os.path.lexists(path) and (path.is_symlink() or not is_as_written(path, written))

    def in_the_way(self, draft: Path) -> str | None:
        """A file that is not ours where one of `draft`'s, or a folder of them, would go."""
        ours = {*self.names, *[self.path.name] * bool(self.entries)}
        for name in [*files_under(draft), self.path.name]:
            for folder in PurePosixPath(name).parents[:-1]:
                path = self.folder / folder
                if path.is_symlink() or (path.exists() and not path.is_dir()):
                    return str(folder)
            if name not in ours and os.path.lexists(self.folder / name):
                return name
        return None

    def replace(self, draft: Path, entries: dict[str, Any], warn: Callable[[str], None]) -> list[Path]:
        """Move the files of `draft` in, and the earlier ones out. Returns where they are."""
        names, earlier = files_under(draft), set(self.names)
        sums = {name: checksum(draft / name) for name in names}
        (draft / self.path.name).write_text(to_json(entries | {"checksums": sums}, indent=2) + "\n")
        for name in sorted(earlier.union(names)):
            path = self.folder / name
            if os.path.lexists(path) and (name not in earlier or self.is_edited(name)):
                kept = (path.with_name(f"kept{f'_{k}' * (k > 1)}_{path.name}") for k in itertools.count(1))
                target = path.rename(next(one for one in kept if not os.path.lexists(one)))
                warn(f"{name} in {self.folder} is not as bss wrote it, so it is kept as {target.name}")
            path.unlink(missing_ok=True)
        for folder in {PurePosixPath(name).parent for name in earlier} - {PurePosixPath()}:
            with contextlib.suppress(OSError):
                (self.folder / folder).rmdir()
        for name in [self.path.name, *names]:  # The ledger first: a run that is killed leaves no stranger.
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).replace(self.folder / name)
        return [self.folder / name for name in names]


@contextlib.contextmanager
def drafting(folder: Path, purpose: str) -> Iterator[Path]:
    """An empty hidden folder inside `folder`. Runs with one `purpose` there take turns."""
    is_new, place = not folder.exists(), folder / purpose
    try:
        with locked(place, purpose, waits_for=lambda _: True):
            yield new_draft(place)
    finally:
        if is_new:
            with contextlib.suppress(OSError):  # Only if nothing came of it.
                folder.rmdir()


def files_under(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
