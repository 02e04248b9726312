"""The files of true sources: reading them as datasets store them, and finding their early images.

Each source is named by one path. Mostly that file is the source, but two forms need more:

- SMS-WSJ splits an image between `early/` and `tail/`. The path in `tail/` stands for their sum.
- `NAME_early.wav` has a channel for each source, and is named once for each.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from bss_cli.arrays import Real
from bss_cli.audio.reading import read_audio
from bss_cli.errors import BssError

_IMAGE = re.compile(r"(|.*_)sim(_?\d{1,2})", re.IGNORECASE | re.DOTALL)
_IMAGE_FOLDER = re.compile(r"(s\d{1,2})(_reverb)?", re.IGNORECASE)


def read_sources(paths: Sequence[Path], warn: Callable[[str], None]) -> list[tuple[Real, int]]:
    """Each source as (channels, samples), with its rate."""
    if len(paths) > 1 and len(set(paths)) == 1 and paths[0].stem.endswith("early"):
        audio, rate = read_audio(paths[0], warn)
        if len(audio) != len(paths):
            raise BssError(
                f"{paths[0]} has {len(audio)} channels for {len(paths)} sources. Give it one for each."
            )
        return [(channel[None], rate) for channel in audio]
    return [_read_whole(path, warn) for path in paths]


def _read_whole(path: Path, warn: Callable[[str], None]) -> tuple[Real, int]:
    audio, rate = read_audio(path, warn)
    if (first := early_half(path)) is None:
        return audio, rate
    early, early_rate = read_audio(first, warn)
    if (early.shape, early_rate) != (audio.shape, rate):
        raise BssError(f"{first} and {path} differ in length, channels or rate. Make the dataset again.")
    return early + audio, rate


def early_half(path: Path) -> Path | None:
    """The file in `early/` that goes with this one in `tail/`, if there is one."""
    twin = in_sibling_folder(path, "tail", "early")
    return twin if twin and twin.is_file() else None


def in_sibling_folder(path: Path, own: str, other: str) -> Path | None:
    """For OWN/FILE or OWN/SPLIT/FILE, the same under OTHER."""
    for form in (path, path.absolute()):
        for folder in form.parents[:2]:
            if folder.name == own:
                return folder.with_name(other) / form.relative_to(folder)
    return None


def early_images(images: Sequence[Path]) -> tuple[Path, ...]:
    """The files that hold these images without their late reverberation, or none unless all are there."""
    found = [next(filter(Path.is_file, _early_names(image)), None) for image in images]
    if len(set(found)) > 1 and len(set(found)) < len(found):
        return ()  # Some have a file of their own, and some only a channel of the common one.
    return () if None in found else tuple(filter(None, found))


def _early_names(image: Path) -> list[Path]:
    names = [early_half(image)]
    if match := _IMAGE.fullmatch(image.stem):
        names += [image.with_stem(f"{match[1]}early{number}") for number in (match[2], "")]
    if match := _IMAGE_FOLDER.fullmatch(image.parent.name):
        # WHAMR! has only the direct sound.
        names += [image.parent.with_name(match[1] + end) / image.name for end in ("_early", "_anechoic")]
    return list(filter(None, names))
