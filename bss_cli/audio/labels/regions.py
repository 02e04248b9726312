"""Which part of a recording its annotators vouch for: what a UEM file lists, less RTTM's NOSCORE lines."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bss_cli.audio.labels.label import NUMBER, Label, as_seconds, read_lines
from bss_cli.audio.labels.parsing import parse
from bss_cli.audio.labels.recordings import choose, matching, sessions
from bss_cli.errors import BssError

Span = tuple[float, float]


def read_scored_spans(
    rttm: Path, uem: Path | None, recording: Sequence[str], warn: Callable[[str], None]
) -> tuple[list[Span], list[Span]]:
    """The spans to score, and those within them to leave out."""
    turns, unscored = parse(rttm)
    own = choose([label.recording for label in turns], recording, rttm, lambda _: None)
    wanted = [*sorted(own - {""}), *recording]
    scored = _of_recording(list(_uem_lines(uem)), wanted) if uem else []
    if uem and not scored:
        warn(f"{uem} has no line for {wanted[0]}, so all of it is scored")
    return scored or [(0, math.inf)], _of_recording(unscored, wanted)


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
