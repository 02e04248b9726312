"""One mixture of a dataset."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    name: str
    mixture: Path  # Its first channel, if it has a file for each.
    references: tuple[Path, ...]  # Images, or whatever the dataset offers as the true sources.
    filters: tuple[Path, ...] = ()
    dry: tuple[Path, ...] = ()  # Where the references are images and the dry sources are known too.
    early: tuple[Path, ...] = ()  # The references without late reverberation, where a manifest lists them.
    turns: Path | None = None  # Who speaks when.
    uem: Path | None = None  # Where the turns are to be scored.
    other_channels: tuple[Path, ...] = ()
    session: str = ""  # What the RTTM file calls it, if not by the mixture's name.

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (self.mixture, *self.other_channels)

    @property
    def recording(self) -> list[str]:
        """What an RTTM file may call it, the likeliest first."""
        return [*filter(None, [self.session]), self.mixture.stem, self.mixture.absolute().parent.name]
