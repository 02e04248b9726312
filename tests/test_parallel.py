import multiprocessing
import os
import signal
import time

import numpy as np
import pytest

from bss_cli.parallel import BINS_PER_CHUNK, WorkerDiedError, Workers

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
