"""Band-limited interpolation, as the sum that defines it."""

import numpy as np


def interpolate_directly(audio, positions, table):
    """y(p) = sum over n of x[n] h(n - p), where `table` samples h and straight lines join its values."""
    n_phases, half = len(table) - 1, table.shape[1] // 2
    distances = (np.arange(1 - half, half + 1) - np.arange(n_phases)[:, None] / n_phases).ravel()
    order = np.argsort(distances)
    wanted = np.arange(audio.shape[1])[:, None] - positions
    return audio @ np.interp(wanted, distances[order], table[:-1].ravel()[order], left=0, right=0)
