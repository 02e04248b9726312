"""Where the sources of a stream go: standard output, a file for each, and the lines that tell their turns."""

import json
import os
import stat
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from bss_cli.analysis.live_turns import Event
from bss_cli.arrays import Real
from bss_cli.audio.live_wav import GrowingWav, wav_header
from bss_cli.audio.raw import RawLayout
from bss_cli.errors import BssError
from bss_cli.live.ports import Ports
from bss_cli.messages import log


class PipeOutput:
    def __init__(self, ports: Ports, layout: RawLayout, *, as_wav: bool) -> None:
        self._ports, self._layout, self._as_wav = ports, layout, as_wav
        self._n_bytes, self._has_clipped = 0, False
        if as_wav:
            ports.write(wav_header(layout))

    def write(self, sources: Real) -> None:
        data, n_clipped = self._layout.encode(sources)
        if n_clipped and not self._has_clipped:
            self._has_clipped = True
            log.warning(
                "at %.1f s, a source passes full scale and is clipped. Lower the gain, or send floats.",
                self._n_bytes / self._layout.step / self._layout.rate,
            )
        self._ports.write(data)
        self._n_bytes += len(data)

    def close(self) -> None:
        """If it is a file that holds nothing else, its header gets the true length."""
        if not self._as_wav or sys.platform == "win32":
            return
        import fcntl

        header, output = wav_header(self._layout, self._n_bytes), os.fstat(1)
        is_ours = stat.S_ISREG(output.st_mode) and output.st_size == len(header) + self._n_bytes
        if is_ours and not fcntl.fcntl(1, fcntl.F_GETFL) & os.O_APPEND:
            os.pwrite(1, header, 0)


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise BssError(f"{folder} is a file, but the tracks go in a folder. Name a folder with -o.")
    if earlier := sorted(folder.glob("source_*.wav")):
        raise BssError(f"{earlier[0]} exists, and is not replaced. Name another folder with -o.")


class Tracks:
    def __init__(self, folder: Path, n_sources: int, rate: int, stack: ExitStack) -> None:
        self._layout = RawLayout("f32le", rate, 1)
        folder.mkdir(parents=True, exist_ok=True)
        self._paths = [folder / f"source_{k + 1}.wav" for k in range(n_sources)]
        self._files = [
            GrowingWav(stack.enter_context(path.open("xb", 0)), self._layout) for path in self._paths
        ]

    def write(self, sources: Real) -> None:
        for path, file, source in zip(self._paths, self._files, sources, strict=True):
            try:
                file.append(self._layout.encode(source[None])[0])
            except OSError as error:
                raise BssError(
                    f"{path}: cannot be written ({error.strerror}). It is whole up to here. Make room."
                ) from error


def check_events_file(path: Path) -> None:
    """A terminal or a pipe may be written to, and a file that is empty."""
    if path.is_dir() or (path.is_file() and path.stat().st_size and not _is_standard_error(path)):
        raise BssError(f"{path} exists, and is not replaced. Name another file with --events.")


def _is_standard_error(path: Path) -> bool:
    return os.path.samestat(path.stat(), os.fstat(2))


def open_events(path: Path, stack: ExitStack) -> IO[bytes]:
    path.parent.mkdir(parents=True, exist_ok=True)
    return stack.enter_context(path.open("ab", 0))


def write_events(file: IO[bytes], events: Sequence[Event], names: Sequence[str]) -> None:
    for kind, source, time in events:
        line = json.dumps({"event": kind, "source": source + 1, "name": names[source], "time": time})
        with suppress(BrokenPipeError):  # The sound is still owed.
            file.write(f"{line}\n".encode())
