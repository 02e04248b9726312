"""One mixture's work order, and how it ended. Both travel between processes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from bss_cli.audio.raw import RawLayout
from bss_cli.audio.writing import Encoding
from bss_cli.separation.request import Request


@dataclass(frozen=True)
class Delivery:
    """The form that the sources are written in."""

    encoding: Encoding = field(default_factory=Encoding)
    mono: bool = False
    ref_mic: int | None = None  # Counted from 1, as in the input. By default the first channel in use.
    plot: bool = False
    previews: bool = False  # What the listening page plays.


@dataclass(frozen=True)
class Job:
    inputs: tuple[Path, ...]  # Several are the microphones of one recording.
    folder: Path | None  # None sends one file to standard output.
    request: Request
    channels: tuple[int, ...] | None = None
    references: tuple[Path, ...] = ()
    filters: tuple[Path, ...] = ()
    delivery: Delivery = field(default_factory=Delivery)
    filter_length: int = 512
    scorer: str = "bss"
    resume: bool = False
    dry: tuple[Path, ...] = ()  # True dry sources, to score the known-filter methods' dry outputs.
    guides: dict[str, Path] = field(default_factory=dict)  # The files that the request names.
    stoi: bool = False
    tracks: tuple[int, ...] = ()  # Audio streams, counted from 1.
    is_named: bool = False  # The user chose `folder`, so no other will do.
    model_file: Path | None = None  # Where to save what is learnt.
    raw: RawLayout | None = None  # Of inputs that have no header.

    @property
    def stem(self) -> str:
        return "stdin" if str(self.inputs[0]) == "-" else self.inputs[0].stem

    @property
    def aliases(self) -> list[str]:
        """What an RTTM file may call the recording. No other input's result has the first."""
        own = [self.folder.name] if self.folder else []
        return [*own, self.stem, self.inputs[0].absolute().parent.name]

    @property
    def name(self) -> str:
        """For the start of each message, and so short even if many files are merged."""
        first, *rest = ("standard input" if str(path) == "-" else str(path) for path in self.inputs)
        return f"{first} + {len(rest)} more" if len(rest) > 1 else " + ".join([first, *rest])


@dataclass(frozen=True)
class Outcome:
    job: Job  # With the folder that the result is in.
    # "resumed": an earlier result still holds. "unsuitable": this method cannot take this mixture.
    status: Literal["done", "resumed", "unsuitable", "failed"]
    metrics: dict[str, Any] | None = None
    error: str | None = None  # The cause and the remedy, without the job's name.
    # What metrics.json does not hold: all that came before a failure, and what became of the folder.
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def paths(self) -> list[Path]:
        """The files of the result."""
        folder = self.job.folder
        return [folder / name for name in self.metrics["files"]] if folder and self.metrics else []
