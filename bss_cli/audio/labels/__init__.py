"""Turns as text: NIST's RTTM, Audacity's labels with a talker's name as the text of each, and subtitles."""

from bss_cli.audio.labels.clock import read_placed_turns
from bss_cli.audio.labels.reading import read_turns, recordings_in
from bss_cli.audio.labels.regions import Regions, read_regions, recordings_in_uem
from bss_cli.audio.labels.writing import as_audacity, as_rttm

__all__ = [
    "Regions",
    "as_audacity",
    "as_rttm",
    "read_placed_turns",
    "read_regions",
    "read_turns",
    "recordings_in",
    "recordings_in_uem",
]
