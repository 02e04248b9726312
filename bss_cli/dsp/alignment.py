"""Permutation alignment by activity: a source is loud at the same times in neighbouring bins.

An order is (bins, sources), such that `aligned[f, k] = unaligned[f, order[f, k]]`.
"""

import functools
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bss_cli.arrays import Indices, Real, f32
from bss_cli.dsp import alignment_kernels as kernels
from bss_cli.dsp.assignment import best_orders
from bss_cli.dsp.masks import shares
from bss_cli.runtime.parallel import Workers

A = TypeVar("A", bound=NDArray[Any])


_NEAR_BINS = 3  # What a window's main lobe spans.
_BAND_HZ = 400
_SWEEP_STARTS = (0.1, 0.25, 0.5)  # Shares of the band.
# How much a bin trusts its near neighbours, its band and the whole spectrum.
_COARSE = np.array([0.3, 1, 0.5], f32)
_FINE = np.array([1, 1, 0.3], f32)
_FUNDAMENTALS_HZ = 700
_WITNESSES_HZ = 1600
_N_WITNESSES = 96


def reorder(values: A, order: Indices) -> A:
    """Apply an order to (bins, sources, ...)."""
    return values[np.arange(len(order))[:, None], order]  # type: ignore[return-value]


def order_by_activity(
    power: Real, spacing: float, hint: Real | None = None, workers: Workers | None = None
) -> Indices:
    """Align `power` (bins, sources, frames), whose bins are `spacing` Hz apart.

    `hint` (bins, places, sources) is other evidence for putting each source in each place, in units of
    correlation. It breaks ties, and the order that it favours competes with those of the sweeps.
    """
    n_bins, n_sources, _ = power.shape
    workers = workers or Workers()
    activity = workers.map_chunks(_activity, power)
    radii = np.array([_NEAR_BINS, max(round(_BAND_HZ / spacing), _NEAR_BINS + 1), n_bins])
    bias = np.zeros((n_bins, n_sources, n_sources), f32)

    memory = f32(np.exp(-spacing / _BAND_HZ))
    orders = workers.map(lambda start: kernels.sweep(activity, int(start * n_bins), memory), _SWEEP_STARTS)
    orders += [] if hint is None else [best_orders(hint)]
    fits = workers.map(lambda order: kernels.refine(activity, order, bias, radii, _COARSE, 2), orders)
    order = orders[np.argmax(fits)]

    if hint is not None:
        places = best_orders(np.take_along_axis(hint, order[:, None], axis=2).sum(axis=0))
        order, bias = np.ascontiguousarray(order[:, places]), np.ascontiguousarray(hint, f32)
    kernels.refine(activity, order, bias, radii, _FINE, 3)
    _settle_fundamentals(power, activity, order, bias, spacing, workers)
    return order


def _settle_fundamentals(
    power: Real, activity: Real, order: Indices, bias: Real, spacing: float, workers: Workers
) -> None:
    """The low bins hold most of the energy, yet separate worst and resemble their neighbours least."""
    top = min(round(_FUNDAMENTALS_HZ / spacing), len(power) // 2)
    bins, offsets = np.arange(top + 1), np.linspace(0, _WITNESSES_HZ / spacing, _N_WITNESSES).astype(int)
    witnesses = np.minimum(bins[:, None] + _NEAR_BINS + 1 + offsets, len(power) - 1)
    testimony = workers.map_chunks(functools.partial(kernels.hear_witnesses, activity), bins, witnesses)
    low = power[: kernels.HARMONICS * (top + 1)]
    amplitude = np.sqrt(low, dtype=f32, order="C")
    _normalise(amplitude)
    amplitude *= (power.shape[1] * shares(low.sum(axis=2, keepdims=True))) ** 0.25  # Loud sources lead.
    for reach in (0, _NEAR_BINS, _NEAR_BINS):  # Without neighbours at first, so that no error spreads.
        kernels.descend(activity, amplitude, order, bias, witnesses, testimony, reach)


def _activity(power: Real) -> Real:
    activity = shares(power)
    activity -= activity.mean(axis=2, keepdims=True)
    _normalise(activity)
    return activity


def _normalise(rows: Real) -> None:
    rows /= np.sqrt(np.einsum("fkt,fkt->fk", rows, rows))[..., None] + f32(1e-6)
