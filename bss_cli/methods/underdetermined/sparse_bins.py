"""What N-Regu and C-PALM do to a chunk of bins, before and after their iterations."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Indices, Real, f32
from bss_cli.dsp.masks import Residual, share_residual
from bss_cli.dsp.whitening import Whitening, main_direction, whiten
from bss_cli.methods.underdetermined.convolution import convolve, from_planes, to_planes

_PROBE_FRAMES_PER_TAP = 7


class Schedule(NamedTuple):
    lambdas: Real  # One per iteration.
    tolerance: float


class Solution(NamedTuple):
    """Bins are the first axis of each part."""

    images: Complex  # (bins, sources, channels, frames)
    steering: Complex  # (bins, channels, sources): the main tap at the microphones
    tap_power: Real  # (bins, taps): the mean of |h|^2
    misfit: Real  # The mean power of what the model leaves of the whitened mixture.
    sparsity: Real  # The share of coefficients that are zero.
    costs: Real  # (bins, iterations)
    counts: Indices  # Iterations run.


class Fit(NamedTuple):
    filters: Complex  # (bins, components, sources, taps)
    sources: Complex  # (bins, sources, frames)
    costs: Real  # (bins, iterations)
    counts: Indices


def whiten_for(mixture: Complex, n_sources: int, strength: float) -> Whitening:
    """Keep no more components than sources, and raise the weak ones by `strength` of their gap in dB.

    The weak directions hold most of the reverberation and noise, which full whitening would have fitted too.
    """
    white, forward, inverse = whiten(mixture, min(mixture.shape[1], n_sources))
    levels = np.linalg.norm(inverse, axis=1)[..., None]
    kept = (levels / levels[:, :1]) ** f32(1 - strength)
    return Whitening(kept * white, kept * forward, inverse / kept.swapaxes(1, 2))


def rank_one(images: Complex) -> tuple[Complex, Complex]:
    """The mixing (bins, channels, sources) and sources nearest to (bins, sources, channels, frames)."""
    directions = main_direction(images).astype(np.complex64)
    return directions.swapaxes(1, 2), (directions.conj()[:, :, None] @ images)[:, :, 0]


def iterate(
    kernel: Callable[..., None],
    white: Complex,
    filters: Complex,
    sources: Complex,
    weights: Real,
    schedule: Schedule,
    *extras: Any,
) -> Fit:
    """Run one of `sparse_kernels`. A bin that stops early keeps its last cost.

    `white` has taps - 1 more frames than `sources`, as their convolution with the filters does.
    """
    n_bins, _, n_sources, n_taps = filters.shape
    n_frames, width = sources.shape[-1], white.shape[-1]
    filters, planes = np.array(filters, np.complex64, order="C"), to_planes(sources, width)
    costs, counts = np.zeros((n_bins, len(schedule.lambdas)), f32), np.zeros(n_bins, np.int64)
    noise = probe_noise(n_sources, n_taps)
    kernel(
        to_planes(white, width),
        filters,
        planes,
        np.ascontiguousarray(to_planes(weights, width)[:, 0]),
        to_planes(noise, noise.shape[-1] + n_taps - 1),
        schedule.lambdas,
        f32(schedule.tolerance),
        costs,
        counts,
        *extras,
    )
    last_run = np.minimum(np.arange(costs.shape[1]), counts[:, None] - 1)
    return Fit(filters, from_planes(planes, n_frames), np.take_along_axis(costs, last_run, axis=1), counts)


def probe_noise(n_sources: int, n_taps: int) -> Complex:
    """Fixed noise of unit norm. A few filter lengths of it show nearly the norm that all frames would."""
    phases = np.random.default_rng(0).random((n_sources, _PROBE_FRAMES_PER_TAP * n_taps))
    return (np.exp(2j * np.pi * phases) / np.sqrt(phases.size)).astype(np.complex64)


def restore(mixture: Complex, whitening: Whitening, fit: Fit, main_tap: int, residual: Residual) -> Solution:
    """Take a fit back to the microphones."""
    filters, sources, costs, counts = fit
    unwhitened = np.einsum("fcm,fmnl->fcnl", whitening.inverse, filters)
    images = convolve(unwhitened, sources)[..., main_tap : main_tap + mixture.shape[-1]]
    unexplained = mixture - images.sum(axis=1)
    if residual == "share":
        images = share_residual(mixture, images.swapaxes(0, 1)).swapaxes(0, 1)
    return Solution(
        images,
        unwhitened[..., main_tap],
        np.mean(np.abs(filters) ** 2, axis=(1, 2)),
        np.mean(np.abs(whitening.forward @ unexplained) ** 2, axis=(1, 2)),
        np.mean(sources == 0, axis=(1, 2)),
        costs,
        counts,
    )
