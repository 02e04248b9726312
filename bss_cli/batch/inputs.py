"""Finding the recordings that a command names."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bss_cli.audio.kaldi import WAV_SCP, is_scp, read_scp
from bss_cli.audio.suffixes import is_audio, looks_like_audio
from bss_cli.batch.results import is_result_folder
from bss_cli.messages import log

_LISTED = 5


class Found(NamedTuple):
    files: tuple[Path, ...]  # Several are the microphones of one recording.
    key: str | None = None  # Its id, if a wav.scp lists it.


def find_recordings(
    arguments: Sequence[Path], out: Path | None, fail: Callable[[str], None], *, merge: bool = False
) -> list[Found]:
    """Those of `find_inputs`, and then those of any wav.scp. `merge` makes one of them all."""
    lists = {argument: scp for argument in arguments if (scp := _list_of(argument, out))}
    others = [argument for argument in arguments if argument not in lists]
    found = [Found((path,)) for path in find_inputs(others, out, fail, _announce_left_out)]
    for scp in lists.values():
        if scp.with_name("segments").is_file():
            log.info("%s: whole recordings are separated, and not the segments listed beside it", scp)
        found += (Found(files, key) for key, files in read_scp(scp, fail).items())
    if merge and len(found) > 1:
        return [Found(tuple(path for one in found for path in one.files))]
    return found


def find_inputs(
    arguments: Sequence[Path],
    out: Path | None,
    fail: Callable[[str], None],
    left_out: Callable[[Path, list[Path]], None] | None = None,
) -> list[Path]:
    """Files as given, and the audio under folders, each once.

    `fail` hears of folders that yield nothing, and `left_out` of each folder's other files.
    """
    found: dict[str, Path] = {}
    for argument in arguments:
        is_folder = str(argument) != "-" and argument.is_dir()
        files = list(_walk(argument, out, fail)) if is_folder else [argument]
        paths = [path for path in files if not is_folder or is_audio(path)]
        if left_out and (others := sorted(set(files) - set(paths))):
            left_out(argument, others)
        if not paths:
            fail(
                f"{argument}: no audio files are in this folder. Name a file with an unusual ending directly."
            )
        for path in paths:
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


def _list_of(argument: Path, out: Path | None) -> Path | None:
    """A Kaldi data folder stands for its wav.scp, unless it holds audio of its own."""
    if is_scp(argument):
        return argument
    is_data_folder = os.path.isfile(scp := argument / WAV_SCP)  # noqa: PTH113
    return scp if is_data_folder and not any(map(is_audio, _walk(argument, out, lambda _: None))) else None


def _announce_left_out(folder: Path, files: list[Path]) -> None:
    """Count them by ending, and name those that hold audio all the same."""
    endings = Counter(path.suffix.lower() or "no ending" for path in files)
    log.info("%s: left out by their endings: %s", folder, ", ".join(f"{e} ({n})" for e, n in endings.items()))
    if audio := [str(path) for path in files if looks_like_audio(path)]:
        more = f" and {len(audio) - _LISTED} more" * (len(audio) > _LISTED)
        log.warning(
            "left out, though it may be audio: %s%s. Name it directly.", ", ".join(audio[:_LISTED]), more
        )


def _walk(folder: Path, out: Path | None, fail: Callable[[str], None]) -> Iterator[Path]:
    """In sorted order, leaving out hidden files, the output folder and earlier results."""

    def unreadable(error: OSError) -> None:
        fail(f"{error.filename}: cannot be searched ({error.strerror}). Check its permissions.")

    seen = {os.path.realpath(folder), os.path.realpath(out or folder)}
    for root, folders, files in os.walk(folder, onerror=unreadable, followlinks=True):
        wanted = []
        for name in sorted(folders):
            real = os.path.realpath(Path(root, name))
            if not name.startswith(".") and real not in seen and not is_result_folder(Path(real)):
                wanted.append(name)
                seen.add(real)  # Links can form a loop.
        folders[:] = wanted
        for name in sorted(files):
            if not name.startswith("."):
                yield Path(root, name)
