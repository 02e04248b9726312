"""One mixture of a dataset."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    name: str
    mixture: Path
    references: tuple[Path, ...]  # Images, or whatever the dataset offers as the true sources.
    filters: tuple[Path, ...] = ()
    dry: tuple[Path, ...] = ()  # Where the references are images and the dry sources are known too.
    early: tuple[
        Path, ...
    ] = ()  # The references without their late reverberation, where a manifest lists them.
    turns: Path | None = None  # Who speaks when.
