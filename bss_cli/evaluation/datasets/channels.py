"""Corpora that keep a file for each channel."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

_CHANNEL_FILES = (
    re.compile(r"(.+\.(?:Array\d|Headset|Lapel))-(\d{1,2})"),  # AMI
    re.compile(r"(?:(.+)[._-])?(?:ch|chan|channel|mic)[_-]?(\d{1,2})", re.IGNORECASE),  # CHiME, REVERB, ICSI
)
_CLOSE_TALK = ".CH0"  # CHiME-3 and -4 keep the talker's headset beside the array.


def channel_groups(files: Iterable[Path]) -> dict[Path, tuple[Path, ...]]:
    """The files of each recording, in order, under the path that it would have as one file."""
    present = set(files)
    # There, all the other files are the sources, whatever their names.
    with_plain_mixture = {file.parent for file in present if file.stem.lower() in ("mix", "mixture")}
    groups: dict[Path, dict[int, Path]] = defaultdict(dict)
    for file in sorted(present):
        match = next(filter(None, (pattern.fullmatch(file.stem) for pattern in _CHANNEL_FILES)), None)
        if match and file.parent not in with_plain_mixture and not file.stem.endswith(_CLOSE_TALK):
            groups[file.with_stem(match[1] or file.absolute().parent.name or "audio")][int(match[2])] = file
    return {
        whole: tuple(channels[number] for number in sorted(channels))
        for whole, channels in groups.items()
        if len(channels) > 1 and whole not in present
    }
