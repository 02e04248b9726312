"""The files of several microphones or recorders as one recording, on the first file's clock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.padding import read_padded
from bss_cli.audio.clocks.placing import Place, place_files
from bss_cli.audio.recording import Recording
from bss_cli.errors import BssError

Status = Literal["reference", "same_clock", "moved", "unrelated", "unchecked"]

_NEGLIGIBLE_SLIDE = 20e-6  # Seconds over the whole file. Less is not worth resampling for.
_NEGLIGIBLE_SPAN = 0.005  # Seconds that round to nothing in a message.
_SHORTEST_CHECKED = 2.0  # Seconds. In less, finding no shared sound says nothing.
_LONGEST_UNPROVEN = 120.0  # Seconds at either end of a file with no shared sound, before it is mentioned.
_DAY = 24 * 3600


@dataclass(frozen=True)
class FileTiming:
    """Where one file lies against the first."""

    name: str
    rate: int
    status: Status
    offset_seconds: float = 0.0  # Its start on the first file's clock. Negative if it began earlier.
    drift_ppm: float = 0.0  # The mean. Positive if its clock runs fast.

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.name,
            "rate": self.rate,
            "status": self.status,
            "offset_seconds": round(self.offset_seconds, 6),
            "drift_ppm": round(self.drift_ppm, 3),
        }

    @property
    def note(self) -> str | None:
        """One line for the user, if anything was found out."""
        if self.status == "moved":
            way = "earlier" if self.offset_seconds < 0 else "later"
            return (
                f"{self.name} starts {abs(self.offset_seconds):.4f} s {way} than the first file, "
                f"and drifts by {self.drift_ppm:+.1f} ppm; it was put on that file's clock"
            )
        return f"{self.name} is on the first file's clock already" if self.status == "same_clock" else None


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
    warn: Callable[[str], None],
) -> Merged:
    """Join the channels of `parts`, whose files are called `names`, at the first one's rate.

    With `sync` (--sync auto), each file's offset and drift are found from the sound and taken out. Files on
    one clock stay as they are, sample for sample. Without it, all are taken to have begun together.

    The result lasts as long as the first file, or the longest of those that stay as they are. `keep_all`
    (--span all) widens it to hold every file. It reads from `parts`, which must stay open.
    """
    first = parts[0]
    places = place_files(parts) if sync else [Place(index) for index in range(len(parts))]
    _check_unplaced(parts, names, places, warn if sync else None)
    clocks = [_simplify(place.clock, part, first.rate) for part, place in zip(parts, places, strict=True)]
    extents = [_extent(part, clock, first.rate) for part, clock in zip(parts, clocks, strict=True)]

    as_they_are = [
        part for part, clock in zip(parts, clocks, strict=True) if not clock and part.rate == first.rate
    ]
    if len(set(lengths := [part.n_samples for part in as_they_are])) > 1:
        warn(f"the files have different lengths ({_listed(lengths)} samples); silence fills the shorter ones")
    span = range(max(lengths))
    if keep_all:
        span = range(min(extent.start for extent in extents), max(extent.stop for extent in extents))
    for name, part, place, extent in zip(names, parts, places, extents, strict=True):
        if place.clock or part.rate != first.rate:
            for message in _coverage_warnings(place, extent, span, first.rate):
                warn(f"{name} {message}")

    readers = [_reader(part, clock, first.rate, span) for part, clock in zip(parts, clocks, strict=True)]
    recording = Recording(
        first.rate,
        sum(part.n_channels for part in parts),
        len(span),
        lambda samples: np.concatenate([read(samples) for read in readers]),
        _start_seconds(parts, places, span.start / first.rate),
        tuple(label for part, name in zip(parts, names, strict=True) for label in _channel_names(part, name)),
    )
    timings = [FileTiming(names[0], first.rate, "reference")]
    for name, part, place, clock in list(zip(names, parts, places, clocks, strict=True))[1:]:
        timings.append(_timing(name, part, replace(place, clock=clock), sync))
    return Merged(recording, tuple(timings), -span.start / first.rate)


def _check_unplaced(
    parts: Sequence[Recording],
    names: Sequence[str],
    places: Sequence[Place],
    warn: Callable[[str], None] | None,
) -> None:
    """Files that no sound ties to the first are taken to begin with it, if they have its rate."""
    rates = [part.rate for part in parts]
    if warn is None:
        if len(set(rates)) > 1:
            raise BssError(
                f"the files have different rates ({_listed(rates)} Hz). "
                "Resample them to one rate, or use --sync auto."
            )
        return
    for anchor in sorted({place.anchor for place in places} - {0}):
        group = [name for name, place in zip(names, places, strict=True) if place.anchor == anchor]
        fact = f"{_listed(group)} {'has' if len(group) == 1 else 'have'} no sound in common with {names[0]}"
        if rates[anchor] != rates[0]:
            raise BssError(
                f"{fact}, and the rates differ ({rates[anchor]} and {rates[0]} Hz). Check that they are "
                "of one recording. If they began together, resample them to one rate and use --sync none."
            )
        if min(parts[0].n_samples, parts[anchor].n_samples) >= _SHORTEST_CHECKED * rates[0]:
            warn(f"{fact}, so they are taken to start together. Check that they are of one recording.")


def _simplify(clock: Clock | None, part: Recording, rate: int) -> Clock | None:
    """A shift by whole samples where that is as good, since it leaves the samples as they are."""
    if clock and part.rate == rate and np.ptp(clock.lags) < _NEGLIGIBLE_SLIDE:
        return Clock.steady(round(clock.lags.mean() * rate) / rate)
    return clock


def _extent(part: Recording, clock: Clock | None, rate: int) -> range:
    """The first file's samples that `part` covers. They may lie outside that file."""
    ends = np.array([0, part.n_samples / part.rate])
    start, stop = np.round(rate * (clock.inverse()(ends) if clock else ends), 3)
    return range(math.floor(start), math.ceil(stop))


