"""The share of the processors that a container or a scheduler allows, from Linux's control groups."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def cpu_quota(root: Path = Path("/")) -> int | None:
    """In cores, rounded up. None if there is no limit."""
    shares = [share for group in _groups(root) if (share := _share(group))]
    return math.ceil(min(shares)) if shares else None


def _groups(root: Path) -> Iterator[Path]:
    """This process's groups and those above them, any of which may set the limit."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):  # Version 2 names no controllers.
            own = PurePosixPath(name.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / group for group in (own, *own.parents))


def _share(group: Path) -> float | None:
    """Microseconds of processor time per period, which are "max" or -1 without a limit."""
    fields = _text(group / "cpu.max").split()
    fields = fields or [_text(group / f"cpu.cfs_{name}_us").strip() for name in ("quota", "period")]
    return int(fields[0]) / int(fields[1]) if len(fields) == 2 and all(map(str.isdecimal, fields)) else None


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
