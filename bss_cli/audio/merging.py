"""The files of several microphones or recorders as one recording, on the first file's clock."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.arranging import Placed, arrange, as_given
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.editing import Editing, combined
from bss_cli.audio.recording import Recording
from bss_cli.audio.takes import Take, join_by_start_times
from bss_cli.audio.timing import FileTiming
from bss_cli.errors import BssError

_NEGLIGIBLE_SPAN = 0.005  # Seconds that round to nothing in a message.
_LONGEST_UNPROVEN = 120.0  # Seconds at either end of a file with no shared sound, before it is mentioned.
_DAY = 24 * 3600

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Merged:
    recording: Recording  # Its `names` are each channel's track name, or else its file's name.
    timings: tuple[FileTiming, ...]
    lead_seconds: float = 0.0  # How long before the first file it begins, with `keep_all`.

    @property
    def notes(self) -> list[str]:
        return [timing.note for timing in self.timings if timing.note]

    def as_json(self) -> dict[str, Any]:
        return {"lead_seconds": self.lead_seconds, "files": [timing.as_json() for timing in self.timings]}


def merge_files(
    parts: Sequence[Recording],
    names: Sequence[str],
    *,
    sync: bool,
    keep_all: bool = False,
    warn: Warn,
    channels: Sequence[int] | None = None,
    admit: Callable[[int, int], None] | None = None,
) -> Merged:
    """Join the channels of `parts`, whose files are called `names`, at the first one's rate.

    With `sync` (--sync auto), the parts of a split take are joined, and each take's offset, drift and holes
    are found from the sound of `channels` and taken out. Files on one clock stay as they are, sample for
    sample. Without it, all are taken to have begun together. `admit` may refuse the rate and the channels.

    The result lasts as long as the first take, or the longest of those that stay as they are. `keep_all`
    (--span all) widens it to hold every file. It reads from `parts`, which must stay open.
    """
    takes, rate = [Take(part, ((index, 0),)) for index, part in enumerate(parts)], parts[0].rate
    takes = join_by_start_times(takes) if sync else takes
    if admit:
        admit(rate, _count_channels(takes, names))
    placed = arrange(takes, names, channels, warn) if sync else as_given(takes, names)
    n_channels = _count_channels([one.take for one in placed], names)
    span = _choose_span(placed, keep_all, warn)
    start = span.start / rate

    readers = [_reader(one.recording, one.place.any_clock, rate, span) for one in placed]
    functions = [one.take.recording.functions or ("",) * one.take.recording.n_channels for one in placed]
    recording = Recording(
        rate,
        n_channels,
        len(span),
        lambda samples: np.concatenate([read(samples) for read in readers]),
        _start_seconds(placed, start),
        tuple(label for one in placed for label in _channel_names(one.take.recording, one.name)),
        functions=tuple(itertools.chain(*functions)),
        editing=combined((_editing(one, start) for one in placed), len(span) / rate),
    )
    timings = dict(timing for one in placed for timing in _timings(one, names, start))
    for timing in timings.values():
        if timing.warning:
            warn(timing.warning)
    return Merged(recording, tuple(timings[index] for index in range(len(parts))), -span.start / rate)


def _count_channels(takes: Sequence[Take], names: Sequence[str]) -> int:
    n_channels = sum(take.recording.n_channels for take in takes)
    if n_channels == 1 < len(names):
        raise BssError(
            f"{', '.join(names)} follow each other, so they are one take with 1 channel; separation needs "
            "at least 2. Add the other microphones' files or, if these began together, use --sync none."
        )
    return n_channels


def _choose_span(placed: Sequence[Placed], keep_all: bool, warn: Warn) -> range:
    rate = placed[0].recording.rate
    extents = {one: one.extent(rate) for one in placed}
    as_they_are = [
        one for one in placed if not one.place.clock and (one.recording.rate == rate or one.place.anchor)
    ]
    lengths = [len(extents[one]) for one in as_they_are]
    if max(lengths) - min(lengths) > any(one.recording.rate != rate for one in as_they_are):
        listed = ", ".join(map(str, lengths))
        warn(f"the files have different lengths ({listed} samples); silence fills the shorter ones")
    span = range(max(lengths))
    if keep_all:
        span = range(min(one.start for one in extents.values()), max(one.stop for one in extents.values()))
    for one in placed:
        if one not in as_they_are:
            for message in _coverage_warnings(one, extents[one], span, rate):
                warn(f"{one.name} {message}")
    return span


def _reader(part: Recording, clock: Clock, rate: int, span: range) -> Callable[[slice], Real]:
    if part.rate == rate and not np.ptp(clock.lags):
        shift = span.start + round(clock.lags[0] * rate)
        return lambda samples: read_padded(part, samples.start + shift, samples.stop + shift)
    from bss_cli.audio.clocks.resampling import resample  # Loads numba.

    return resample(part, clock, rate, span.start, len(span)).read


def _coverage_warnings(one: Placed, extent: range, span: range, rate: int) -> list[str]:
    messages = []
    before, after = (span.start - extent.start) / rate, (extent.stop - span.stop) / rate
    if outside := _sides(before, "before the first file starts", after, "after the first file ends"):
        messages.append(f"has {outside}, which is left out. To keep it, use --span all.")
    if missing := _sides(-before, "at the start", -after, "at the end"):
        messages.append(f"misses {missing}; silence fills in")
    start, stop = max(span.start, extent.start, 0) / rate, min(span.stop, extent.stop) / rate
    shared = None if one.status == "stamped" else one.place.shared
    if shared and max(shared[0] - start, stop - shared[1]) > _LONGEST_UNPROVEN:
        messages.append(
            f"shares sound with the others only from {shared[0]:.0f} to {shared[1]:.0f} s. "
            "If its recorder was paused or the file was edited outside that, the rest is out of step."
        )
    return messages


def _sides(early: float, early_words: str, late: float, late_words: str) -> str:
    sides = ((early, early_words), (late, late_words))
    return " and ".join(f"{seconds:.2f} s {words}" for seconds, words in sides if seconds >= _NEGLIGIBLE_SPAN)


def _timings(one: Placed, names: Sequence[str], start: float) -> Iterator[tuple[int, FileTiming]]:
    """Of each of the take's files, with its place among the inputs. The result begins at `start`."""
    place, rate, follows = one.place, one.take.recording.rate, None
    drift = 1e6 * place.clock.mean_drift(*place.shared) if place.clock and place.shared else 0.0
    stops = [first for _, first in one.take.files[1:]] + [math.inf]
    for (index, first), stop in zip(one.take.files, stops, strict=True):
        holes = tuple(
            (one.time_of(at / rate) - start, n / rate) for at, n in place.holes if first <= at < stop
        )
        status = "continues" if follows else one.status
        yield index, FileTiming(names[index], rate, status, one.time_of(first / rate), drift, holes, follows)
        follows = names[index]


def _editing(one: Placed, start: float) -> Editing:
    return one.take.recording.editing.moved(lambda seconds: one.time_of(seconds) - start)


def _start_seconds(placed: Sequence[Placed], start: float) -> float | None:
    """The time of day at `start`, by the first file that states one. A camera's is the less often set."""
    for one in sorted(placed, key=lambda one: one.take.recording.editing.timecode is not None):
        if (stated := one.take.recording.start_seconds) is not None and one.place.anchor == 0:
            seconds = stated + float(one.place.any_clock(np.array([start]))[0])
            return seconds if seconds >= 0 else seconds + _DAY
    return None


def _channel_names(part: Recording, name: str) -> list[str]:
    fallbacks = (
        [name] if part.n_channels == 1 else [f"{name}, channel {k + 1}" for k in range(part.n_channels)]
    )
    return [track or fallback for track, fallback in zip(part.names or fallbacks, fallbacks, strict=True)]
