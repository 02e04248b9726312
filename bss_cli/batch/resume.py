"""Telling whether an earlier result is the one that a job would produce."""

import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any

from bss_cli.batch.job import Job
from bss_cli.batch.results import read_metrics
from bss_cli.version import __version__


def fingerprint(job: Job) -> str | None:
    """A digest of the contents of the job's files and of all its settings. None if one is a pipe."""
    # A user's mask function is part of the config, wherever it is written.
    mask_file = Path(str(job.request.config.get("mask", "")).rpartition(":")[0])
    groups = (job.inputs, job.references, job.filters, job.dry, [mask_file] if mask_file.is_file() else [])
    if not all(str(path) != "-" and path.is_file() for group in groups for path in group):
        return None
    settings = (job.request, job.channels, job.delivery, job.filter_length, job.scorer, __version__)
    described = [dataclasses.asdict(item) if dataclasses.is_dataclass(item) else item for item in settings]
    contents = [[_digest(path) for path in group] for group in groups]
    return hashlib.sha256(json.dumps([described, contents], sort_keys=True).encode()).hexdigest()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def finished_metrics(folder: Path, expected: str | None) -> dict[str, Any] | None:
    """The metrics in `folder`, if they have this fingerprint and the files are as they were written."""
    metrics = read_metrics(folder)
    if not metrics or not expected or metrics["fingerprint"] != expected:
        return None
    sizes = metrics.get("bytes", {}).items()
    intact = all((folder / name).is_file() and (folder / name).stat().st_size == size for name, size in sizes)
    return metrics if intact else None
