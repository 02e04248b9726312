"""Audacity's labels: START, END and a text, with tabs between, or spaces if they were typed."""

import re
from collections.abc import Container, Iterator, Sequence

from bss_cli.audio.labels.label import NUMBER, Label, as_seconds

_LAST_NUMBER = re.compile(r"(\d{1,12})[.,]\d{1,12}$")


def parse_row(cells: Sequence[str], line: int, known: Container[str]) -> list[Label]:
    """The row's label, several if files were joined in it, or none if it is no label.

    Cells after the name hold a confidence or the like. `known` are the names so far.
    """
    if len(cells) < 3 or not all(map(NUMBER.fullmatch, cells[:2])):
        words = " ".join(cells).split()
        cells = [*words[:2], " ".join(words[2:])]
    if len(cells) < 3 or not all(map(NUMBER.fullmatch, cells[:2])):
        return []
    labels, start = list[Label](), as_seconds(cells[0])
    for at in range(1, len(cells), 2):
        end, text = as_seconds(cells[at]), cells[at + 1]
        goes_on = at + 3 < len(cells) and NUMBER.fullmatch(cells[at + 2])
        readings = list(_name_and_start(text, as_seconds(cells[at + 2]))) if goes_on else []
        if not readings:
            return [*labels, Label(start, end, text, line)]
        name, following = next((reading for reading in readings if reading[0] in known), readings[0])
        labels.append(Label(start, end, name, line))
        start = following
    return labels


def _name_and_start(text: str, end: float) -> Iterator[tuple[str, float]]:
    """The ways to part 'Talker213.5' into a name and the next label's start, the latest start first."""
    if found := _LAST_NUMBER.search(text):
        for cut in range(max(found.start(), 1), found.end(1)):
            if as_seconds(text[cut:]) <= end and not re.match(r"0\d", text[cut:]):
                yield text[:cut].strip(), as_seconds(text[cut:])
