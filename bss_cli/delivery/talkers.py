"""The people of a result: its sources as they are joined and named, and when each speaks."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from bss_cli.analysis.activity import TurnFinder
from bss_cli.audio.recording import Recording
from bss_cli.delivery.names import distinct, printable
from bss_cli.delivery.result import Stored
from bss_cli.delivery.settings import Cast
from bss_cli.delivery.signals import at_rows, mixed
from bss_cli.errors import BssError
from bss_cli.separation.survey import first_live_channel
from bss_cli.turns import Turn, Turns

# Turns are found from levels, which miss a soft first consonant and a last syllable that dies away.
_MARGIN_SECONDS = 0.25


@dataclass(frozen=True)
class Talker:
    name: str
    sources: tuple[int, ...]  # Counted from 1.
    audio: Recording
    is_spare: bool = False  # It is silent or repeats another, so it is neither mixed nor transcribed.


def open_talkers(result: Stored, cast: Cast, stack: ExitStack, *, stereo: bool = False) -> list[Talker]:
    """In the order of their first sources. Each is mono, unless `stereo`."""
    sources = result.open_sources(stack)
    rows = _rows(result, sources, cast.ref_mic, stereo)
    groups = _groups(cast.join, len(sources))
    if cast.names and len(cast.names) != len(groups):
        raise BssError(
            f"--names has {len(cast.names)} name(s) for {len(groups)} track(s). "
            "Give one for each that --join leaves, in order. An empty one keeps the track's name."
        )
    given = [printable(name) for name in cast.names] or [""] * len(groups)
    names = [name or _own_name(result, group) for name, group in zip(given, groups, strict=True)]
    talkers = []
    for name, group in zip(distinct(names), groups, strict=True):
        own = [source for source in group if source not in result.spare_sources]
        audio = mixed([at_rows(sources[source - 1], rows) for source in own or group])
        talkers.append(Talker(name, group, audio, is_spare=not own))
        if not own:
            result.note(
                f"{name} is no microphone of its own, so it is left out of mixes, turns and transcripts"
            )
    return talkers


def find_turns(result: Stored, talkers: Sequence[Talker]) -> Turns:
    """When each talker speaks, with a margin. A turn's `source` is its talker's place."""
    if (stored := result.turns()) is None:
        turns = turns_by_level(talkers)
    else:
        places = {source - 1: k for k, talker in enumerate(talkers) for source in talker.sources}
        spans = (turn._replace(source=places[turn.source]) for turn in stored.spans)
        turns = Turns(tuple(turn for turn in spans if not talkers[turn.source].is_spare))
    return with_margins(turns, talkers[0].audio.seconds)


def turns_by_level(talkers: Sequence[Talker]) -> Turns:
    finder = TurnFinder(talkers[0].audio.rate)
    for pieces in zip(*(talker.audio.pieces() for talker in talkers), strict=True):
        finder.add(
            np.stack(
                [0 * one if talker.is_spare else one for one, talker in zip(pieces, talkers, strict=True)]
            )
        )
    return finder.turns()


def with_margins(turns: Turns, seconds: float) -> Turns:
    wide = (Turn(k, start - _MARGIN_SECONDS, end + _MARGIN_SECONDS) for k, start, end in turns.spans)
    return Turns(tuple(wide)).within(0, seconds)


def _groups(join: Sequence[Sequence[int]], n_sources: int) -> list[tuple[int, ...]]:
    joined = {source for group in join for source in group}
    if max(joined, default=0) > n_sources:
        raise BssError(f"there is no track {max(joined)}. Give --join from 1 to {n_sources}.")
    alone = [(source,) for source in range(1, n_sources + 1) if source not in joined]
    return sorted([*alone, *(tuple(sorted(group)) for group in join)])


def _own_name(result: Stored, group: Sequence[int]) -> str:
    """A true name comes before source_K. One that is an input's path loses its folders and its ending."""
    names = [result.names[source - 1] for source in group]
    name = min(names, key=lambda name: bool(re.fullmatch(r"source_\d+", name)))
    for path in result.inputs:
        name = re.sub(rf"^(.*[/\\])?{re.escape(path.name)}(?=$|[ ,:])", lambda _: path.stem, name)  # noqa: B023
    return printable(name) or f"source_{group[0]}"


def _rows(result: Stored, sources: Sequence[Recording], ref_mic: int | None, stereo: bool) -> list[int]:
    n_channels = min(source.n_channels for source in sources)
    if stereo:
        if n_channels != 2:
            raise BssError(f"--stereo needs sources of 2 channels, and these have {n_channels}. Drop it.")
        return [0, 1]
    if n_channels == 1:
        if ref_mic:
            raise BssError("its sources are mono, so there is no microphone to choose. Drop --ref-mic.")
        return [0]
    numbers = list(result.options.get("channels") or range(1, n_channels + 1))
    if ref_mic and ref_mic not in numbers:
        listed = ", ".join(map(str, numbers))
        raise BssError(f"--ref-mic {ref_mic} is not a channel of the result. Choose from: {listed}.")
    if ref_mic:
        return [numbers.index(ref_mic)]
    row = first_live_channel(mixed([at_rows(source, list(range(n_channels))) for source in sources]), 0)
    result.note(
        f"each track is taken at microphone {numbers[row]} of {n_channels}; --ref-mic chooses another"
    )
    return [row]
