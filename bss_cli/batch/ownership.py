"""Which folder a job may write: never one with another input's result, or with files in its way."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bss_cli.batch import record
from bss_cli.batch.job import Job
from bss_cli.batch.naming import alternatives, identity
from bss_cli.batch.results import METRICS_FILE, read_metrics, write_metrics
from bss_cli.batch.resume import Digests, finished_metrics
from bss_cli.batch.staging import discard_staging, locked, new_draft, staging
from bss_cli.errors import BssError

_OF_A_RESULT = re.compile(rf"source_\d+\.(wav|flac)|{re.escape(METRICS_FILE)}", re.IGNORECASE)


@dataclass
class Claim:
    """One job's search for its folder. `notes` and `warnings` gather what the user should know of it."""

    job: Job
    folder: Path  # As planned, and later as found.
    digests: Digests
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    name: str = ""  # Of the folder that is being written, which may not be the planned one.

    def resumed(self) -> dict[str, Any] | None:
        """The metrics of a finished result of this job. If its input has moved, the result follows it."""
        for folder in self._candidates():
            discard_staging(folder)
            if not os.path.lexists(folder):
                break
            if not self._obstacle(folder, ()) and (metrics := finished_metrics(folder, self.digests.job)):
                is_moved = metrics.get("input_path") != self._input
                if not is_moved or (metrics := self._follow(folder)):
                    self.folder = folder
                    return metrics
        return None

    def check(self) -> None:
        """Refuse before the work what `staged` would refuse after it. Nothing is made."""
        if self.job.is_named and (obstacle := self._obstacle(self.folder, ())):
            raise self._refusal(obstacle)
        parent = next(filter(os.path.exists, self.folder.absolute().parents))
        if not (parent.is_dir() and os.access(parent, os.W_OK)):
            raise BssError(f"{parent} is no folder that can be written to. Name another with -o.")

    @contextmanager
    def staged(self, names: Collection[str]) -> Iterator[Path]:
        """Where to write the files called `names`. They appear in `folder` if the block ends well."""
        obstacles: list[str] = []
        for folder in self._candidates():
            if not (obstacle := self._obstacle(folder, names)):
                with locked(folder, self._input, self._waits_for) as is_held:
                    obstacle = self._obstacle(folder, names) if is_held else "is in use by another run"
                    if not obstacle:
                        earlier, self.name = read_metrics(folder), folder.name
                        with staging(folder, self.warnings.append) as staged:
                            yield staged
                        self._settle(folder, earlier, obstacles)
                        return
            obstacles.append(obstacle)
        raise self._refusal(obstacles[0])

    def _refusal(self, obstacle: str) -> BssError:
        return BssError(f"{self.folder} {obstacle}. Move that away, or give another --name.")

    @property
    def _input(self) -> str:
        return identity(self.job.inputs[0])

    def _candidates(self) -> Iterator[Path]:
        return iter([self.folder]) if self.job.is_named else alternatives(self.job.inputs[0], self.folder)

    def _waits_for(self, holder: str | None) -> bool:
        """Runs on one file take turns. Those on different files or pipes go their own ways."""
        return holder is None or self.job.is_named or holder == self._input != "-"

    def _obstacle(self, folder: Path, names: Collection[str]) -> str | None:
        try:
            present = {path.name for path in folder.iterdir()}
        except FileNotFoundError:
            return None
        except NotADirectoryError:
            return "is a file" if os.path.lexists(folder) else None
        metrics = read_metrics(folder)
        if metrics and not (self.job.is_named or self._owns(metrics)):
            return f"holds the result of {_described(metrics)}"
        foreign = present - set(metrics["files"]) if metrics else present
        clashes = [
            name for name in foreign if name in names or (not metrics and _OF_A_RESULT.fullmatch(name))
        ]
        return f"holds {min(clashes)}, which is not part of a result of bss" if clashes else None

    def _owns(self, metrics: dict[str, Any]) -> bool:
        owner = str(metrics.get("input_path"))
        is_same = self._has_same_audio(metrics) or self._has_moved_along(metrics)
        return owner == self._input or (is_same and not os.path.lexists(owner))

    def _has_moved_along(self, metrics: dict[str, Any]) -> bool:
        """A result from before digests were kept, in a working folder that has moved with its input."""
        is_inside = self.folder.resolve().is_relative_to(Path.cwd().resolve())
        return "input_digest" not in metrics and is_inside and metrics.get("input") == str(self.job.inputs[0])

    def _has_same_audio(self, metrics: dict[str, Any]) -> bool:
        return self.digests.input is not None and metrics.get("input_digest") == self.digests.input

    def _follow(self, folder: Path) -> dict[str, Any] | None:
        with locked(folder, self._input, self._waits_for) as is_held:
            metrics = finished_metrics(folder, self.digests.job)
            if not is_held or not metrics or self._obstacle(folder, ()):
                return None
            metrics |= record.whereabouts(self.job)
            metrics["options"]["merged"] = record.merged_files(self.job)
            draft = new_draft(folder)
            write_metrics(draft, metrics)
            (draft / METRICS_FILE).replace(folder / METRICS_FILE)
            return metrics

    def _settle(self, folder: Path, earlier: dict[str, Any] | None, obstacles: list[str]) -> None:
        if obstacles:
            self.warnings.append(f"{self.folder} {obstacles[0]}, so this result is in {folder}")
        self.folder = folder
        if not earlier:
            return
        # A result from before digests were kept can only be told by its path.
        is_same = self._has_same_audio(earlier) or (
            "input_digest" not in earlier and earlier.get("input_path") == self._input != "-"
        )
        if is_same and earlier.get("options", {}).get("merged") == record.merged_files(self.job):
            self.notes.append(f"its earlier result in {folder} is replaced")
        else:
            self.warnings.append(
                f"this replaces the result of an earlier input ({_described(earlier)}) in {folder}. "
                "To keep results apart, give each its own --name"
            )


def _described(metrics: dict[str, Any]) -> str:
    path = str(metrics.get("input_path"))
    return "standard input" if path == "-" else path
