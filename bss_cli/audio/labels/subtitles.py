"""SRT and WebVTT. A cue begins with its talker's name, or is nothing but that name."""

import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bss_cli.audio.labels.label import Label
from bss_cli.errors import BssError

_TIME = r"(?:(\d{1,4}):)?(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,6}))?"
_TIMES = re.compile(rf"\s*+{_TIME} *+--> *+{_TIME}")
_MARKUP = re.compile(r"<(?!v[ .])[^<>]{0,200}>|\{\\[^{}]{0,200}\}")
_DASH = r"(?:-|>>)? ?"
# The first that a file uses holds throughout it, since words in brackets or before a colon may be anything.
_NAME_STYLES = tuple(
    re.compile(style)
    for style in (
        r"<v(?:\.\S{1,60})? ([^<>]{1,60})>",
        _DASH + r"\[([^\[\]]{1,60})\] ?:",
        _DASH + r"([^\W_][\w.'\u2019-]{0,40}(?: [^\Wa-z][\w.'\u2019-]{0,40}){0,3}) ?[:\uff1a](?!\d)",
        _DASH + r"[\[(]([^\[\]()]{1,60})[\])] ?\w",
    )
)
_NO_SPEECH = re.compile(r"\[[^\[\]]*+\]|\([^()]*+\)|\u266a.*|")  # Such as [Music].
_BARE_NAME = re.compile(r"[\[(]?((?:[\w.'\u2019-]++ ){0,3}[\w'\u2019-]++)[\])]?")


def is_subtitles(lines: Sequence[str]) -> bool:
    return any("-->" in line and _TIMES.match(line) for line in lines)


def parse_cues(lines: Sequence[str], path: Path) -> list[Label]:
    """A cue that names nobody goes on with the talker before it. One that names two is given to both."""
    cues = list(_cues(lines, path))
    for style in _NAME_STYLES:
        if any(style.match(text) for _, texts in cues for text in texts):
            return list(_with_talkers(cues, style))
    labels = []
    for cue, texts in cues:
        if not (bare := _BARE_NAME.fullmatch(" ".join(texts))):
            raise BssError(
                f"{path}, line {cue.line}: the subtitles hold no talkers' names. "
                "Begin each of the turns with one, as in 'Ann: Hello.'"
            )
        labels.append(cue._replace(name=bare[1]))
    return labels


def _cues(lines: Sequence[str], path: Path) -> Iterator[tuple[Label, list[str]]]:
    """Each cue without a name, and its lines of text."""
    heads = [k for k, line in enumerate(lines) if "-->" in line and line.lstrip()[:1].isdecimal()]
    for head, following in zip(heads, [*heads[1:], len(lines)], strict=True):
        if not (times := _TIMES.match(lines[head])):
            raise BssError(f"{path}, line {head + 1}: write its times as 00:01:02,500 --> 00:01:04,000.")
        body = [" ".join(line.split()) for line in lines[head + 1 : following]]
        if "" in body:
            body = body[: body.index("")]
        elif body and following < len(lines):  # The next cue's number, where files were joined.
            body[-1] = "" if body[-1].isdecimal() else body[-1].removesuffix("1")
        texts = [html.unescape(_MARKUP.sub("", line)).strip() for line in body if line]
        yield Label(_seconds(*times.groups()[:4]), _seconds(*times.groups()[4:]), "", head + 1), texts


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return 3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")


def _with_talkers(cues: Sequence[tuple[Label, list[str]]], style: re.Pattern[str]) -> Iterator[Label]:
    talker = ""
    for cue, texts in cues:
        for text in texts:
            if named := style.match(text):
                talker = named[1]
            if talker and (named or not _NO_SPEECH.fullmatch(text)):
                yield cue._replace(name=talker)
