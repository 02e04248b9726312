"""The decorators, and the way from a kernel's first call to its machine code."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from bss_cli.errors import BssError
from bss_cli.messages import log
from bss_cli.runtime.jit import sources
from bss_cli.runtime.jit.cache import Entry, StorageError, check_space

try:
    from bss_cli.runtime.jit import internals
except Exception:  # Every use of it then fails too, and falls back on numba's public interface.
    log.debug("numba's internals have changed", exc_info=True)

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # All of fast math but the promise that no NaN or infinity occurs, so that guards still work.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "no_cfunc_wrapper": True,
}

# numba compiles on one thread at a time. One that waits must not keep its kernel from other processes.
_ONE_AT_A_TIME = threading.Lock()

# Why this process could not store a kernel, and the remedy. It holds the first reason only.
storage_faults: list[str] = []


def _cannot_store(reason: str) -> None:
    if not storage_faults:
        storage_faults.append(reason)
        log.warning("compiled kernels cannot be stored, so each run compiles them again: %s.", reason)


def _say_compiling() -> None:
    with contextlib.suppress(StorageError):
        if not storage_faults:
            check_space()
            log.info("Compiling kernels for this machine. Later runs reuse them.")
            return
    log.info("Compiling kernels for this run.")


# Each is called once, as this process begins to compile.
before_compiling: list[Callable[[], None]] = [_say_compiling]


def kernel(function: F) -> F:
    """Compile `function` on its first call. Python and other kernels may call it."""
    return cast(F, Kernel(function))


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it, so that loops around it still vectorise."""
    return cast(F, Kernel(function, forceinline=True))


class Kernel:
    """A function that is compiled on its own if Python calls it, and as a part of any kernel that does."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options = function, _OPTIONS | options
        self._stamp = sources.stamp(function.__code__.co_filename)  # Now, before the files can change.

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.whole(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @functools.cached_property
    def part(self) -> Any:
        return numba.njit(no_cpython_wrapper=True, **self._options)(self.py_func)

    @functools.cached_property
    def whole(self) -> Any:
        if numba.config.DISABLE_JIT:
            raise BssError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled. Unset it.")
        dispatcher = numba.njit(**self._options)(self.py_func)
        with self._falling_back():
            internals.intercept(dispatcher, self._provide)
        return dispatcher

    @contextlib.contextmanager
    def _falling_back(self) -> Iterator[None]:
        """Whatever fails within, numba's public interface still compiles the kernel."""
        try:
            yield
        except numba.TypingError:
            raise
        except StorageError as error:
            _cannot_store(f"{error}. Set NUMBA_CACHE_DIR to a writable folder with free space")
        except Exception:
            log.debug("%s is compiled without the cache", self.py_func.__name__, exc_info=True)
            _cannot_store(f"numba {numba.__version__} has changed. Update bss, or install an earlier numba")
            _announce()

    def _provide(self, compile_plainly: Callable[[Any], Any], signature: Any) -> None:
        with self._falling_back():
            self._load_or_build(compile_plainly, signature)

    def _load_or_build(self, compile_plainly: Callable[[Any], Any], signature: Any) -> None:
        name = f"{self.py_func.__module__}.{self.py_func.__qualname__}"
        entry = Entry(name, f"{signature} {internals.target()}", self._stamp)
        if self._load(entry, signature):
            return
        _announce()
        with _ONE_AT_A_TIME, entry.locked():
            if not self._load(entry, signature):  # Whoever held the lock has built it.
                entry.write(internals.build(self.whole, compile_plainly, signature))

    def _load(self, entry: Entry, signature: Any) -> bool:
        if (code := entry.read()) is None:
            return False
        try:
            internals.install(self.whole, signature, code)
        except Exception:
            log.debug("%s does not load", self.py_func.__name__, exc_info=True)
            return False
        return True


typeof_impl.register(Kernel, lambda called, _: numba.typeof(called.part))


def _announce() -> None:
    while before_compiling:
        before_compiling.pop(0)()
