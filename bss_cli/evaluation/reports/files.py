"""Where pages and summaries go. They replace only their own earlier versions."""

import itertools
import os
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote

from bss_cli.errors import BssError
from bss_cli.messages import log

_OPENING_BYTES = 2**14  # Each kind of file shows what it is well within this.

Recogniser = Callable[[str], bool]  # Whether a file that opens with this text is of our making.


def own_place(path: Path, is_ours: Recogniser) -> Path:
    """`path`, unless something else is there. Then the same name with the first number that will do."""
    return next(place for place in numbered(path) if not os.path.lexists(place) or is_ours(_opening(place)))


def numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}_{number}") for number in itertools.count(2))


def write_own(path: Path, text: str, is_ours: Recogniser) -> Path:
    """Write the file in one step at its `own_place`, which is returned."""
    place = own_place(path, is_ours)
    if place != path:
        log.warning("%s was not written by this command, so it stays; see %s instead", path, place.name)
    draft = place.with_name(f".{place.name}.{uuid.uuid4().hex[:8]}")
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, "utf-8", "backslashreplace", newline="")  # Not all file names are Unicode.
        draft.replace(place)
    except OSError as error:
        raise BssError(f"{place}: {error.strerror}. Check its permissions and the free space.") from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()
    return place


def remove_own(path: Path, is_ours: Recogniser) -> None:
    own_place(path, is_ours).unlink(missing_ok=True)


def _opening(path: Path) -> str:
    """Empty for whatever is not a plain, readable file."""
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return ""
    with path.open("rb") as file:
        return file.read(_OPENING_BYTES).decode(errors="replace")


def link(path: Path, folder: Path) -> str:
    """A URL relative to a page in `folder`, so that the page and what it plays can move together."""
    try:
        return quote(os.fsencode(Path(os.path.relpath(path.absolute(), folder.absolute())).as_posix()))
    except ValueError:  # On another drive.
        return path.absolute().as_uri()
