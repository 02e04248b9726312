"""Turns as text: NIST's RTTM, and Audacity's labels with a talker's name as the text of each."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from bss_cli.errors import BssError
from bss_cli.text import read_text
from bss_cli.turns import Turn, Turns

_MAX_BYTES = 64 * 2**20  # The turns of a whole corpus fit.
_ROUNDING_SECONDS = 0.1  # A last turn may be rounded this far past the end without remark.

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?"
# The recording and the name may hold spaces, so the fields between and after them tell where they end.
_RTTM_TURN = re.compile(
    rf"SPEAKER (?P<recording>.+?) \S+ (?P<start>{_NUMBER}) (?P<length>{_NUMBER}) (?!{_NUMBER} )\S+ \S+ "
    r"(?P<name>.+?)(?: (?:<NA>|-?\d*[.,]\d+)){0,2}",
    re.IGNORECASE,
)
_AUDACITY_LABEL = re.compile(rf"(?P<start>{_NUMBER}) (?P<end>{_NUMBER})(?: (?P<name>.+))?", re.IGNORECASE)
# Comments, the frequency range under a spectral label, and RTTM's records of things other than turns.
_NO_TURN = re.compile(
    r"#(?!N/A|\S+[!?] )|[;\\]|"  # A spreadsheet's #N/A or #REF! is no comment.
    r"(SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P) ",
    re.IGNORECASE,
)
_ENDING = re.compile(r"(_mix)?(\.(wav|flac|mp3|ogg|opus|m4a|sph))?$")


class _Label(NamedTuple):
    start: float
    end: float
    name: str
    recording: str = ""  # Audacity names none.


def read_turns(path: Path, *, recording: str, seconds: float, warn: Callable[[str], None]) -> Turns:
    """The turns of the recording with that name and length. Sources are in order of first speech.

    For a name such as FOLDER/mix, an RTTM file may give either part.
    """
    labels = list(_labels(path))
    if not labels:
        raise BssError(f"{path} holds no turns. Give an RTTM file, or labels exported from Audacity.")
    labels = _of_recording(labels, recording, path, warn)
    labels = _without_points(labels, path, warn)
    labels = sorted(_before_end(labels, seconds, path, warn))
    names = tuple(dict.fromkeys(label.name for label in labels))
    spans = tuple(Turn(names.index(label.name), label.start, label.end) for label in labels)
    return Turns(spans, names).within(0, seconds)


def as_rttm(turns: Turns, recording: str) -> str:
    return "".join(
        f"SPEAKER {_one_field(recording)} 1 {start:.3f} {round(end, 3) - round(start, 3):.3f} <NA> <NA> "
        f"{_one_field(turns.name(source))} <NA> <NA>\n"
        for source, start, end in turns.spans
    )


def as_audacity(turns: Turns) -> str:
    return "".join(f"{start:.6f}\t{end:.6f}\t{turns.name(source)}\n" for source, start, end in turns.spans)


def _one_field(text: str) -> str:
    """Readers of RTTM split at spaces, some heed quotes, and a file's name need not be valid Unicode."""
    return re.sub(r'[\s"\ud800-\udfff]+', "_", text) or "_"


def _labels(path: Path) -> Iterator[_Label]:
    try:
        text = read_text(path, _MAX_BYTES)
    except BssError as error:  # The fault lies with one input, not with the options.
        raise BssError(str(error)) from error
    for number, raw in enumerate(text.splitlines(), 1):
        # Files that were joined keep their byte order marks, and spreadsheets quote their cells.
        cells = (re.sub(r'^"(.*)"$', r"\1", cell) for cell in raw.replace("\ufeff", "").split("\t"))
        line = " ".join(" ".join(cells).split())
        if line and not _NO_TURN.match(line):
            yield _label(line, f"{path}, line {number}")


def _label(line: str, where: str) -> _Label:
    if found := _RTTM_TURN.fullmatch(line):
        start = _seconds(found["start"])
        label = _Label(start, start + _seconds(found["length"]), found["name"], found["recording"])
    elif found := _AUDACITY_LABEL.fullmatch(line):
        label = _Label(_seconds(found["start"]), _seconds(found["end"]), found["name"] or "")
    else:
        raise BssError(
            f"{where}: {line[:60]!r} is not a turn. Write 'START END NAME' in seconds, as Audacity does, "
            "or RTTM's 'SPEAKER FILE 1 START LENGTH <NA> <NA> NAME <NA> <NA>'."
        )
    if label.end < label.start:
        raise BssError(f"{where}: the turn ends before it starts. Correct its times.")
    if label.end > label.start and label.name in ("", "<NA>"):
        raise BssError(f"{where}: the turn has no name. Name each turn after its talker.")
    return label


def _seconds(text: str) -> float:
    return float(text.replace(",", "."))


def _of_recording(
    labels: list[_Label], recording: str, path: Path, warn: Callable[[str], None]
) -> list[_Label]:
    named = list(dict.fromkeys(label.recording for label in labels))
    wanted = _plain(recording)
    exact = [name for name in named if name in ("", recording)]
    spellings = set(map(_plain, recording.split("/")))
    chosen = exact or [name for name in named if _plain(name) in spellings]
    if not chosen:
        # Corpora name a session, and add the microphone to the names of its files.
        chosen = [name for name in named if re.match(rf"{re.escape(_plain(name))}[._-]", wanted)] or named
        if len(chosen) > 1:
            listed = ", ".join(named[:5]) + (", ..." if len(named) > 5 else "")
            raise BssError(
                f"{path} is for other recordings ({listed}), not for {recording}. "
                "Give this recording's file, or put its name in the second field."
            )
        warn(f"{path} is for another recording ({chosen[0]}, not {recording}); its turns are used anyway")
    return [label for label in labels if label.recording in chosen]


def _plain(recording: str) -> str:
    """A recording's name without what people add to it or leave off."""
    return _ENDING.sub("", _one_field(re.split(r"[/\\]", recording)[-1]).casefold(), count=1)


def _without_points(labels: list[_Label], path: Path, warn: Callable[[str], None]) -> list[_Label]:
    lasting = [label for label in labels if label.end > label.start]
    if not lasting:
        raise BssError(f"{path} marks only points in time. Label each turn from its start to its end.")
    if len(lasting) < len(labels):
        warn(f"{path}: labels that mark a point and not a turn are left out ({len(labels) - len(lasting)})")
    return lasting


def _before_end(
    labels: list[_Label], seconds: float, path: Path, warn: Callable[[str], None]
) -> list[_Label]:
    inside = [label for label in labels if label.start < seconds and label.end > 0]
    last = max(label.end for label in labels)
    overrun = f"{path} runs past the end of the recording, to {last:.1f} s of {seconds:.1f} s"
    if not inside:
        cause = overrun if last > 0 else f"{path} ends before the recording starts"
        raise BssError(f"{cause}. Check that it is this recording's, with times in seconds.")
    if last > seconds + _ROUNDING_SECONDS:
        lost = sorted({label.name for label in labels} - {label.name for label in inside})
        warn(f"{overrun}; the rest is left out" + (f", with all of {', '.join(lost)}" if lost else ""))
    return inside
