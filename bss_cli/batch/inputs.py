"""Finding the recordings that a command names."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bss_cli.batch.results import is_result_folder

AUDIO_SUFFIXES = frozenset(
    ".3gp .aac .ac3 .aif .aifc .aiff .au .avi .bwf .caf .flac .m4a .m4v .mka .mkv .mov .mp3 .mp4 .mts "  # noqa: SIM905
    ".oga .ogg .opus .rf64 .sph .w64 .wav .wave .webm .wma .wv".split()
)


def find_inputs(arguments: Sequence[Path], out: Path | None, fail: Callable[[str], None]) -> list[Path]:
    """Files as given, and the audio under folders, each once. `fail` hears of folders that yield nothing."""
    found: dict[str, Path] = {}
    for argument in arguments:
        paths = list(_walk(argument, out, fail)) if str(argument) != "-" and argument.is_dir() else [argument]
        if not paths:
            fail(
                f"{argument}: no audio files are in this folder. Name a file with an unusual ending directly."
            )
        for path in paths:
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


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
            if not name.startswith(".") and Path(name).suffix.lower() in AUDIO_SUFFIXES:
                yield Path(root, name)
