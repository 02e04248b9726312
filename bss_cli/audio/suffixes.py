"""Which of a folder's files are recordings."""

from contextlib import suppress
from pathlib import Path

from bss_cli.audio.containers import is_known
from bss_cli.audio.view import View

AUDIO_SUFFIXES = frozenset(
    ".3g2 .3gp .aac .ac3 .adts .aif .aifc .aiff .amb .amr .ape .asf .au .avi .bw64 .bwf .caf .dts .dv .eac3 "  # noqa: SIM905
    ".ec3 .f4v .flac .flv .m2t .m2ts .m4a .m4b .m4v .mka .mkv .mov .mp2 .mp3 .mp4 .mpeg .mpg .mts .mxf .nut "
    ".oga .ogg .ogv .opus .rf64 .sph .spx .tta .vob .w64 .wav .wave .weba .webm .wma .wmv .wv".split()
)
_SHARED_SUFFIXES = (".ts", ".mod", ".tod", ".snd")  # Also those of source code, so the contents decide.


def audio_files(folder: Path) -> list[Path]:
    """Those directly in it, and not hidden, by name."""
    return [path for path in sorted(folder.glob("[!.]*")) if is_audio(path) and path.is_file()]


def is_audio(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in AUDIO_SUFFIXES or (suffix in _SHARED_SUFFIXES and looks_like_audio(path))


def looks_like_audio(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return is_known(View.of(file))
    return False
