"""Audio that can be read a piece at a time, so that memory does not depend on its length."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.editing import Editing
from bss_cli.errors import BssError
from bss_cli.runtime.parallel import slices

SAMPLES_PER_READ = 2**18
SAMPLES_PER_TRANSPOSE = 8192  # So few stay in the cache, which halves the time of a read or a write.
SPOOL_IN_MEMORY = 64 * 2**20
_SPAN_SECONDS = 0.5


@dataclass(frozen=True)
class Recording:
    rate: int
    n_channels: int
    n_samples: int
    read: Callable[[slice], Real]  # A range of samples, as a new array: (channels, samples), float32.
    start_seconds: float | None = None  # After midnight, from a Broadcast WAV.
    names: tuple[str, ...] = ()  # A track name per channel if the file has any, "" for one without.
    selection: tuple[int, ...] = ()  # Which of the input's channels these are, if not all.
    functions: tuple[str, ...] = ()  # Like `names`: what iXML says that each channel is, such as "L-MIX".
    editing: Editing = field(default_factory=Editing)

    @property
    def numbers(self) -> tuple[int, ...]:
        """Each channel as the user counts it."""
        return self.selection or tuple(range(1, self.n_channels + 1))

    @property
    def seconds(self) -> float:
        return self.n_samples / self.rate

    def pieces(self) -> Iterator[Real]:
        return map(self.read, slices(self.n_samples, SAMPLES_PER_READ))

    def whole(self) -> Real:
        return self.read(slice(0, self.n_samples))


def from_array(audio: Real, rate: int) -> Recording:
    """`audio` is (channels, samples)."""
    return Recording(
        rate, len(audio), audio.shape[1], lambda span: np.array(audio[:, span], np.float32, order="C")
    )


def sample(recording: Recording, n_spans: int = 12) -> Real:
    """Short spans from all over the recording: (spans, channels, samples)."""
    size = min(round(_SPAN_SECONDS * recording.rate), recording.n_samples)
    starts = np.linspace(0, recording.n_samples - size, min(n_spans, recording.n_samples // size), dtype=int)
    spans = np.stack([recording.read(slice(start, start + size)) for start in starts.tolist()])
    return np.nan_to_num(spans, copy=False, posinf=0, neginf=0)


class Spool:
    """Holds audio until `stack` closes, in a temporary file once there is much of it."""

    def __init__(self, stack: ExitStack, in_memory: int = SPOOL_IN_MEMORY) -> None:
        self._file = stack.enter_context(tempfile.SpooledTemporaryFile(in_memory))  # noqa: SIM115
        self._start = self._stop = self._n_channels = 0

    def append(self, piece: Real) -> None:
        """Add (channels, samples) to the recording in hand."""
        with temporary_space():
            self._file.seek(self._stop)
            self._stop += self._file.write(np.ascontiguousarray(piece.T, np.float32).reshape(-1).data)
        self._n_channels = len(piece)

    def finish(self, rate: int) -> Recording:
        """What was appended since the last call."""
        start, n_channels, self._start = self._start, self._n_channels, self._stop

        def read(span: slice) -> Real:
            self._file.seek(start + 4 * n_channels * span.start)
            raw = self._file.read(4 * n_channels * (span.stop - span.start))
            return np.frombuffer(raw, np.float32).reshape(-1, n_channels).T.copy()

        return Recording(rate, n_channels, (self._stop - start) // max(4 * n_channels, 1), read)

    def hold(self, pieces: Iterable[Real], rate: int) -> Recording:
        for piece in pieces:
            self.append(piece)
        return self.finish(rate)


def spool(pieces: Iterable[Real], rate: int, stack: ExitStack) -> Recording:
    """Hold a stream of (channels, samples) pieces until `stack` closes."""
    return Spool(stack).hold(pieces, rate)


@contextmanager
def temporary_space() -> Iterator[None]:
    """Around writes to a temporary file, whose failure would otherwise be blamed on the output."""
    try:
        yield
    except OSError as error:
        raise BssError(
            f"the audio cannot be held in {tempfile.gettempdir()} ({error.strerror}). "
            "Set TMPDIR to a folder with more room."
        ) from error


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
        functions=tuple(recording.functions[row] for row in rows) if recording.functions else (),
        selection=tuple(channels),
    )
