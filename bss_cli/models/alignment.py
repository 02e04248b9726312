"""The one door through which methods put the sources of every bin in the same order."""

from typing import Literal

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.core.problem import Problem
from bss_cli.dsp.alignment import order_by_activity
from bss_cli.dsp.assignment import best_orders
from bss_cli.dsp.bass_alignment import settle_bass
from bss_cli.dsp.delays import delay_scores
from bss_cli.dsp.masks import shares
from bss_cli.dsp.stft import Stft

Alignment = Literal["none", "power", "delay", "combined", "musical", "oracle"]

# Reverberation blurs delays far more than it does activity, so they only tip the balance.
_DELAY_WEIGHT = 0.15


def source_order(problem: Problem, stft: Stft, kind: Alignment, power: Real, mixing: Complex) -> Indices:
    """The order (bins, sources) for which `aligned[f, k] = unaligned[f, order[f, k]]`.

    `power` (bins, sources, frames) is each source's power at the microphones. `mixing`
    (bins, channels, sources) holds the steering vectors at the microphones, at any scale.
    """
    n_bins, n_sources, _ = power.shape
    if kind == "none":
        return np.tile(np.arange(n_sources), (n_bins, 1))
    if kind == "oracle":
        return _true_order(problem, stft, power)
    if kind == "delay":
        return best_orders(delay_scores(mixing))
    spacing = stft.rate / stft.length
    hint = None if kind == "power" else _DELAY_WEIGHT * delay_scores(mixing)
    order = order_by_activity(power, spacing, hint, problem.workers)
    return settle_bass(power, order, spacing) if kind == "musical" else order


def _true_order(problem: Problem, stft: Stft, power: Real) -> Indices:
    """The order in which masks made from `power` come closest to the true images."""
    assert problem.references is not None, "the method's config must declare itself an oracle"
    overlap = (stft.analyse(problem.references) * stft.analyse(problem.audio).conj()).real.sum(axis=2)
    return best_orders(overlap.swapaxes(0, 1) @ shares(power).swapaxes(1, 2))
