"""The one door through which methods put the sources of every bin in the same order."""

from typing import Literal

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.dsp.alignment import order_by_power
from bss_cli.dsp.assignment import best_orders
from bss_cli.dsp.stft import Stft
from bss_cli.methods.problem import Problem

Alignment = Literal["none", "power", "delay", "combined", "oracle"]


def source_order(problem: Problem, stft: Stft, kind: Alignment, power: Real, mixing: Complex) -> Indices:
    """The order (bins, sources) for which `aligned[f, k] = unaligned[f, order[f, k]]`.

    `power` (bins, sources, frames) is each source's power, or its posterior mask. `mixing`
    (bins, channels, sources) holds the steering vectors at the microphones, at any scale.
    """
    n_bins, n_sources, _ = power.shape
    if kind == "none":
        return np.tile(np.arange(n_sources), (n_bins, 1))
    if kind == "oracle":
        return _true_order(problem, stft, power)
    return order_by_power(power, stft.rate / stft.length)


def _true_order(problem: Problem, stft: Stft, power: Real) -> Indices:
    """The order in which masks made from `power` come closest to the true images."""
    assert problem.references is not None, "the method's config must declare itself an oracle"
    mask = power / (power.sum(axis=1, keepdims=True) + np.finfo(np.float32).tiny)
    overlap = (stft.analyse(problem.references) * stft.analyse(problem.audio).conj()).real.sum(axis=2)
    return best_orders(overlap.swapaxes(0, 1) @ mask.swapaxes(1, 2))
