"""Opening audio files and standard input, whole, whatever length they declare."""

import functools
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from bss_cli.arrays import Real
from bss_cli.audio import pcm
from bss_cli.audio.broadcast import with_notes
from bss_cli.audio.chunks import Samples, find_samples, with_true_length
from bss_cli.audio.containers import Part, is_known, split
from bss_cli.audio.padded import read_padded
from bss_cli.audio.raw import RawLayout
from bss_cli.audio.recording import SPOOL_IN_MEMORY, Recording, Spool, temporary_space
from bss_cli.audio.splicing import end_to_end
from bss_cli.audio.streams import Decoded, Stream, Wanted, choose_streams
from bss_cli.audio.view import View
from bss_cli.errors import BssError
from bss_cli.messages import log

STANDARD_INPUT = Path("-")

Warn = Callable[[str], None]

_ANYTHING = Wanted()
_PATIENCE_SECONDS = 5
_STILL_ARRIVING = (
    "the input has not ended yet, and nothing is separated until it does. For live sound, use `bss stream`."
)


class _UndecodableError(BssError):
    """A file, or one part of a joined file, gives no audio."""


def read_audio(path: Path, warn: Warn | None = None) -> tuple[Real, int]:
    """A whole file as (channels, samples) float32, and its rate. Without `warn`, damage is an error."""
    with ExitStack() as stack:
        recording = open_named(path, stack, warn)
        return recording.whole(), recording.rate


def open_named(path: Path, stack: ExitStack, warn: Warn | None, wanted: Wanted = _ANYTHING) -> Recording:
    """As `open_recording`, with the file's name in errors, warnings and notes."""

    def report(damage: str) -> None:
        if warn is None:
            raise BssError(f"{damage}. Copy the file again, or convert it to WAV.")
        warn(f"{path}: {damage}")

    named = replace(wanted, note=lambda note: wanted.note(f"{path}: {note}"))
    try:
        return open_recording(path, stack, report, named)
    except BssError as error:
        raise BssError(f"{path}: {error}") from error


def open_recording(path: Path, stack: ExitStack, warn: Warn, wanted: Wanted = _ANYTHING) -> Recording:
    """Open `path` until `stack` closes. Errors give the cause; the caller names the file."""
    file = _open_seekable(path, stack)
    whole = View.of(file)
    if wanted.raw and whole.size:
        return _read_raw(whole, wanted.raw, wanted, warn)
    parts = list(split(whole))
    if not parts:
        raise BssError("the file is empty. Check how it was made or copied.")
    reader = _Reader(stack, warn)
    # Unable to go back in a pipe, libsndfile writes its header again, before and behind the samples.
    parts = [part for part in parts if not _is_bare_header(part.view)] or parts[:1]
    if len(parts) == 1:
        file = file if parts[0].view == whole else _extracted(parts[0].view, stack)
        return reader.read(file, parts[0].is_cut, wanted, stack)
    recording = reader.read_joined(parts, wanted)
    wanted.admit(recording.rate, recording.n_channels)
    return recording


def _open_seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    if path == STANDARD_INPUT and sys.stdin is None:
        raise BssError("it is closed. Pipe audio into the command, or name a file.")
    try:
        file = (
            sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb", buffering=0))
        )
    except OSError as error:
        raise BssError(f"cannot be opened ({error.strerror}). Check the path and its permissions.") from error
    if path != STANDARD_INPUT and file.seekable():
        return file
    if file.isatty():
        raise BssError("nothing is piped in. Pipe audio into the command, or name a file.")
    with _reminding_of_streams():
        return _temporary_copy(lambda copy: shutil.copyfileobj(file, copy), stack)


@contextmanager
def _reminding_of_streams() -> Iterator[None]:
    """A pipe from a microphone never ends, and would be waited for in silence."""
    reminder = threading.Timer(_PATIENCE_SECONDS, log.warning, [_STILL_ARRIVING])
    reminder.daemon = True
    reminder.start()
    try:
        yield
    finally:
        reminder.cancel()


def _read_raw(view: View, layout: RawLayout, wanted: Wanted, warn: Warn) -> Recording:
    if find_samples(view):
        raise BssError("it has a header, which says how to read it. Drop --raw.")
    choose_streams([Stream(layout.n_channels)], wanted, warn)
    wanted.admit(layout.rate, layout.n_channels)
    if view.size < layout.step:
        raise BssError("the file holds no whole sample. Check how it was made or copied.")
    if n_odd := view.size % layout.step:
        warn(f"it ends within a sample, whose {n_odd} byte(s) are left out. Check that it is {layout}")
    return layout.recording(view)


def _is_bare_header(view: View) -> bool:
    samples = find_samples(view)
    return samples is not None and samples.size == 0


