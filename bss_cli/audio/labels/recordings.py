"""Picking one recording's lines from a file that may serve a whole corpus."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from bss_cli.audio.labels.writing import one_field
from bss_cli.errors import BssError

Names = str | Sequence[str] | None  # What a recording may be called, the likeliest first.

_ENDING = re.compile(r"(_mix)?(\.(wav|flac|mp3|ogg|opus|m4a|sph))?$")
_LISTED = 5


def choose(named: Sequence[str], recording: Names, path: Path, warn: Callable[[str], None]) -> set[str]:
    """Those of the `named` recordings that are this one. A file's only recording serves any."""
    named = list(dict.fromkeys(named))
    wanted = [recording] if isinstance(recording, str) else list(recording or ())
    if chosen := matching(named, wanted):
        return chosen
    listed = ", ".join(named[:_LISTED]) + (", ..." if len(named) > _LISTED else "")
    if not wanted and len(named) > 1:
        raise BssError(f"{path} holds the turns of several recordings ({listed}). Give only this one's.")
    chosen = sessions(named, wanted) or set(named)
    if len(chosen) > 1:
        raise BssError(
            f"{path} is for other recordings ({listed}), not for {wanted[0]}. "
            "Give this recording's file, or pick one of those with --name."
        )
    if wanted:
        warn(f"{path} is for another recording ({min(chosen)}, not {wanted[0]}); its turns are used anyway")
    return chosen


def matching(named: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """Labels that name no recording belong to any."""
    unnamed = {""}.intersection(named)
    for name in wanted:
        plain = _plain(name)
        exact = {other for other in named if other in (name, one_field(name))}
        if found := exact or {other for other in named if _plain(other) == plain}:
            return found | unnamed
    return unnamed


def sessions(named: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """Corpora name a session, and add the microphone to the names of its files."""
    names = list(map(_plain, wanted))
    starts = {name[: mark.start()] for name in names for mark in re.finditer("[._-]", name)}
    return {other for other in named if _plain(other) in starts}


def _plain(recording: str) -> str:
    """A recording's name without what people add to it or leave off."""
    return _ENDING.sub("", one_field(re.split(r"[/\\]", recording)[-1]).casefold(), count=1)
