"""Result folders, which appear whole or not at all."""

import contextlib
import ctypes
import json
import math
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

METRICS_FILE = "metrics.json"
METRICS_FORMAT = 1

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: null stands for NaN and infinity."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_metrics(folder: Path) -> dict[str, Any] | None:
    """The metrics of the result in `folder`, if one of ours is there."""
    try:
        metrics = json.loads((folder / METRICS_FILE).read_bytes())
    except (OSError, ValueError):
        return None
    return (
        metrics if isinstance(metrics, dict) and {"format", "files", "fingerprint"} <= set(metrics) else None
    )


def is_result_folder(folder: Path) -> bool:
    return read_metrics(folder) is not None


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty hidden folder, which takes the place of `folder` if the block ends without an error.

    Files in the old folder that the old result did not write are kept.
    """
    folder = folder.resolve()
    discard_staging(folder)
    staged = _workspace(folder) / uuid.uuid4().hex[:8]  # Two runs at once must not mix their files.
    try:
        staged.mkdir(parents=True)
        yield staged
        if folder.exists():
            _carry_over(folder, staged)
            _replace(folder, staged)
        else:
            staged.rename(folder)
    finally:
        discard_staging(folder)


def discard_staging(folder: Path) -> None:
    """Remove what a run left unfinished. If it died between two renames, put the old result back."""
    workspace = _workspace(folder.resolve())
    if not folder.exists() and (workspace / "old").is_dir():
        (workspace / "old").rename(folder)
    shutil.rmtree(workspace, ignore_errors=True)


def _workspace(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.partial")


def _carry_over(old: Path, new: Path) -> None:
    replaced = {*(read_metrics(old) or {}).get("files", ()), *(path.name for path in new.iterdir())}
    for path in old.iterdir():
        if path.name in replaced:
            continue
        if path.is_dir() and not path.is_symlink():
            shutil.copytree(path, new / path.name, symlinks=True, copy_function=_link)
        else:
            _link(path, new / path.name)


def _link(source: Path | str, target: Path | str) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def _replace(folder: Path, staged: Path) -> None:
    """Linux can swap two folders in one step. Elsewhere it takes two, which `discard_staging` can undo."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if not swap or swap(_AT_FDCWD, os.fsencode(staged), _AT_FDCWD, os.fsencode(folder), _RENAME_EXCHANGE):
        folder.rename(staged.with_name("old"))
        staged.rename(folder)
