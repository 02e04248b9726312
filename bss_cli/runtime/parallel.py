"""The core budget: threads for kernels that couple the bins, processes for work that splits cleanly.

The calling process is always one of the workers, and a thread does a child's work until that has started
up, so a short job never waits for the pool. Children talk over pipes and share no memory: when either side
dies the other sees the pipe close, and nothing is left behind.
"""

import contextlib
import importlib
import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, Self, TypeVar

import numpy as np

from bss_cli.errors import BssError
from bss_cli.runtime.allocator import keep_freed_memory
from bss_cli.runtime.quota import cpu_quota

T = TypeVar("T")
R = TypeVar("R")

BINS_PER_CHUNK = 32
_MOST_NUMBERS_PER_TASK, _LEAST_TASKS = 2**17, 8
# Seconds of work that repay a call through the pipe, each byte of it, and a child's start. Threads take less.
_WORTH_SENDING, _WORTH_A_BYTE, _WORTH_STARTING = 0.003, 2e-8, 2.0


def available_cores() -> int:
    """The cores that this process may use."""
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(n_cores, cpu_quota() or n_cores)


def slices(total: int, size: int) -> list[slice]:
    """Cover `range(total)` with consecutive slices of at most `size`."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def cache_sized(array: Any) -> list[slice]:
    """Slices of the first axis that fit the processor's cache, and are enough to share."""
    size = min(_MOST_NUMBERS_PER_TASK * len(array) // max(array.size, 1), -(-len(array) // _LEAST_TASKS))
    return slices(len(array), max(size, 1))


class WorkerDiedError(BssError):
    def __init__(self) -> None:
        super().__init__("a worker process died, perhaps for lack of memory. Try again with fewer --jobs.")


class WorkerProcess:
    """A spawned process that runs one call at a time."""

    def __init__(self, preload: Sequence[str] = ()) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, preload), daemon=True)
        with _ignoring_interrupts():
            self._process.start()
        far_end.close()
        self._started = False

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def wait_until_started(self, timeout: float | None) -> bool:
        if not self._started and self._pipe.poll(timeout):
            self._started = self._receive()
        return self._started

    def send(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Start a call, and do not wait for it."""
        with contextlib.suppress(OSError):  # Receiving reports the death.
            self._pipe.send((function, arguments))

    def call(self, function: Callable[..., R], *arguments: Any) -> R:
        self.wait_until_started(None)
        self.send(function, *arguments)
        succeeded, value = self._receive()
        if not succeeded:
            raise value
        return value

    def _receive(self) -> Any:
        try:
            return self._pipe.recv()
        except (EOFError, OSError):
            self.close()
            raise WorkerDiedError from None

    def close(self) -> None:
        self._process.kill()
        self._process.join()


@contextlib.contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Children inherit the blocked signal, so that Ctrl-C reaches only the parent, which ends them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection, preload: Sequence[str]) -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_freed_memory()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    for module in preload:
        importlib.import_module(module)
    with threadpool_limits(1), contextlib.suppress(EOFError, OSError):
        pipe.send(True)
        while True:
            function, arguments = pipe.recv()
            try:
                reply = True, function(*arguments)
            except Exception as error:
                reply = False, error
            pipe.send(reply)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


class Workers:
    """Up to `jobs` cores, for as long as the `with` block lasts.

    Without `processes`, `map_bins` runs on threads too. That suits library callers, whose scripts a
    spawned process would run again unless they have a main guard.
    """

    def __init__(self, jobs: int = 1, *, processes: bool = False) -> None:
        self.jobs = jobs
        self._n_children = jobs - 1 if processes else 0
        self._children: list[WorkerProcess] = []
        self._loaded: set[Callable[..., Any]] = set()
        self._threads = ThreadPoolExecutor(max(jobs - 1, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.close()
        self._threads.shutdown(cancel_futures=True)

    def start_processes(self, preload: Sequence[str] = ()) -> None:
        """Start the pool, or replace its dead. Called early, it hides the children's start-up."""
        self._children = [child for child in self._children if child.alive]
        self._children += [WorkerProcess(preload) for _ in range(self._n_children - len(self._children))]

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """`[function(item) for item in items]` on threads. It pays where `function` releases the GIL."""
        results: dict[int, R] = {}
        self._share(lambda _, index: results.__setitem__(index, function(items[index])), len(items))
        return [results[index] for index in range(len(items))]

    def map_kernel(
        self, function: Callable[..., tuple[Any, ...]], arrays: Sequence[Any], *shared: Any
    ) -> tuple[Any, ...]:
        """`map_bins` on threads alone, for a kernel that is too quick to be worth sending its arrays."""
        return self.map_slices(lambda bins: function(*(array[bins] for array in arrays), *shared), arrays[0])

    def map_slices(self, function: Callable[[slice], tuple[Any, ...]], like: Any) -> tuple[Any, ...]:
        """Join what `function` returns for each `cache_sized` slice of `like`."""
        joined: list[Any] = []
        first = threading.Lock()

        def solve(bins: slice) -> None:
            parts = function(bins)
            with first:
                if not joined:
                    joined.extend(np.empty((len(like), *part.shape[1:]), part.dtype) for part in parts)
            for whole, part in zip(joined, parts, strict=True):
                whole[bins] = part

        self.map(solve, cache_sized(like))
        return tuple(joined)

    def map_chunks(self, function: Callable[..., Any], *arrays: Any) -> Any:
        """`function(*arrays)`, on threads, if it treats each bin by itself."""
        return self.map_kernel(lambda *chunks: (function(*chunks),), arrays)[0]

    def map_bins(
        self,
        function: Callable[..., tuple[Any, ...]],
        arrays: Sequence[Any],
        *shared: Any,
        progress: Callable[[int, int], None] | None = None,
        into: Any = None,
    ) -> tuple[Any, ...]:
        """Call `function(*chunks_of_arrays, *shared)` over chunks of bins, and join what it returns.

        Bins are the first axis of `arrays` and of each array in the returned tuple. `function` must be
        importable, and must not write to its arguments. The chunks do not depend on `jobs`.
        The first result goes `into` that array, if one is given. It may be one of `arrays`.
        """
        chunks = slices(len(arrays[0]), BINS_PER_CHUNK)
        parts: list[tuple[Any, ...]] = [()] * len(chunks)
        children: dict[int, WorkerProcess] = {}

        def solve(worker: int, index: int) -> None:
            arguments = *(array[chunks[index]] for array in arrays), *shared
            if worker in children and children[worker].wait_until_started(0):
                results = children[worker].call(function, *arguments)
            else:
                results, seconds = self._timed(function, arguments)
                if worker == 0 and not children and self._pays(seconds, arguments, len(chunks) - index):
                    self.start_processes([function.__module__])
                    children.update(enumerate(self._children, 1))
            if into is not None:
                into[chunks[index]], results = results[0], results[1:]
            parts[index] = results

        self._share(solve, len(chunks), progress)
        joined = tuple(np.concatenate(pieces) for pieces in zip(*parts, strict=True))
        return joined if into is None else (into, *joined)

    def _timed(self, function: Callable[..., R], arguments: tuple[Any, ...]) -> tuple[R, float]:
        """Run it here. A first call loads kernels, so its time tells nothing."""
        was_loaded, started = function in self._loaded, time.perf_counter()
        result = function(*arguments)
        self._loaded.add(function)
        return result, was_loaded * (time.perf_counter() - started)

    def _pays(self, seconds: float, arguments: tuple[Any, ...], n_left: int) -> bool:
        """Whether processes would beat threads on `n_left` calls that take `seconds` each."""
        n_bytes = sum(getattr(argument, "nbytes", 0) for argument in arguments)
        is_long = bool(self._children) or n_left * seconds > _WORTH_STARTING
        return is_long and seconds > _WORTH_SENDING + _WORTH_A_BYTE * n_bytes

    def _share(
        self,
        task: Callable[[int, int], None],
        n_tasks: int,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        """Each worker calls `task(worker, index)` until none is left or one has failed. The caller is 0."""
        tickets, finished = iter(range(n_tasks)), itertools.count(1)
        over = threading.Event()

        def work(worker: int) -> None:
            try:
                while not over.is_set() and (index := next(tickets, None)) is not None:
                    task(worker, index)
                    n_finished = next(finished)
                    if progress and worker == 0:
                        progress(n_finished, n_tasks)
            finally:
                over.set()

        helpers = [self._threads.submit(work, worker) for worker in range(1, min(self.jobs, n_tasks))]
        work(0)
        for helper in helpers:
            if not helper.cancel():
                helper.result()
