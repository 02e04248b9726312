"""Where each take lies against the first: by its sound, or else by its start time, or else at its start."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.timecode import are_timecode
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.holes import filled_position, with_holes
from bss_cli.audio.clocks.linking import stated_lag
from bss_cli.audio.clocks.placing import Place, place_files
from bss_cli.audio.recording import Recording, sample, select_channels
from bss_cli.audio.takes import Take, join_by_sound
from bss_cli.audio.timing import Status

_NEGLIGIBLE_SLIDE = 20e-6  # Seconds over the whole file. Less is not worth resampling for.
_SHORTEST_CHECKED = 2.0  # Seconds. In less, finding no shared sound says nothing.


@dataclass(frozen=True, eq=False)
class Placed:
    """A take on the first one's clock."""

    take: Take
    name: str
    place: Place
    status: Status

    @property
    def recording(self) -> Recording:
        return with_holes(self.take.recording, self.place.holes)

    def time_of(self, seconds: float) -> float:
        """When the first take has what this one, as it was recorded, has at `seconds`."""
        rate = self.take.recording.rate
        filled = filled_position(round(seconds * rate), self.place.holes) / rate
        return float(self.place.any_clock.inverse()(np.array([filled]))[0])

    def extent(self, rate: int) -> range:
        """The first take's samples that it covers. They may lie outside that take."""
        start, stop = np.round([rate * self.time_of(0), rate * self.time_of(self.take.recording.seconds)], 3)
        return range(math.floor(start), math.ceil(stop))


def as_given(takes: Sequence[Take], names: Sequence[str]) -> list[Placed]:
    return [
        Placed(take, names[k], Place(k), "unchecked" if k else "reference") for k, take in enumerate(takes)
    ]


def arrange(
    takes: list[Take], names: Sequence[str], channels: Sequence[int] | None, warn: Callable[[str], None]
) -> list[Placed]:
    """Takes that turn out to follow each other are joined. `names` are those of their files."""
    while True:
        places = place_files(list(_audible(takes, channels))) if takes[1:] else [Place(0)]
        if len(joined := join_by_sound(takes, places)) == len(takes):
            break
        takes = joined
    placed = [
        Placed(take, names[take.files[0][0]], place, "moved" if place.clock else "same_clock")
        for take, place in zip(takes, places, strict=True)
    ]
    placed[0] = replace(placed[0], status="reference")
    tied = [one for one in placed if one.place.anchor == 0]
    for anchor in sorted({place.anchor for place in places} - {0}):
        group = [one for one in placed if one.place.anchor == anchor]
        lag = _lag_by_start_times(tied, group)
        if lag is None and min(tied[0].recording.seconds, group[0].recording.seconds) >= _SHORTEST_CHECKED:
            subject = f"{', '.join(one.name for one in group)} {'have' if group[1:] else 'has'}"
            warn(
                f"{subject} no sound in common with {tied[0].name}, so they are taken to start together. "
                "Check that they are of one recording."
            )
        placed = [_untied(one, lag) if one in group else one for one in placed]
    return [_simplified(one, tied[0].recording.rate) for one in placed]


def _audible(takes: Sequence[Take], channels: Sequence[int] | None) -> Iterator[Recording]:
    """Each take without timecode and the channels that are not wanted, which would drown its microphones."""
    n_before = 0
    for recording in (take.recording for take in takes):
        numbers = 1 + np.flatnonzero(~are_timecode(sample(recording), recording.rate))
        wanted = [k for k in numbers.tolist() if n_before + k in (channels or ())] or numbers.tolist()
        yield select_channels(recording, wanted) if 0 < len(wanted) < recording.n_channels else recording
        n_before += recording.n_channels


def _untied(one: Placed, lag: float | None) -> Placed:
    place = replace(one.place, clock=Clock.steady(lag).then(one.place.any_clock)) if lag else one.place
    return replace(one, place=place, status="unrelated" if lag is None else "stamped")


def _lag_by_start_times(tied: Sequence[Placed], group: Sequence[Placed]) -> float | None:
    """None if the times say that the files do not even overlap, as when a recorder's clock was never set."""
    for ours, theirs in itertools.product(tied, group):
        lag, is_set = stated_lag(ours.recording, theirs.recording), ours.recording.start_seconds
        if lag is not None and (lag or is_set) and -ours.recording.seconds < lag < theirs.recording.seconds:
            return lag - ours.time_of(0) + theirs.time_of(0)
    return None


def _simplified(one: Placed, rate: int) -> Placed:
    """With a shift by whole samples where that is as good, since it leaves the samples as they are."""
    clock = one.place.clock
    if clock and one.take.recording.rate == rate and np.ptp(clock.lags) < _NEGLIGIBLE_SLIDE:
        return replace(
            one, place=replace(one.place, clock=Clock.steady(round(clock.lags.mean() * rate) / rate))
        )
    return one
