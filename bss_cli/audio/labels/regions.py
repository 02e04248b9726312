"""Which part of a recording its annotators vouch for: what a UEM file lists, less RTTM's NOSCORE lines."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bss_cli.audio.labels.label import NUMBER, Label, as_seconds, read_lines
from bss_cli.audio.labels.parsing import parse
from bss_cli.audio.labels.recordings import choose, matching, sessions
from bss_cli.errors import BssError

Span = tuple[float, float]


class Regions(NamedTuple):
    scored: Sequence[Span] = ((-math.inf, math.inf),)
    unscored: Sequence[Span] = ()
    edges: Sequence[float] = ()  # Of the turns as they were written, even where two of one talker touch.


def read_regions(
    rttm: Path, uem: Path | None, recording: Sequence[str], warn: Callable[[str], None]
) -> Regions:
    turns, unscored = parse(rttm)
    own = choose([label.recording for label in turns], recording, rttm, lambda _: None)
    wanted = [*sorted(own - {""}), *recording]
    scored = _of_recording(list(_uem_lines(uem)), wanted) if uem else []
    if uem and not scored:
        warn(f"{uem} has no line for {wanted[0]}, so all of it is scored")
    lasting = (label for label in turns if label.recording in own and label.end > label.start)
    edges = [time for label in lasting for time in (label.start, label.end)]
    return Regions(scored or Regions().scored, _of_recording(unscored, wanted), edges)


def recordings_in_uem(path: Path) -> set[str]:
    return {label.recording for label in _uem_lines(path)}


def _of_recording(labels: Sequence[Label], wanted: Sequence[str]) -> list[Span]:
    named = list(dict.fromkeys(label.recording for label in labels))
    chosen = matching(named, wanted) or sessions(named, wanted)
    return [(label.start, label.end) for label in labels if label.recording in chosen]


def _uem_lines(path: Path) -> Iterator[Label]:
    for number, line in enumerate(read_lines(path), 1):
        fields = line.split()
        if not fields or fields[0].startswith((";", "#")):
            continue
        times = [as_seconds(field) for field in fields[-2:] if NUMBER.fullmatch(field)]
        if len(fields) < 4 or len(times) < 2 or times[1] < times[0]:
            raise BssError(f"{path}, line {number}: {line[:60]!r} is no span. Write 'FILE 1 START END'.")
        yield Label(times[0], times[1], "", number, " ".join(fields[:-3]))
