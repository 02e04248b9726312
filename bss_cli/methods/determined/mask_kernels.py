"""Thresholds as masks. Arrays are (frames, sources, bins); gains replace the power that they come from."""

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.elementary import exp, log
from bss_cli.runtime.jit import kernel

_TINY = f32(1e-30)


@kernel
def soft_gains(power: Real, threshold: np.float32) -> None:
    """(1 - threshold / |z|)+"""
    flat = power.reshape(-1)
    for i in range(len(flat)):
        flat[i] = max(f32(1) - threshold / np.sqrt(flat[i] + _TINY), f32(0))


@kernel
def shrinkage_gains(power: Real, threshold: np.float32, exponent: np.float32) -> None:
    """(1 - (threshold / |z|)^exponent)+"""
    flat = power.reshape(-1)
    for i in range(len(flat)):
        ratio = threshold * threshold / (flat[i] + _TINY)
        flat[i] = max(f32(1) - exp(f32(0.5) * exponent * log(ratio)), f32(0))


@kernel
def local_mean(power: Real, n_bins: int, frame_reach: int, bin_reach: int) -> Real:
    """The mean over the points within reach, of those that exist."""
    n_frames, n_sources, _ = power.shape
    means = np.empty((n_frames, n_sources, n_bins), np.float32)
    over_frames = np.empty(n_bins, np.float32)
    running = np.zeros(n_bins + 1)  # In double precision, since means are differences of it.
    for t in range(n_frames):
        first, last = max(t - frame_reach, 0), min(t + frame_reach + 1, n_frames)
        for n in range(n_sources):
            for f in range(n_bins):
                over_frames[f] = 0
            for neighbour in range(first, last):
                for f in range(n_bins):
                    over_frames[f] += power[neighbour, n, f]
            total = 0.0
            for f in range(n_bins):
                total += over_frames[f]
                running[f + 1] = total
            for f in range(n_bins):
                low, high = max(f - bin_reach, 0), min(f + bin_reach + 1, n_bins)
                means[t, n, f] = (running[high] - running[low]) / ((high - low) * (last - first))
    return means
