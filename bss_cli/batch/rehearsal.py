"""Compiling kernels before they are needed, by running their methods on a few seconds of made-up sound."""

import contextlib
import functools
import logging
import queue
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.errors import BssError
from bss_cli.messages import log
from bss_cli.methods import registry
from bss_cli.methods.live import LIVE_METHODS
from bss_cli.runtime.parallel import WorkerProcess

_RATE = 8000
_TAPS = 128
_SYLLABLES_PER_SECOND = 4
_TURN_SECONDS = 3
_MOST_HELPERS = 3  # A run has about four large kernels.
_STATIC = ("determined", "underdetermined")


class Rehearsal(NamedTuple):
    method: str
    settings: dict[str, Any] | None = None
    n_channels: int = 2
    seconds: int = 2
    is_merged: bool = False  # From two recorders.
    is_live: bool = False

    def run(self) -> None:
        from bss_cli.api import separate
        from bss_cli.live.rehearsal import rehearse

        if self.is_live:
            rehearse(self.method, dereverb=True)
            return
        images, filters = _scene(self.n_channels, self.seconds)
        mixture = images.sum(axis=0)
        audio, rate = (list(mixture), [_RATE, _RATE + 1]) if self.is_merged else (mixture.T, _RATE)
        known = filters.swapaxes(1, 2) if registry.find(self.method).family == "known_filters" else None
        with warnings.catch_warnings(action="ignore"):
            separate(audio, rate, self.method, config=self.settings, filters=known, jobs=1)


def all_rehearsals() -> list[Rehearsal]:
    """Together they reach every kernel. Those that compile longest come first."""
    special = [
        Rehearsal("meeting", seconds=30),
        Rehearsal("close-mic", seconds=30, is_merged=True),
        Rehearsal("hva", {"recording": {"dereverb": True, "turns": True}}, n_channels=3),
    ]
    left_out = {
        "pds-custom",
        *(rehearsal.method for rehearsal in special),
    }  # The first has no kernel of its own.
    usual = [Rehearsal(name) for name in registry.built_in_names() if name not in left_out]
    return special + usual + [Rehearsal(name, is_live=True) for name in LIVE_METHODS]


def compile_all(n_processes: int, progress: Callable[[int, int], None]) -> None:
    rehearsals = all_rehearsals()
    idle: queue.SimpleQueue[WorkerProcess] = queue.SimpleQueue()

    def run(rehearsal: Rehearsal) -> None:
        process = idle.get()
        try:
            process.call(_quietly, functools.partial(_store_kernels, rehearsal))
        finally:
            idle.put(process)

    with contextlib.ExitStack() as stack:
        threads = ThreadPoolExecutor(n_processes)
        stack.callback(threads.shutdown, cancel_futures=True)
        for _ in range(n_processes):
            idle.put(stack.enter_context(contextlib.closing(WorkerProcess())))
        for done, _ in enumerate(threads.map(run, rehearsals), 1):
            progress(done, len(rehearsals))


def _store_kernels(rehearsal: Rehearsal) -> None:
    from bss_cli.runtime.jit import storage_faults

    rehearsal.run()
    if storage_faults:
        raise BssError(f"the compiled kernels cannot be stored: {storage_faults[0]}.")


@contextlib.contextmanager
def helping_to_compile(stage: Stage, n_cores: int) -> Iterator[None]:
    """If this process has to compile, the spare cores start on the kernels that it will need last."""
    from bss_cli.runtime.jit import before_compiling

    stages = _last_first(stage)
    helpers: list[WorkerProcess] = []

    def start() -> None:
        for first in range(min(n_cores - 1, _MOST_HELPERS, len(stages))):
            helpers.append(WorkerProcess())
            helpers[-1].send(_quietly, functools.partial(_run_stages, stages[first:]))

    before_compiling.append(start)
    try:
        yield
    finally:
        if start in before_compiling:
            before_compiling.remove(start)
        for helper in helpers:
            helper.close()


def _last_first(stage: Stage) -> list[Stage]:
    """Each method once, the last to run first. Of `auto`'s routes, only the usual one."""
    outermost_first = list(registry.stages(stage))
    if stage["method"] == "auto":
        usual = [*reversed(stage["refinements"]), stage["polish"], stage["starts"]]
        outermost_first = list(registry.stages(usual))
    return list({inner["method"]: inner for inner in outermost_first}.values())


def _run_stages(stages: Sequence[Stage]) -> None:
    """Each by itself, with the true images in place of its start."""
    images, _ = _scene(2, 2)
    for stage in stages:
        name, start = stage["method"], Estimate(images) if stage.get("start") else None
        if name in registry.built_in_names() and registry.find(name).family in _STATIC:
            with contextlib.suppress(BssError):
                registry.run(
                    Problem(images.sum(axis=0), _RATE, 2, start=start), registry.resolve({"method": name})
                )


def _quietly(action: Callable[[], None]) -> None:
    log.setLevel(logging.ERROR)
    action()


def _scene(n_sources: int, seconds: int) -> tuple[Real, Real]:
    """The images and filters of bursts of noise, one per microphone. Given the time, they take turns."""
    rng = np.random.default_rng(0)
    times = np.arange(seconds * _RATE) / _RATE
    loudness = rng.random((n_sources, seconds * _SYLLABLES_PER_SECOND)) ** 2
    envelopes = np.repeat(loudness, _RATE // _SYLLABLES_PER_SECOND, axis=1)
    envelopes *= np.sin(np.pi * _SYLLABLES_PER_SECOND * times) ** 4
    if seconds > _TURN_SECONDS:
        envelopes *= times // _TURN_SECONDS % n_sources == np.arange(n_sources)[:, None]
    sources = (envelopes + 1e-3) * rng.standard_normal(envelopes.shape)
    filters = 0.1 * rng.standard_normal((n_sources, n_sources, _TAPS))
    filters += np.eye(_TAPS)[3 * (1 - np.eye(n_sources, dtype=int))]
    images = np.fft.irfft(np.fft.rfft(filters, len(times)) * np.fft.rfft(sources)[:, None])
    return images.astype(np.float32), filters.astype(np.float32)
