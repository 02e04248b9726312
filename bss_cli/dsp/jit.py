"""The one way kernels are compiled: native code that releases the GIL and is cached on disk.

Kernels are serial. `Workers` runs them side by side on threads or processes, so numba's own thread pool,
slow to compile and unsafe to nest, is never started.

Numba renews a kernel's cache when that kernel's file changes, but not when a function that it calls from
another file does. After editing such a function, delete the `__pycache__` folders.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, registry, runtime

from bss_cli.messages import log

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # All of fast math but the promise that no NaN or infinity occurs, so that guards still work.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "no_cfunc_wrapper": True,
}


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first loading numba's compiler and, with it, SciPy: half a second saved."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs only the next run's time.
            super().save_overload(signature, compiled)


def kernel(function: F) -> F:
    """Compile `function` on its first call."""
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = _QuickCache(function)
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it, so that loops around it still vectorise."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            log.info("Compiling kernels for this machine. Later runs reuse them.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
# Cached kernels need it. Done on import, a worker has it behind it before its first chunk arrives.
runtime.rtsys.initialize(registry.cpu_target.target_context)
