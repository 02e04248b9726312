"""Making one recording of stretches that follow each other, or of streams that run side by side."""

import bisect
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording, Spool

# A damaged frame can claim any rate and layout. What lasts no longer than this does not set the format.
_GLITCH_SECONDS = 0.2


def silence(like: Recording, n_samples: int) -> Recording:
    def read(span: slice) -> Real:
        return np.zeros((like.n_channels, span.stop - span.start), np.float32)

    return replace(like, n_samples=n_samples, read=read)


def excerpt(recording: Recording, start: int, stop: int) -> Recording:
    def read(span: slice) -> Real:
        return recording.read(slice(start + span.start, start + span.stop))

    return replace(recording, n_samples=stop - start, read=read)


def end_to_end(stretches: Sequence[Recording], spool: Spool, warn: Callable[[str], None]) -> Recording:
    """At the highest rate and with the most channels that any stretch has, so that nothing is lost."""
    lasting = [stretch for stretch in stretches if stretch.seconds > _GLITCH_SECONDS] or stretches
    rate, n_channels = max(one.rate for one in lasting), max(one.n_channels for one in lasting)
    if any(stretch.rate != rate for stretch in stretches):
        warn(f"the sample rate changes midway; all of it is brought to {rate} Hz")
    if any(stretch.n_channels != n_channels for stretch in stretches):
        warn(f"the number of channels changes midway; silent ones make it {n_channels} throughout")
    return concatenate([_at_rate(stretch, rate, spool) for stretch in stretches], n_channels)


def concatenate(stretches: Sequence[Recording], n_channels: int) -> Recording:
    """`stretches` share a rate. Channels that one lacks are silent."""
    if len(stretches) == 1:
        return stretches[0]
    starts = [0, *itertools.accumulate(stretch.n_samples for stretch in stretches)]

    def read(span: slice) -> Real:
        audio = np.zeros((n_channels, span.stop - span.start), np.float32)
        for k in range(bisect.bisect_right(starts, span.start) - 1, len(stretches)):
            start, stop = max(span.start, starts[k]), min(span.stop, starts[k + 1])
            if start >= span.stop:
                break
            piece = stretches[k].read(slice(start - starts[k], stop - starts[k]))[:n_channels]
            audio[: len(piece), start - span.start : stop - span.start] = piece
        return audio

    names = stretches[0].names if stretches[0].n_channels == n_channels else ()
    return replace(stretches[0], n_channels=n_channels, n_samples=starts[-1], read=read, names=names)


def side_by_side(streams: Sequence[Recording], starts: Sequence[float], spool: Spool) -> Recording:
    """The channels of streams that begin at `starts` seconds on one clock, with silence around each."""
    if len(streams) == 1:
        return streams[0]
    rate = max(stream.rate for stream in streams)
    streams = [_at_rate(stream, rate, spool) for stream in streams]
    delays = [round((start - min(starts)) * rate) for start in starts]
    n_samples = max(delay + stream.n_samples for stream, delay in zip(streams, delays, strict=True))
    padded = [
        concatenate([silence(one, delay), one, silence(one, n_samples)], one.n_channels)
        for one, delay in zip(streams, delays, strict=True)
    ]

    def read(span: slice) -> Real:
        return np.concatenate([stream.read(span) for stream in padded])

    return Recording(rate, sum(stream.n_channels for stream in streams), n_samples, read)


def _at_rate(recording: Recording, rate: int, spool: Spool) -> Recording:
    if recording.rate == rate:
        return recording
    import soxr

    resampler = soxr.ResampleStream(recording.rate, rate, recording.n_channels)

    def pieces() -> Iterator[Real]:
        for piece in recording.pieces():
            yield resampler.resample_chunk(np.ascontiguousarray(piece.T)).T
        yield resampler.resample_chunk(np.zeros((0, recording.n_channels), np.float32), last=True).T

    return spool.hold(pieces(), rate)
