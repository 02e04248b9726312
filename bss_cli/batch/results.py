"""A result's metrics.json: writing it, and telling by it what a folder holds."""

import json
import math
import zlib
from pathlib import Path
from typing import Any

METRICS_FILE = "metrics.json"
METRICS_FORMAT = 1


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


def write_metrics(folder: Path, metrics: dict[str, Any]) -> None:
    (folder / METRICS_FILE).write_text(to_json(metrics, indent=2) + "\n")


def read_metrics(folder: Path) -> dict[str, Any] | None:
    """The metrics of the result in `folder`, if one of ours is there."""
    try:
        metrics = json.loads((folder / METRICS_FILE).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    is_ours = isinstance(metrics, dict) and {"format", "files", "fingerprint"} <= set(metrics)
    return metrics if is_ours and isinstance(metrics["files"], list) else None


def is_result_folder(folder: Path) -> bool:
    return read_metrics(folder) is not None


def checksum(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            total = zlib.crc32(block, total)
    return total


def is_as_written(path: Path, metrics: dict[str, Any]) -> bool:
    """Whether a file that `metrics` lists has not been edited since. Early results recorded only sizes."""
    if not path.is_file():
        return False
    size, written = (metrics.get(key, {}).get(path.name) for key in ("bytes", "checksums"))
    return size in (None, path.stat().st_size) and (written is None or written == checksum(path))
