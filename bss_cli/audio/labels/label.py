"""What all the formats have in common."""

import re
from pathlib import Path
from typing import NamedTuple

from bss_cli.errors import BssError
from bss_cli.text import read_text

NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eE][-+]?\d{1,2})?")

_MAX_BYTES = 64 * 2**20  # The turns of a whole corpus fit.


class Label(NamedTuple):
    start: float
    end: float
    name: str
    line: int
    recording: str = ""  # Only RTTM and UEM name one.


def read_lines(path: Path) -> list[str]:
    try:
        text = read_text(path, _MAX_BYTES)
    except BssError as error:  # The fault lies with one input, not with the options.
        raise BssError(str(error)) from error
    # Files that were joined keep their byte order marks.
    return text.replace("\ufeff", "").replace("\x1a", "").splitlines()


def as_seconds(number: str) -> float:
    return float(number.replace(",", "."))
