"""A result folder as this or any earlier release wrote it. Keys that came later may be absent."""

import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from bss_cli.audio.editing import Editing
from bss_cli.audio.labels import read_turns
from bss_cli.audio.reading import open_named
from bss_cli.audio.recording import Recording
from bss_cli.errors import BssError
from bss_cli.turns import Turns

Say = Callable[[str], None]

_SOURCE = re.compile(r"source_(\d+)\.(?:wav|flac)")
_TURNS_FILE = "turns.txt"


@dataclass(frozen=True)
class Stored:
    folder: Path
    metrics: Mapping[str, Any]
    name: str  # Tells it from the others that are handled with it.
    warn: Say
    note: Say

    @property
    def options(self) -> Mapping[str, Any]:
        return self.metrics.get("options") or {}

    @property
    def source_files(self) -> list[Path]:
        found = filter(None, (_SOURCE.fullmatch(str(name)) for name in self.metrics["files"]))
        return [self.folder / match[0] for match in sorted(found, key=lambda match: int(match[1]))]

    @property
    def names(self) -> list[str]:
        """Each source's talker or input, or else the stem of its file."""
        given = dict(enumerate(self.metrics.get("names") or ()))
        return [str(given.get(k) or path.stem) for k, path in enumerate(self.source_files)]

    @property
    def spare_sources(self) -> set[int]:
        """Those of channels that were no microphone of their own, such as a safety copy. Counted from 1."""
        return set((self.metrics.get("details") or {}).get("spare_sources", ()))

    @property
    def inputs(self) -> list[Path]:
        """Merged files are stored as they were typed, so the first one shows where that was."""
        typed, first = Path(self.metrics["input"]), Path(self.metrics["input_path"])
        depth = len(typed.parts)
        home = first.parents[depth - 1] if first.parts[-depth:] == typed.parts != first.parts else Path()
        return [first, *(home / name for name in (self.options.get("merged") or ())[1:])]

    def open_sources(self, stack: ExitStack) -> list[Recording]:
        sources = [open_named(path, stack, self.warn) for path in self.source_files]
        if not sources:
            raise BssError("its metrics.json lists no sources. Separate the recording again.")
        for path, source in zip(self.source_files, sources, strict=True):
            if (source.rate, source.n_samples) != (self.metrics["sample_rate"], self.metrics["samples"]):
                raise BssError(
                    f"{path.name} no longer has the result's length and rate, so it would be out of step. "
                    "Restore it, or separate the recording again."
                )
        return [self._with_notes(source) for source in sources]

    def _with_notes(self, source: Recording) -> Recording:
        """The file's own start and markers, which an editor may have changed, or else those of the run."""
        start = self.metrics.get("start_seconds") if source.start_seconds is None else source.start_seconds
        editing = source.editing or msgspec.convert(self.metrics.get("editing") or {}, Editing)
        return replace(source, start_seconds=start, editing=editing)

    def turns(self) -> Turns | None:
        """Those that were written with the result, as they may have been corrected since."""
        path = self.folder / _TURNS_FILE
        if _TURNS_FILE not in self.metrics["files"] or not path.is_file():
            return None
        if not path.stat().st_size:
            return Turns(())
        seconds = self.metrics["samples"] / self.metrics["sample_rate"]
        read = read_turns(path, recording=None, seconds=seconds, warn=self.warn)
        stems = [file.stem for file in self.source_files]
        places = {" ".join(name.split()): k for names in (stems, self.names) for k, name in enumerate(names)}
        if unknown := [name for name in read.names if name not in places]:
            self.warn(f"{path.name} names '{unknown[0]}', who has no track, so the turns are found anew")
            return None
        return Turns(tuple(turn._replace(source=places[read.names[turn.source]]) for turn in read.spans))
