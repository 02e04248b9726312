"""A model together with what it takes to use it on another recording, and its file."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.core.model import Model, check_shapes
from bss_cli.errors import BssError, UnsuitableError
from bss_cli.methods.kinds import KINDS
from bss_cli.models import storage


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model  # For the usable channels, at the recording's own level.
    config: dict[str, Any]
    rate: int
    bandwidth: float | None  # Hz. None is all.
    usable: list[int]
    to_all_channels: Real  # (channels, usable)
    n_sources: int
    names: list[str] | None = None
    takes_turns: bool = False

    def __post_init__(self) -> None:
        check_shapes((self.to_all_channels, (self.n_channels, len(self.usable))))

    @property
    def method(self) -> str:
        return str(self.config["method"])

    @property
    def n_channels(self) -> int:
        return len(self.to_all_channels)

    def bandwidth_at(self, rate: int) -> float:
        """The band that the model separates in audio at `rate`."""
        top = self.bandwidth or self.rate / 2
        return top if top < rate / 2 else np.inf

    def check_layout(self, rate: int, n_channels: int) -> None:
        if n_channels != self.n_channels:
            raise UnsuitableError(
                f"the model was learnt on {self.n_channels} channels, and here are {n_channels}. "
                "Pick the same microphones with --channels, or learn another model."
            )
        if rate < (needed := 2 * (self.bandwidth or self.rate / 2)):
            raise UnsuitableError(
                f"the model needs a rate of at least {needed:.0f} Hz, and this is {rate}. "
                "Learn another from a recording at this rate."
            )

    def check_suits(self, recording: Recording, n_sources: int | str | None) -> None:
        self.check_layout(recording.rate, recording.n_channels)
        if n_sources not in (None, "auto", self.n_sources):
            raise BssError(
                f"{n_sources} sources are asked for, but the model has {self.n_sources}. Drop --sources."
            )

    def save(self, path: Path) -> None:
        """The file appears whole or not at all."""
        check_can_save(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".bss-", dir=path.parent) as folder:
                with (draft := Path(folder, "model")).open("wb") as file:
                    storage.write(file, self, KINDS)
                draft.replace(path)
        except OSError as error:
            raise BssError(
                f"{path}: cannot be written ({error.strerror}). Check the path and the free space."
            ) from error


def load_fitted(path: Path) -> Fitted:
    fitted = storage.read(path, KINDS)
    # What would not last names code that is not ours, and was never saved by bss.
    if not (isinstance(fitted, Fitted) and "method" in fitted.config and fitted.model.lasting()):
        raise BssError(f"{path} is no model of bss. Save one with --save-model.")
    return fitted


def check_can_save(path: Path) -> None:
    """Only an earlier model is replaced."""
    if os.path.lexists(path) and not storage.is_model_file(path):
        raise BssError(f"{path} exists and is no model of bss, so it is not replaced. Name another file.")
