"""Compiled kernels on disk. A file that is stale or damaged counts as absent, and is written again."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from bss_cli.runtime.jit.sources import PACKAGE

_LONGEST_WAIT = 60  # Seconds. No kernel takes so long, so the lock's holder must be suspended.
_DIGEST_BYTES = 32
_USUAL_BYTES = 2**16  # Of one kernel.


class StorageError(Exception):
    """Why compiled kernels cannot be kept."""


class Entry:
    """The code of kernel `name` for one `variant` of types and processor, from sources with this `stamp`."""

    def __init__(self, name: str, variant: str, stamp: bytes) -> None:
        self._name, self._stamp = f"{name}-{_abridged(variant)}.nbc", stamp

    def read(self) -> bytes | None:
        for folder in _folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._name).read_bytes()
                if stored[:_DIGEST_BYTES] == self._seal(stored[_DIGEST_BYTES:]):
                    return stored[_DIGEST_BYTES:]
            if _is_writable(folder):
                break
        return None

    def write(self, code: bytes) -> None:
        """Raises `StorageError`, and then leaves no part of the file."""
        path = _folder() / self._name
        try:
            path.unlink(missing_ok=True)  # It may be another user's.
            path.write_bytes(self._seal(code) + code)
        except OSError as error:
            with contextlib.suppress(OSError):
                path.unlink()
            raise StorageError(f"{path.parent}: {error.strerror}") from error

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for whoever is compiling this kernel. Where locks do not work, each compiles its own."""
        from bss_cli.runtime.locks import acquire

        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, StorageError):
                stack.callback(acquire(_folder() / f"{self._name}.lock", _LONGEST_WAIT).release)
            yield

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._stamp + code).digest()


def writable_folder() -> Path | None:
    return next(filter(_is_writable, _folders()), None)


def check_space() -> None:
    """Raises `StorageError` if a kernel could not be stored now."""
    import tempfile

    folder = _folder()
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_USUAL_BYTES))
    except OSError as error:
        raise StorageError(f"{folder}: {error.strerror}") from error


def _folder() -> Path:
    if folder := writable_folder():
        return folder
    raise StorageError("no folder is writable")


def _folders() -> Iterator[Path]:
    """A read-only one may come first, as in a container image. Installations keep apart in shared ones."""
    own = f"kernels-{_abridged(str(PACKAGE))}"
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(named, own)
    yield PACKAGE / "__pycache__" / "kernels"
    from platformdirs import user_cache_path

    yield user_cache_path("bss") / own


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def _abridged(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]
