"""Compiled kernels on disk. A file that is stale or damaged counts as absent, and is written again."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from bss_cli.runtime.jit.sources import PACKAGE

_LONGEST_WAIT = 60  # Seconds. No kernel takes so long, so the lock's holder must be suspended.
_DIGEST_BYTES = 32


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
        """A full disk costs only the next run's time."""
        if folder := writable_folder():
            with contextlib.suppress(OSError):
                (folder / self._name).unlink(missing_ok=True)  # It may be another user's.
                (folder / self._name).write_bytes(self._seal(code) + code)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for whoever is compiling this kernel. Where locks do not work, each compiles its own."""
        from filelock import FileLock

        with contextlib.ExitStack() as stack:
            if folder := writable_folder():
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(FileLock(folder / f"{self._name}.lock", _LONGEST_WAIT))
            yield

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._stamp + code).digest()


def writable_folder() -> Path | None:
    return next(filter(_is_writable, _folders()), None)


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
