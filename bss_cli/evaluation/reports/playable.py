"""The audio that a report plays: its own hold on each file, so that no later run changes what is heard."""

import os
import shutil
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path

from bss_cli.audio.reading import open_named
from bss_cli.audio.recording import select_channels
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.errors import BssError
from bss_cli.evaluation.reports.stamps import stamp


def held(folder: Path, file: Path, channel: int | None = None) -> Path:
    """`file` as it is now, or one channel of it, in `folder`. One that cannot be read is left where it is."""
    with suppress(OSError, BssError):
        state = file.stat()
        name = stamp([file, state.st_mtime_ns, state.st_size, channel])
        path = folder / f"{name}{'.wav' if channel else file.suffix}"
        if not path.exists():
            draft = folder / f"{stamp(uuid.uuid4())}{path.suffix}"  # The next report clears it, if need be.
            if channel:
                _copy_channel(file, channel, draft)
            else:
                _link(file, draft)
            draft.replace(path)
        return path
    return file


def _link(file: Path, path: Path) -> None:
    """A hard link takes no room, and a run replaces a result's files without writing into them."""
    try:
        path.hardlink_to(os.path.realpath(file))
    except (OSError, NotImplementedError):
        shutil.copyfile(file, path)


def _copy_channel(file: Path, channel: int, path: Path) -> None:
    with ExitStack() as stack:
        audio = select_channels(open_named(file, stack, lambda _: None), [channel])
        write_audio([(path, 1)], audio.pieces(), audio.rate, audio.n_samples, Encoding())
