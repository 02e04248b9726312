"""Running kernels over blocks of bins (see `runtime.lanes`), again and again until the filters settle."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from bss_cli.core.problem import Problem
from bss_cli.runtime.lanes import Blocks
from bss_cli.runtime.parallel import Workers

R = TypeVar("R")

_BLOCKS_PER_TASK = 16


def sweep(workers: Workers, kernel: Callable[..., R], arrays: Sequence[Blocks], *shared: Any) -> list[R]:
    """Call `kernel(*shares_of_arrays, *shared)` on threads, for even shares of the blocks.

    The shares ignore the number of jobs, so that sums of the results round alike.
    """
    n_blocks = len(arrays[0])
    n_tasks = max(n_blocks // _BLOCKS_PER_TASK, 1)
    shares = [slice(k * n_blocks // n_tasks, (k + 1) * n_blocks // n_tasks) for k in range(n_tasks)]
    return workers.map(lambda share: kernel(*(array[share] for array in arrays), *shared), shares)


def iterate(
    problem: Problem, step: Callable[[], None], demixing: Blocks, iterations: int, tolerance: float
) -> list[float]:
    """Repeat `step` until it changes `demixing` by less than `tolerance` of its size. Returns each change."""
    values = demixing.reshape(-1).view(np.float32)
    changes: list[float] = []
    while len(changes) < iterations:
        before = values.copy()
        step()
        changes.append(float(np.linalg.norm(values - before) / np.linalg.norm(values)))
        problem.progress(len(changes), iterations)
        if changes[-1] < tolerance:
            break
    return changes
