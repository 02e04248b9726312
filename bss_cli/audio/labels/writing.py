"""Turns as the text of a file."""

import re

from bss_cli.turns import Turns


def as_rttm(turns: Turns, recording: str) -> str:
    return "".join(
        f"SPEAKER {one_field(recording)} 1 {start:.3f} {round(end, 3) - round(start, 3):.3f} <NA> <NA> "
        f"{one_field(turns.name(source))} <NA> <NA>\n"
        for source, start, end in turns.spans
    )


def as_audacity(turns: Turns) -> str:
    return "".join(
        f"{start:.6f}\t{end:.6f}\t{' '.join(turns.name(source).split())}\n"
        for source, start, end in turns.spans
    )


def one_field(text: str) -> str:
    """Readers of RTTM split at spaces, some heed quotes, and a file's name need not be valid Unicode."""
    return re.sub(r'[\s"\0-\x1f\x7f-\x9f\ud800-\udfff]+', "_", text) or "_"
