"""One recording's turns from a file."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

from bss_cli.audio.labels.label import Label
from bss_cli.audio.labels.parsing import parse
from bss_cli.audio.labels.recordings import Names, choose
from bss_cli.errors import BssError
from bss_cli.methods.registry import MAX_SOURCES
from bss_cli.turns import Turn, Turns

Warn = Callable[[str], None]

_ROUNDING_SECONDS = 0.1  # A last turn may be rounded this far past the end without remark.
_LISTED = 3


def read_turns(
    path: Path, *, recording: Names, seconds: float, warn: Warn, max_talkers: int | None = MAX_SOURCES
) -> Turns:
    """The turns of the recording with that name and length. Sources are in order of first speech.

    Without a name, the file must be for one recording. The turns need not cover all of it.
    """
    labels = parse(path).turns
    if not labels:
        raise BssError(f"{path} holds no turns. Give RTTM, labels exported from Audacity, or subtitles.")
    chosen = choose([label.recording for label in labels], recording, path, warn)
    labels = _without_points([label for label in labels if label.recording in chosen], path, warn)
    labels = sorted(_before_end(labels, seconds, path, warn))

    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(label.name for label in labels):
        spellings.setdefault(_folded(name), []).append(name)
    names = tuple(first for first, *_ in spellings.values())
    if max_talkers and len(names) > max_talkers:
        raise BssError(
            f"{path} holds {len(names)} different names ({_some(names)}), and at most {max_talkers} talkers "
            "can be told apart. Label the turns with who speaks, not with what they say."
        )
    for alike in spellings.values():
        if len(alike) > 1:
            warn(f"{path}: the spellings {_some(alike)} are taken for the same talker")
    sources = {name: source for source, alike in enumerate(spellings.values()) for name in alike}
    spans = tuple(Turn(sources[label.name], label.start, label.end) for label in labels)
    return Turns(spans, names).within(0, seconds)


def recordings_in(path: Path) -> set[str]:
    """The recordings that a file names. Only RTTM names any."""
    return {label.recording for label in parse(path).turns} - {""}


def _folded(name: str) -> str:
    """Without what a hand varies: capitals, the encoding of accents, spaces, and a mark at the end."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\u200b]+", "", folded).rstrip(":.,") or name


def _some(names: Sequence[str]) -> str:
    return ", ".join(f"'{name[:40]}'" for name in names[:_LISTED]) + ", ..." * (len(names) > _LISTED)


def _without_points(labels: Sequence[Label], path: Path, warn: Warn) -> list[Label]:
    lasting = [label for label in labels if label.end > label.start]
    if not lasting:
        raise BssError(f"{path} marks only points in time. Label each turn from its start to its end.")
    if len(lasting) < len(labels):
        warn(f"{path}: labels that mark a point and not a turn are left out ({len(labels) - len(lasting)})")
    return lasting


def _before_end(labels: Sequence[Label], seconds: float, path: Path, warn: Warn) -> list[Label]:
    inside = [label for label in labels if label.start < seconds and label.end > 0]
    last = max(label.end for label in labels)
    overrun = f"{path} runs past the end of the recording, to {last:.1f} s of {seconds:.1f} s"
    if not inside:
        cause = overrun if last > 0 else f"{path} ends before the recording starts"
        raise BssError(f"{cause}. Check that it is this recording's, with times in seconds.")
    if last > seconds + _ROUNDING_SECONDS:
        lost = sorted({label.name for label in labels} - {label.name for label in inside})
        warn(f"{overrun}; the rest is left out" + (f", with all of {_some(lost)}" if lost else ""))
    return inside
