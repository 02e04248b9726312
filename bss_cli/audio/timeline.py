"""Putting the decoded frames of one stream where their timestamps say that they belong."""

from array import array
from collections.abc import Callable

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording, Spool
from bss_cli.audio.splicing import concatenate, end_to_end, excerpt, silence

_SHORTEST_GAP = 0.009  # Seconds: under one lost frame of a speech codec, and well over any rounding.
_LONGEST_GAP = 600.0  # A longer jump is a clock that was set, and not audio that was lost.
# Captures stamp frames as they arrive, so one may be late with nothing lost. After a gap, all are late.
_WITNESSES = 16  # Frames on either side.
_PLAIN_GAP = 0.1  # Near the ends there are too few of them, and a gap must be this long.


class Timeline:
    def __init__(self, spool: Spool, warn: Callable[[str], None]) -> None:
        self.start: float | None = None  # The first frame's timestamp.
        self._spool, self._warn = spool, warn
        self._stretches: list[Recording] = []
        self._gaps: list[tuple[float, float]] = []  # When, and how long.
        # Of the stretch in hand, which has one rate and one number of channels:
        self._rate = self._n_channels = self._n_samples = 0
        self._positions = array("q")  # Each frame's first sample.
        self._lateness = array("d")  # Its timestamp, less the time that the samples before it take.

    def add(self, frame: Real, rate: int, timestamp: float | None) -> None:
        """`frame` is (channels, samples). Without a timestamp, it follows the last."""
        if (rate, len(frame)) != (self._rate, self._n_channels):
            self._end_stretch()
            self._rate, self._n_channels = rate, len(frame)
        if timestamp is not None:
            self.start = timestamp if self.start is None else self.start
            self._positions.append(self._n_samples)
            self._lateness.append(timestamp - self._n_samples / rate)
        self._spool.append(frame)
        self._n_samples += frame.shape[1]

    def finish(self) -> Recording | None:
        """None if there was no frame."""
        self._end_stretch()
        if self._gaps:
            where = "a gap" if len(self._gaps) == 1 else f"{len(self._gaps)} gaps, the first"
            self._warn(
                f"{sum(seconds for _, seconds in self._gaps):.2f} s of audio are missing, in {where} at "
                f"{self._gaps[0][0]:.1f} s; silence keeps what follows in its place"
            )
        return end_to_end(self._stretches, self._spool, self._warn) if self._stretches else None

    def _end_stretch(self) -> None:
        if not self._n_samples:
            return
        decoded = self._spool.finish(self._rate)
        elapsed = sum(stretch.seconds for stretch in self._stretches)
        pieces, start = [], 0
        for frame, seconds in _jumps(np.array(self._lateness)):
            stop = self._positions[frame]
            elapsed += (stop - start) / self._rate
            pieces.append(excerpt(decoded, start, stop))
            start = stop
            if seconds > _LONGEST_GAP:
                self._warn(f"the timestamps jump by {seconds:.0f} s at {elapsed:.1f} s; that gap is closed")
                continue
            self._gaps.append((elapsed, seconds))
            pieces.append(silence(decoded, round(seconds * self._rate)))
            elapsed += seconds
        pieces.append(excerpt(decoded, start, decoded.n_samples))
        self._stretches.append(concatenate(pieces, decoded.n_channels))
        self._n_samples, self._positions, self._lateness = 0, array("q"), array("d")


def _jumps(lateness: Real) -> list[tuple[int, float]]:
    """The frames from which on the stream stays later than it was, and by how many seconds."""
    steps = np.diff(lateness, prepend=lateness[:1])
    jumps = []
    for k in np.flatnonzero(steps > _SHORTEST_GAP):
        before, after = lateness[max(k - _WITNESSES, 0) : k], lateness[k : k + _WITNESSES]
        shortest = _SHORTEST_GAP if len(before) == len(after) == _WITNESSES else _PLAIN_GAP
        if after.min() - before.max() > shortest:
            jumps.append((int(k), float(steps[k])))
    return jumps
