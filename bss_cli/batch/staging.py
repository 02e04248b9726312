"""Result folders appear whole or not at all, and one run at a time works on each.

The work is done in a hidden folder beside the result's. It holds a lock, which ends with its process, so
whoever gets the lock may clear away what is there.
"""

import contextlib
import ctypes
import itertools
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from bss_cli.batch.results import is_as_written, read_metrics
from bss_cli.messages import log
from bss_cli.runtime import locks

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_LOCK, _HOLDER, _OLD = "lock", "holder", "old"
_POLL_SECONDS = 0.05


@contextlib.contextmanager
def locked(folder: Path, holder: str, waits_for: Callable[[str | None], bool]) -> Iterator[bool]:
    """Yields whether the lock on `folder` was got. While another has it, `waits_for` is given their name."""
    folder = folder.resolve()
    workspace = _workspace(folder)
    is_announced = False
    while not (lock := _try(workspace)):
        other = _read_holder(workspace)
        if not waits_for(other):
            yield False
            return
        if other and not is_announced:
            log.info("Waiting for another run to finish %s.", folder)
            is_announced = True
        time.sleep(_POLL_SECONDS)
    try:
        _clear(folder)
        (workspace / _HOLDER).write_bytes(os.fsencode(holder))
        yield True
    finally:
        _clear(folder)
        with contextlib.suppress(OSError):  # Windows removes no file that is open.
            (workspace / _LOCK).unlink()
        lock.release()
        with contextlib.suppress(OSError):  # The next run may have moved in.
            workspace.rmdir()


def discard_staging(folder: Path) -> None:
    """Remove what a dead run left unfinished. A live run's work stays."""
    if _workspace(folder.resolve()).exists():
        with contextlib.suppress(OSError), locked(folder, "", waits_for=lambda _: False):
            pass


@contextlib.contextmanager
def staging(folder: Path, warn: Callable[[str], None]) -> Iterator[Path]:
    """An empty hidden folder, which takes the place of the `locked` one if the block ends without an error.

    All that the old folder holds is kept, but for the files of the old result as they were written.
    """
    folder = folder.resolve()
    staged = new_draft(folder)
    yield staged
    if folder.exists():
        _carry_over(folder, staged, warn)
        _replace(folder, staged)
    else:
        staged.rename(folder)


def new_draft(folder: Path) -> Path:
    """An empty hidden folder that lasts while `folder` is `locked`."""
    draft = _workspace(folder.resolve()) / uuid.uuid4().hex[:8]
    draft.mkdir()
    return draft


def _workspace(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.partial")


def _try(workspace: Path) -> filelock.BaseFileLock | None:
    workspace.parent.mkdir(parents=True, exist_ok=True)
    try:
        workspace.mkdir(exist_ok=True)
        return locks.acquire(workspace / _LOCK, timeout=0)
    except OSError as error:
        # The last holder may remove the workspace at any moment.
        is_busy = isinstance(error, filelock.Timeout | FileNotFoundError | FileExistsError)
        if not is_busy or workspace.is_file() or workspace.is_symlink():
            raise
        return None


def _read_holder(workspace: Path) -> str | None:
    try:
        return os.fsdecode((workspace / _HOLDER).read_bytes()) or None
    except OSError:
        return None


def _clear(folder: Path) -> None:
    """Empty the workspace. If a run died between two renames, put the old result back first."""
    workspace = _workspace(folder)
    if not folder.exists() and (workspace / _OLD).is_dir():
        (workspace / _OLD).rename(folder)
    (workspace / _HOLDER).unlink(missing_ok=True)
    for path in workspace.glob("*"):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)


def _carry_over(old: Path, new: Path, warn: Callable[[str], None]) -> None:
    metrics = read_metrics(old)
    for path in sorted(old.iterdir()):
        is_listed = metrics is not None and path.name in metrics["files"]
        if metrics and is_listed and is_as_written(path, metrics):
            continue
        target = new / path.name
        if is_listed or os.path.lexists(target):
            names = (f"kept{f'_{number}' * (number > 1)}_{path.name}" for number in itertools.count(1))
            target = new / next(n for n in names if not any(os.path.lexists(f / n) for f in (old, new)))
            warn(f"{path.name} in {old.name} is not as bss wrote it, so it is kept as {target.name}")
        if path.is_dir() and not path.is_symlink():
            shutil.copytree(path, target, symlinks=True, copy_function=_link)
        else:
            _link(path, target)


def _link(source: Path | str, target: Path | str) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def _replace(folder: Path, staged: Path) -> None:
    """Linux can swap two folders in one step. Elsewhere it takes two, which `_clear` can undo."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if not swap or swap(_AT_FDCWD, os.fsencode(staged), _AT_FDCWD, os.fsencode(folder), _RENAME_EXCHANGE):
        folder.rename(staged.with_name(_OLD))
        staged.rename(folder)
