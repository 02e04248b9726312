"""RTTM as tools write it: TYPE FILE CHANNEL START LENGTH <NA> <NA> NAME CONFIDENCE LOOKAHEAD.

Some put spaces in the file or the name, leave off the last fields, or add their own.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from bss_cli.audio.labels.label import NUMBER, Label, as_seconds

OTHER_TYPES = frozenset(
    "SPKR-INFO SEGMENT NOSCORE NO_RT_METADATA LEXEME NON-LEX NON-SPEECH FILLER EDIT IP SU CB A/P".split()  # noqa: SIM905
)
_TAIL_FIELDS = 2
_OPENING = rf"(?:SPEAKER|NOSCORE) (?:[^\s<]{{1,255}}+ ){{2,9}}?(?:{NUMBER.pattern} ){{2}}<NA>|SPKR-INFO |;;"
_JOINT = re.compile(rf"(?<=.)(?={_OPENING})")  # Where a file without a last line break met the next one.
_VALUE = re.compile(rf"<NA>|nan|{NUMBER.pattern}[*%]?", re.IGNORECASE)


class Record(NamedTuple):
    label: Label  # Its name lacks any whole number at its end, which may be a confidence.
    number: str
    n_values: int  # The fields after that name that are numbers or <NA>.


def split_joined(line: str) -> list[str]:
    return _JOINT.split(line)


def parse_record(fields: Sequence[str], line: int) -> Record | None:
    """None if no start and length stand where they should."""
    is_number = [bool(NUMBER.fullmatch(field)) for field in fields] + [False]
    at = next((k for k in range(3, len(fields) - 1) if is_number[k : k + 3] == [True, True, False]), None)
    if at is None:
        return None
    rest = fields[at + 4 :]
    words = [*rest[:1], *itertools.takewhile(lambda f: f.isdecimal() or not _VALUE.fullmatch(f), rest[1:])]
    while len(words) > 1 and words[-1].isdecimal():
        words.pop()
    values = list(itertools.takewhile(_VALUE.fullmatch, rest[len(words) :]))
    start, length = map(as_seconds, fields[at : at + 2])
    label = Label(start, start + length, " ".join(words), line, " ".join(fields[1 : at - 1]))
    return Record(label, values[0] if values and values[0].isdecimal() else "", len(values))


def with_whole_names(records: Sequence[Record]) -> list[Label]:
    """The 2 of 'Talker 2' belongs to the name, and the 1 of 'ann 1' does not. The other lines tell which."""
    plain = [record for record in records if not record.number]
    n_tail = max((record.n_values for record in plain), default=_TAIL_FIELDS)
    plain_names = {record.label.name for record in plain}
    only_numbers_differ = not plain and len({record.label.name for record in records}) == 1

    def is_named(record: Record) -> bool:
        if record.n_values > max(n_tail, _TAIL_FIELDS) or only_numbers_differ:
            return True
        return record.n_values > n_tail and record.label.name not in plain_names

    return [
        record.label._replace(name=f"{record.label.name} {record.number}")
        if record.number and is_named(record)
        else record.label
        for record in records
    ]