def _extracted(view: View, stack: ExitStack) -> IO[bytes]:
    return _temporary_copy(lambda copy: copy.writelines(view.blocks()), stack)


def _temporary_copy(fill: Callable[[IO[bytes]], object], stack: ExitStack) -> IO[bytes]:
    with temporary_space():
        copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        with open(copy.fileno(), "wb", closefd=False) as buffered:  # It completes a partial write, or raises.
            fill(buffered)
    return copy


class _Reader:
    """Reads the parts of one file. What it decodes is held until `stack` closes."""

    def __init__(self, stack: ExitStack, warn: Warn) -> None:
        self._warn = warn
        self._spools = functools.cache(lambda n: [Spool(stack, SPOOL_IN_MEMORY // n) for _ in range(n)])

    def read_joined(self, parts: list[Part], wanted: Wanted) -> Recording:
        (spool,) = self._spools(1)
        stretches, failures = [], []
        for number, part in enumerate(parts, 1):
            with ExitStack() as stack:
                file = _extracted(part.view, stack)
                try:
                    found = self.read(file, part.is_cut, replace(wanted, admit=_ANYTHING.admit), stack)
                except _UndecodableError as error:
                    failures.append((number, error))
                    continue
                stretches.append(replace(found, read=spool.hold(found.pieces(), found.rate).read))
        if not stretches:
            raise failures[0][1]
        for number, _ in failures:
            self._warn(f"part {number} of the {len(parts)} that it was joined from is damaged, and left out")
        wanted.note(f"it was joined from {len(parts)} files, which are read one after the other")
        return end_to_end(stretches, spool, self._warn)

    def read(self, file: IO[bytes], is_cut: bool, wanted: Wanted, stack: ExitStack) -> Recording:
        """One part, which is all of `file`. Uncompressed samples can be read for as long as `stack` lasts."""
        view = View.of(file)
        samples = find_samples(view)
        recording, ends_badly, stated_seconds = self._load(view, samples, wanted, stack)
        if recording is None and (is_cut or ends_badly):
            raise _UndecodableError("the file is truncated, and the rest cannot be decoded. Copy it again.")
        if recording is None:
            raise _UndecodableError("not audio in a known format, or it is damaged. Convert it to WAV.")
        if recording.n_samples == 0:
            raise _UndecodableError("the file holds no samples. Check how it was made or copied.")

        seconds = recording.seconds
        if samples:
            recording = with_notes(recording, view, samples)
        if samples and samples.declared:
            stated_seconds = seconds * samples.declared / samples.size
            if samples.exceed_header:
                wanted.note(f"its header counts {stated_seconds:.1f} s, but all {seconds:.1f} s are read")
        if (is_cut or ends_badly) and stated_seconds:
            self._warn(f"the file is truncated: {seconds:.1f} s of {stated_seconds:.1f} s are there")
        elif is_cut or ends_badly:
            self._warn(f"the file is truncated: it breaks off after {seconds:.1f} s")
        return recording

    def _load(self, view: View, samples: Samples | None, wanted: Wanted, stack: ExitStack) -> Decoded:
        """libsndfile reads WAV's relatives and the old formats of laboratories. FFmpeg reads the rest."""
        if samples and (padded := read_padded(view, samples)):
            self._admit(padded.rate, padded.n_channels, wanted)
            return Decoded(padded)
        exceeds_header = samples is not None and samples.exceed_header
        sound = pcm.open_sound(view.file, stack) if samples or not is_known(view) else None
        is_plain = sound is not None and sound.subtype in pcm.BYTES_PER_SAMPLE
        # Of compressed audio, libsndfile decodes no more than the header counts, or than it guesses for MP3.
        if sound is None or sound.subtype.startswith("MPEG") or (exceeds_header and not is_plain):
            from bss_cli.audio import ffmpeg  # Loading it would slow every run on a WAV.

            file = view.file
            # FFmpeg can be told to ignore the length of a WAV, but not that of an AIFF.
            if samples and exceeds_header and view.read(0, 4) == b"FORM":
                file = _temporary_copy(lambda copy: copy.writelines(with_true_length(view, samples)), stack)
            return ffmpeg.decode(file, self._spools, wanted, self._warn, to_the_end=exceeds_header)
        self._admit(sound.samplerate, sound.channels, wanted)
        if samples and is_plain:
            return pcm.in_place(view.file, sound, samples, stack)
        return Decoded(pcm.decode(sound, self._spools(1)[0]))

    def _admit(self, rate: int, n_channels: int, wanted: Wanted) -> None:
        choose_streams([Stream(n_channels)], wanted, self._warn)
        wanted.admit(rate, n_channels)
