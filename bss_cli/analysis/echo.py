"""What a room would still be ringing with."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.runtime.jit import kernel


def echo(powers: Real, memory: float) -> Real:
    """For (..., frames), the mean of the earlier frames, each weighted `memory` times the next."""
    rows = np.ascontiguousarray(powers, np.float32).reshape(-1, powers.shape[-1])
    return _echo(rows, float(memory)).reshape(powers.shape)


@kernel
def _echo(rows: Real, memory: float) -> Real:
    means = np.empty_like(rows)
    for row in range(len(rows)):
        mean = 0.0
        for t in range(rows.shape[1]):
            means[row, t] = mean
            mean = memory * mean + (1 - memory) * rows[row, t]
    return means