def _reader(part: Recording, clock: Clock | None, rate: int, span: range) -> Callable[[slice], Real]:
    clock = clock or Clock.steady(0)
    if part.rate == rate and not np.ptp(clock.lags):
        shift = span.start + round(clock.lags[0] * rate)
        return lambda samples: read_padded(part, samples.start + shift, samples.stop + shift)
    from bss_cli.audio.clocks.resampling import resample  # Loads numba.

    return resample(part, clock, rate, span.start, len(span)).read


def _coverage_warnings(place: Place, extent: range, span: range, rate: int) -> list[str]:
    messages = []
    before, after = (span.start - extent.start) / rate, (extent.stop - span.stop) / rate
    if outside := _sides(before, "before the first file starts", after, "after the first file ends"):
        messages.append(f"has {outside}, which is left out. To keep it, use --span all.")
    if missing := _sides(-before, "at the start", -after, "at the end"):
        messages.append(f"misses {missing}; silence fills in")
    start, stop = max(span.start, extent.start, 0) / rate, min(span.stop, extent.stop) / rate
    if place.shared and max(place.shared[0] - start, stop - place.shared[1]) > _LONGEST_UNPROVEN:
        messages.append(
            f"shares sound with the others only from {place.shared[0]:.0f} to {place.shared[1]:.0f} s. "
            "If its recorder was paused or the file was edited, the rest is out of step."
        )
    return messages


def _sides(early: float, early_words: str, late: float, late_words: str) -> str:
    sides = ((early, early_words), (late, late_words))
    return " and ".join(f"{seconds:.2f} s {words}" for seconds, words in sides if seconds >= _NEGLIGIBLE_SPAN)


def _timing(name: str, part: Recording, place: Place, checked: bool) -> FileTiming:
    if not place.clock or not place.shared:
        status: Status = "unrelated" if place.anchor else "same_clock"
        return FileTiming(name, part.rate, status if checked else "unchecked")
    offset = float(place.clock.inverse()(np.zeros(1))[0])
    drift = 1e6 * place.clock.mean_drift(*place.shared)
    return FileTiming(name, part.rate, "unrelated" if place.anchor else "moved", offset, drift)


def _start_seconds(parts: Sequence[Recording], places: Sequence[Place], start: float) -> float | None:
    """The time of day at `start` on the first file's clock, by the first file that states one."""
    for part, place in zip(parts, places, strict=True):
        if part.start_seconds is not None and place.anchor == 0:
            seconds = part.start_seconds + float(place.any_clock(np.array([start]))[0])
            return seconds if seconds >= 0 else seconds + _DAY
    return None


def _channel_names(part: Recording, name: str) -> list[str]:
    fallbacks = (
        [name] if part.n_channels == 1 else [f"{name}, channel {k + 1}" for k in range(part.n_channels)]
    )
    return [track or fallback for track, fallback in zip(part.names or fallbacks, fallbacks, strict=True)]


def _listed(items: Sequence[object]) -> str:
    return ", ".join(map(str, items))
