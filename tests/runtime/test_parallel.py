import itertools
import multiprocessing
import os
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

from bss_cli.runtime import parallel
from bss_cli.runtime.parallel import BINS_PER_CHUNK, WorkerDiedError, Workers, cache_sized

BINS = np.arange(2000.0 * BINS_PER_CHUNK)


def _meet(chunk, folder):
    """Slow the parent until a child has taken a chunk, so that both surely take part."""
    if multiprocessing.parent_process():
        (folder / "child").touch()
    elif not (folder / "child").exists():
        time.sleep(0.05)


def square(chunk, folder):
    _meet(chunk, folder)
    return chunk**2, np.full(len(chunk), os.getpid())


def die_in_child(chunk, folder):
    _meet(chunk, folder)
    if multiprocessing.parent_process():
        os.kill(os.getpid(), signal.SIGKILL)
    return (chunk,)


def raise_in_child(chunk, folder):
    _meet(chunk, folder)
    if multiprocessing.parent_process():
        raise ZeroDivisionError
    return (chunk,)


def test_spawned_workers_share_the_bins_and_end_with_the_block(tmp_path):
    with Workers(2, processes=True) as workers:
        squares, pids = workers.map_bins(square, [BINS], tmp_path)
        (child,) = multiprocessing.active_children()
        assert isinstance(child, multiprocessing.get_context("spawn").Process)
        assert set(pids) == {os.getpid(), child.pid}
    np.testing.assert_array_equal(squares, BINS**2)
    assert not multiprocessing.active_children()


def test_a_dead_worker_fails_the_call_and_is_replaced(tmp_path):
    with Workers(2, processes=True) as workers:
        with pytest.raises(WorkerDiedError, match="fewer --jobs"):
            workers.map_bins(die_in_child, [BINS], tmp_path)
        (tmp_path / "child").unlink()
        assert len(set(workers.map_bins(square, [BINS], tmp_path)[1])) == 2


def test_an_error_in_a_worker_reaches_the_caller(tmp_path):
    with Workers(2, processes=True) as workers, pytest.raises(ZeroDivisionError):
        workers.map_bins(raise_in_child, [BINS], tmp_path)


@pytest.mark.parametrize("jobs", [1, 3])
def test_threads_keep_the_order_and_may_nest(jobs):
    with Workers(jobs) as workers:
        table = workers.map(lambda row: workers.map(lambda column: (row, column), range(5)), range(4))
    assert table == [[(row, column) for column in range(5)] for row in range(4)]


@pytest.mark.parametrize("n_bins", [1, 9, 2000])
def test_a_kernel_on_threads_sees_every_bin_once_and_in_order(n_bins):
    with Workers(2) as workers:
        (sums,) = workers.map_kernel(lambda a, b, gain: (gain * (a + b),), [np.arange(n_bins)] * 2, 3)
    np.testing.assert_array_equal(sums, 6 * np.arange(n_bins))


@pytest.mark.parametrize(
    ("n_chunks", "numbers_per_bin", "is_started"),
    [(5, 1, False), (500, 1, True), (500, 2**20, False)],
    ids=["brief", "long", "bulky"],
)
def test_processes_start_only_for_work_that_repays_them(monkeypatch, n_chunks, numbers_per_bin, is_started):
    ticks = itertools.count(step=0.1)
    monkeypatch.setattr(parallel, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    started = []
    monkeypatch.setattr(Workers, "start_processes", lambda _, preload: started.append(preload))
    with Workers(1) as workers:
        workers.map_bins(
            lambda chunk: (chunk[:, 0],), [np.broadcast_to(0.0, (n_chunks * BINS_PER_CHUNK, numbers_per_bin))]
        )
    assert bool(started) == is_started


@pytest.mark.parametrize("shape", [(1, 10**6), (7, 3), (5000, 8, 1000)])
def test_cache_sized_slices_cover_the_bins_and_stay_small(shape):
    pieces = [np.arange(shape[0])[bins] for bins in cache_sized(np.broadcast_to(0, shape))]
    np.testing.assert_array_equal(np.concatenate(pieces), np.arange(shape[0]))
    assert all(len(piece) == 1 or len(piece) * np.prod(shape[1:]) <= 2**17 for piece in pieces)
