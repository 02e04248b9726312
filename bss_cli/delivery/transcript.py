"""Who said what, as text, SRT, WebVTT and meeteval's SegLST."""

import html
import itertools
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from bss_cli.errors import BssError
from bss_cli.text import read_text

SEGLST_FILE, SRT_FILE = "transcript.json", "transcript.srt"
_MAX_BYTES = 64 * 2**20
_PARAGRAPH_PAUSE_SECONDS = 3.0
_TIME = r"(\d+):(\d\d):(\d\d)[,.](\d{3})"
_CUE = re.compile(rf"^{_TIME} *--> *{_TIME}.*\n((?:.+\n?)+)", re.MULTILINE)


class Line(NamedTuple):
    """At most what one subtitle holds. Lines sort by time, and those of different talkers may overlap."""

    start: float
    end: float
    speaker: str
    words: str
    source: int | None = None  # The speaker's first track, counted from 1.

    @property
    def caption(self) -> str:
        return f"{self.speaker}: {self.words}" if self.speaker else self.words


class _Segment(msgspec.Struct):
    start_time: float
    end_time: float
    speaker: str
    words: str
    source: int | None = None


def write_transcript(folder: Path, lines: Sequence[Line], session: str) -> None:
    texts = {
        "transcript.txt": as_text(lines),
        SRT_FILE: as_srt(lines),
        "transcript.vtt": as_vtt(lines),
        SEGLST_FILE: as_seglst(lines, session),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8", "replace", newline="\n")


def as_text(lines: Sequence[Line]) -> str:
    """A paragraph for as long as one talker goes on."""
    paragraphs: list[Line] = []
    for line in lines:
        last = paragraphs[-1] if paragraphs else None
        if last and last.speaker == line.speaker and line.start - last.end < _PARAGRAPH_PAUSE_SECONDS:
            paragraphs[-1] = last._replace(end=line.end, words=f"{last.words} {line.words}")
        else:
            paragraphs.append(line)
    return "".join(f"[{_clock(line.start)[:-4]}] {line.caption}\n" for line in paragraphs)


def as_srt(lines: Sequence[Line]) -> str:
    return "".join(
        f"{number}\n{_span(line).replace('.', ',')}\n{line.caption.replace('-->', '->')}\n\n"
        for number, line in enumerate(lines, 1)
    )


def as_vtt(lines: Sequence[Line]) -> str:
    """Players do not show the name in a voice tag, so the text has it too."""
    cues = (
        f"{_span(line)}\n<v {html.escape(line.speaker, False)}>{html.escape(line.caption, False)}\n\n"
        for line in lines
    )
    return "WEBVTT\n\n" + "".join(cues)


def as_seglst(lines: Sequence[Line], session: str) -> str:
    segments = [
        {
            "session_id": session,
            "speaker": line.speaker,
            "start_time": round(line.start, 3),
            "end_time": round(line.end, 3),
            "words": line.words,
            "source": line.source,
        }
        for line in lines
    ]
    return json.dumps(segments, indent=1, ensure_ascii=False) + "\n"


def read_seglst(path: Path) -> list[Line]:
    try:
        segments = msgspec.json.decode(_read(path), type=list[_Segment], strict=False)
    except msgspec.DecodeError as error:
        raise BssError(f"{path.name} cannot be read ({error}). Correct it, or transcribe again.") from error
    return _in_order(Line(*msgspec.structs.astuple(segment)) for segment in segments)


def read_srt(path: Path, known: Sequence[Line]) -> list[Line]:
    """Subtitles that someone has corrected. `known` lines tell whose track goes with a name."""
    sources = {line.speaker: line.source for line in known}
    lines = []
    for *times, text in _CUE.findall(_read(path).replace("\r\n", "\n")):
        start, end = (
            3600 * int(h) + 60 * int(m) + int(s) + int(ms) / 1000 for h, m, s, ms in (times[:4], times[4:])
        )
        named = max((name for name in sources if text.startswith(f"{name}:")), key=len, default="")
        lines.append(Line(start, end, named, text[len(named) + bool(named) :], sources.get(named)))
    if known and not lines:
        raise BssError(f"{path.name} holds no subtitles any more. Correct it, or transcribe again.")
    return _in_order(lines)


def one_at_a_time(lines: Sequence[Line]) -> list[tuple[int, int, str]]:
    """Start and end in milliseconds, and all that is on screen between them. MP4 cannot hold overlaps."""
    cues = [(round(1000 * line.start), round(1000 * line.end), line.caption) for line in reversed(lines)]
    edges = sorted({time for cue in cues for time in cue[:2]})
    shown: list[tuple[int, int, str]] = []
    screens = []
    for start, end in itertools.pairwise(edges):
        while cues and cues[-1][0] <= start:
            shown.append(cues.pop())
        if shown := [cue for cue in shown if cue[1] > start]:
            screens.append((start, end, "\n".join(cue[2] for cue in shown)))
    return screens


def _read(path: Path) -> str:
    try:
        return read_text(path, _MAX_BYTES)
    except BssError as error:  # The fault lies with one result, not with the options.
        raise BssError(str(error)) from error


def _in_order(lines: Iterable[Line]) -> list[Line]:
    tidy = (line._replace(words=" ".join(line.words.split())) for line in lines)
    return sorted((line for line in tidy if line.words and line.end > line.start), key=lambda line: line[:3])


def _span(line: Line) -> str:
    return f"{_clock(line.start)} --> {_clock(line.end)}"


def _clock(seconds: float) -> str:
    whole, milliseconds = divmod(round(1000 * max(seconds, 0)), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{milliseconds:03}"
