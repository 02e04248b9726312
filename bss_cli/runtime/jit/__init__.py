"""The one way kernels are compiled: native code that releases the GIL and is cached on disk.

Kernels are serial. `Workers` runs them side by side on threads or processes, so numba's own thread pool,
slow to compile and unsafe to nest, is never started.
"""

from bss_cli.runtime.jit.cache import writable_folder
from bss_cli.runtime.jit.kernels import before_compiling, inline, kernel, storage_faults

__all__ = ["before_compiling", "inline", "kernel", "storage_faults", "writable_folder"]
