"""Telling whether an earlier result is the one that a job would produce."""

import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from bss_cli.audio.suffixes import audio_files
from bss_cli.batch.job import Job
from bss_cli.batch.results import read_metrics
from bss_cli.batch.user_code import mask_sources, with_mask_files
from bss_cli.version import __version__


class Digests(NamedTuple):
    """Each is None if a file that it needs is a pipe."""

    job: str | None  # Of the contents of all the job's files, and of all its settings.
    input: str | None  # Of the first input alone, by which it is known after a move.


def take_digests(job: Job) -> Digests:
    guides = [
        file for path in job.guides.values() for file in (audio_files(path) if path.is_dir() else [path])
    ]
    groups = (job.inputs, job.references, job.filters, job.dry, guides, mask_sources(job.request.config))
    contents = [[_digest(path) for path in group] for group in groups]
    if any(None in group for group in contents):
        return Digests(None, contents[0][0])
    # A mask counts by its code and not by its path, which is another on a cluster.
    request = dataclasses.replace(job.request, config=with_mask_files(job.request.config, lambda _: ""))
    parts = [dataclasses.asdict(part) for part in (request, job.delivery)]
    del parts[0]["keeps_model"]  # It changes no result.
    settings = (*parts, job.tracks, job.channels, job.filter_length, job.scorer, job.stoi, __version__)
    names = [path.stem for path in guides] if "voices" in job.guides else []  # Those are the people's.
    layout = [str(job.raw)] if job.raw else []
    described = json.dumps([settings, contents, *names, *layout], sort_keys=True)
    return Digests(hashlib.sha256(described.encode()).hexdigest(), contents[0][0])


def _digest(path: Path) -> str | None:
    if str(path) == "-" or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def finished_metrics(folder: Path, expected: str | None) -> dict[str, Any] | None:
    """The metrics in `folder`, if they have this fingerprint and the files are as long as they were."""
    metrics = read_metrics(folder)
    if not metrics or not expected or metrics["fingerprint"] != expected:
        return None
    sizes = metrics.get("bytes", {}).items()
    intact = all((folder / name).is_file() and (folder / name).stat().st_size == size for name, size in sizes)
    return metrics if intact else None
