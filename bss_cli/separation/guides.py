"""What is known of a recording beside its audio."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from bss_cli.arrays import Real
from bss_cli.audio.labels import read_placed_turns
from bss_cli.audio.recording import Recording
from bss_cli.separation.fitted import Fitted, load_fitted
from bss_cli.separation.names import read_voices
from bss_cli.turns import Turns


@dataclass(frozen=True)
class Guides:
    filters: Real | None = None
    references: Real | None = None
    turns: Turns | None = None
    fitted: Fitted | None = None
    hints: Turns | None = None
    voices: Mapping[str, Recording] | None = None


def read_guides(
    files: Mapping[str, Path],
    recording: Recording,
    names: list[str] | None,
    lead_seconds: float,
    warn: Callable[[str], None],
) -> Guides:
    """From the `files` that a request names. A file of turns may know the recording by any of `names`."""

    def turns(key: str) -> Turns | None:
        if key not in files:
            return None
        return read_placed_turns(files[key], recording, lead_seconds, recording=names, warn=warn)

    return Guides(
        turns=turns("rttm"),
        fitted=load_fitted(files["model"]) if "model" in files else None,
        hints=turns("hints"),
        voices=read_voices(files["voices"], warn) if "voices" in files else None,
    )
