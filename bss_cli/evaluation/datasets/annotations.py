"""Finding a recording's true turns, and the UEM file that says where they are to be scored."""

import contextlib
import dataclasses
import functools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bss_cli.audio.labels import recordings_in, recordings_in_uem
from bss_cli.errors import BssError
from bss_cli.evaluation.datasets.case import Case

SUFFIXES = (".rttm", ".uem")
MIXTURE = re.compile(r"(|.*_)mix(?:ture)?", re.IGNORECASE | re.DOTALL)


class Annotations:
    """RTTM and UEM files that may lie anywhere, and serve many recordings each."""

    def __init__(self, files: Sequence[Path] = ()) -> None:
        self._files = files

    def attach(self, case: Case, whole: Path | None = None) -> Case:
        """`whole` is the path that a mixture with a file per channel would have as one file."""
        path = whole or case.mixture
        turns = case.turns or _beside(path, ".rttm")
        names = [path.stem, *_sessions(path.stem), path.absolute().parent.name] if whole else [path.stem]
        if whole or not turns:
            session = next((name for name in names if (".rttm", name) in self._homes), "")
            case = dataclasses.replace(case, session=session)
            turns = turns or self._homes.get((".rttm", session))
        if not turns:
            return case
        listed = (self._homes.get((".uem", name)) for name in [*case.recording[:-1], turns.stem])
        near = filter(os.path.isfile, [turns.with_suffix(".uem")])
        uem = case.uem or _beside(path, ".uem") or next(near, None) or next(filter(None, listed), None)
        return dataclasses.replace(case, turns=turns, uem=uem)

    @functools.cached_property
    def _homes(self) -> dict[tuple[str, str], Path]:
        """By its ending and a recording, the first file that has lines for it. `mix` may be any recording."""
        homes: dict[tuple[str, str], Path] = {}
        for file in self._files:
            suffix = file.suffix.lower()
            with contextlib.suppress(BssError):  # If it is named after a recording, scoring reports it.
                for name in (recordings_in_uem if suffix == ".uem" else recordings_in)(file) - {
                    "mix",
                    "mixture",
                }:
                    homes.setdefault((suffix, name), file)
        return homes


def _beside(mixture: Path, suffix: str) -> Path | None:
    """Under the mixture's name, with or without its `mix`, there or in a folder `rttm` or `uem`."""
    start = match[1] if (match := MIXTURE.fullmatch(mixture.stem)) else f"{mixture.stem}_"
    stems = filter(None, (mixture.stem, start.removesuffix("_") or mixture.parent.name, f"{start}turns"))
    folders = (mixture.parent, mixture.parent.parent / suffix[1:])
    paths = (folder / f"{stem}{suffix}" for stem in stems for folder in folders)
    return next(filter(os.path.isfile, paths), None)


def _sessions(stem: str) -> Iterator[str]:
    """ES2002a.Array1 is of the session ES2002a, and S02_U01 of S02."""
    return (stem[: mark.start()] for mark in reversed(list(re.finditer("[._-]", stem))))
