"""Audio that can be read a piece at a time, so that memory does not depend on its length."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from bss_cli.arrays import Real
from bss_cli.errors import BssError
from bss_cli.parallel import slices

SAMPLES_PER_READ = 2**18
_SPOOL_IN_MEMORY = 64 * 2**20


@dataclass(frozen=True)
class Recording:
    rate: int
    n_channels: int
    n_samples: int
    read: Callable[[slice], Real]  # A range of samples, as (channels, samples) float32.
    start_seconds: float | None = None  # After midnight, from a Broadcast WAV.
    names: tuple[str, ...] = ()  # A track name per channel if the file has any, "" for one without.

    def pieces(self) -> Iterator[Real]:
        return map(self.read, slices(self.n_samples, SAMPLES_PER_READ))

    def whole(self) -> Real:
        return self.read(slice(0, self.n_samples))


def from_array(audio: Real, rate: int) -> Recording:
    """`audio` is (channels, samples)."""
    return Recording(
        rate, len(audio), audio.shape[1], lambda span: np.array(audio[:, span], np.float32, order="C")
    )


def spool(pieces: Iterable[Real], rate: int, stack: ExitStack) -> Recording:
    """Hold a stream of (channels, samples) pieces, in a temporary file once they are many."""
    file = stack.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY))  # noqa: SIM115
    n_channels = n_samples = 0
    for piece in pieces:
        file.write(np.ascontiguousarray(piece.T, np.float32).data)
        n_channels, n_samples = len(piece), n_samples + piece.shape[1]

    def read(span: slice) -> Real:
        file.seek(4 * n_channels * span.start)
        raw = file.read(4 * n_channels * (span.stop - span.start))
        return np.frombuffer(raw, np.float32).reshape(-1, n_channels).T.copy()

    return Recording(rate, n_channels, n_samples, read)


def select_channels(recording: Recording, channels: Sequence[int]) -> Recording:
    """Keep `channels`, counted from 1, in the order given."""
    if max(channels) > recording.n_channels:
        raise BssError(
            f"there is no channel {max(channels)}. Give --channels from 1 to {recording.n_channels}."
        )
    rows = [channel - 1 for channel in channels]
    return replace(
        recording,
        n_channels=len(rows),
        read=lambda span: recording.read(span)[rows],
        names=tuple(recording.names[row] for row in rows) if recording.names else (),
    )


def merge_recordings(parts: Sequence[Recording], warn: Callable[[str], None]) -> Recording:
    """Join the channels of recordings that began together. Shorter ones end in silence."""
    rates, lengths = [part.rate for part in parts], [part.n_samples for part in parts]
    if len(set(rates)) > 1:
        raise BssError(f"the files have different rates ({_listed(rates)} Hz). Resample them to one rate.")
    if len(set(lengths)) > 1:
        warn(f"the files have different lengths ({_listed(lengths)} samples); silence fills the shorter ones")

    def read(span: slice) -> Real:
        pieces = [
            part.read(slice(min(span.start, n), min(span.stop, n)))
            for part, n in zip(parts, lengths, strict=True)
        ]
        size = span.stop - span.start
        return np.concatenate([np.pad(piece, ((0, 0), (0, size - piece.shape[1]))) for piece in pieces])

    return Recording(rates[0], sum(part.n_channels for part in parts), max(lengths), read)


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers))
