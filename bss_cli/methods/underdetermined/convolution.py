"""The convolutive mixing operator of one bin, and its adjoints (Feng and Kowalski 2019, appendix B).

`filters` is (channels, sources, taps), complex64. Sources and channels are held as *planes*: float32 arrays
of (2, rows, width), the real part before the imaginary, with `MARGIN` zeros before the first frame and at
least as many after the last. A delay is then an offset, and every loop is a whole number of vectors long.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Complex, Real, f32
from bss_cli.runtime.jit import inline, kernel

MAX_TAPS = 32

# Unsigned, because a signed index is tested for wrapping, which stops a loop from vectorising.
index = np.uint64
MARGIN = index(MAX_TAPS)
_VECTOR = 16
_FRESH_NOISE = 0.05

Pair = tuple[Any, Any]  # A complex number as two float32, which vectorise where complex64 does not.
Triple = tuple[Any, Any, Any]


def convolve(filters: Complex, sources: Complex) -> Complex:
    """Each source's image (bins, sources, channels, frames + taps - 1), for a stack of bins."""
    n_taps = filters.shape[-1]
    padded = np.pad(sources, ((0, 0), (0, 0), (n_taps - 1, n_taps - 1)))
    delayed = sliding_window_view(padded, sources.shape[-1] + n_taps - 1, axis=-1)[:, :, ::-1]
    return np.ascontiguousarray(filters.swapaxes(1, 2)) @ np.ascontiguousarray(delayed)


def to_planes(signals: Complex | Real, least_span: int) -> Real:
    """(..., rows, frames) to (..., 2, rows, width), with at least `least_span` frames between the margins."""
    n_frames = signals.shape[-1]
    span = -(-least_span // _VECTOR) * _VECTOR
    planes = np.zeros((*signals.shape[:-2], 2, signals.shape[-2], span + 2 * MAX_TAPS), np.float32)
    planes[..., 0, :, MAX_TAPS : MAX_TAPS + n_frames] = signals.real
    planes[..., 1, :, MAX_TAPS : MAX_TAPS + n_frames] = signals.imag
    return planes


def from_planes(planes: Real, n_frames: int) -> Complex:
    """The inverse of `to_planes`."""
    signals = np.empty((*planes.shape[:-3], planes.shape[-2], n_frames), np.complex64)
    signals.real = planes[..., 0, :, MAX_TAPS : MAX_TAPS + n_frames]
    signals.imag = planes[..., 1, :, MAX_TAPS : MAX_TAPS + n_frames]
    return signals


@inline
def span(planes: Real) -> np.uint64:
    """The number of frames between the margins."""
    return index(planes.shape[2] - 2 * MAX_TAPS)


@inline
def _at(planes: Real, row: int, position: np.uint64) -> Pair:
    return planes[0, row, position], planes[1, row, position]


@inline
def _plus_product(total: Pair, gain: np.complex64, value: Pair) -> Pair:
    return (
        total[0] + gain.real * value[0] - gain.imag * value[1],
        total[1] + gain.real * value[1] + gain.imag * value[0],
    )


@inline
def _plus_inner(total: Pair, left: Pair, right: Pair) -> Pair:
    return (
        total[0] + left[0] * right[0] + left[1] * right[1],
        total[1] + left[1] * right[0] - left[0] * right[1],
    )


@inline
def _add_one(out: Real, row: int, gain: np.complex64, planes: Real, other: int, first: np.uint64) -> None:
    """Add `gain` times row `other` of `planes`, read from position `first` on, to one row of `out`."""
    for t in range(span(out)):
        total = _plus_product(_at(out, row, MARGIN + t), gain, _at(planes, other, first + t))
        out[0, row, MARGIN + t], out[1, row, MARGIN + t] = total


@inline
def _add_three(out: Real, row: int, gains: Triple, planes: Real, other: int, first: np.uint64) -> None:
    """`_add_one` for three consecutive positions, in a third of the passes over `out`."""
    for t in range(span(out)):
        total = _plus_product(_at(out, row, MARGIN + t), gains[0], _at(planes, other, first + t))
        total = _plus_product(total, gains[1], _at(planes, other, first + t + index(1)))
        total = _plus_product(total, gains[2], _at(planes, other, first + t + index(2)))
        out[0, row, MARGIN + t], out[1, row, MARGIN + t] = total


@kernel
def inner_products(out: Complex, left: Real, row: int, right: Real, other: int) -> None:
    """For each lag, out[lag] is the sum over t of left[row, t] conj(right[other, t - lag])."""
    n_grouped = len(out) - len(out) % 3
    for lag in range(0, n_grouped, 3):
        first = MARGIN - index(lag + 2)
        near = middle = far = f32(0), f32(0)
        for t in range(span(left)):
            value = _at(left, row, MARGIN + t)
            far = _plus_inner(far, value, _at(right, other, first + t))
            middle = _plus_inner(middle, value, _at(right, other, first + t + index(1)))
            near = _plus_inner(near, value, _at(right, other, first + t + index(2)))
        out[lag], out[lag + 1], out[lag + 2] = complex(*near), complex(*middle), complex(*far)
    for lag in range(n_grouped, len(out)):
        total = f32(0), f32(0)
        for t in range(span(left)):
            total = _plus_inner(total, _at(left, row, MARGIN + t), _at(right, other, MARGIN - index(lag) + t))
        out[lag] = complex(*total)


@kernel
def copy(out: Real, planes: Real) -> None:
    for row in range(out.shape[1]):
        for t in range(span(out)):
            out[0, row, MARGIN + t] = planes[0, row, MARGIN + t]
            out[1, row, MARGIN + t] = planes[1, row, MARGIN + t]


@kernel
def energy(planes: Real) -> np.float32:
    total = f32(0)
    for row in range(planes.shape[1]):
        for t in range(span(planes)):
            real, imag = _at(planes, row, MARGIN + t)
            total += real * real + imag * imag
    return total


@kernel
def subtract_mix(channels: Real, filters: Complex, sources: Real) -> None:
    """channels -= filters * sources, the convolution of equation 11."""
    n_channels, n_sources, n_taps = filters.shape
    n_grouped = n_taps - n_taps % 3
    for m in range(n_channels):
        for n in range(n_sources):
            for tap in range(0, n_grouped, 3):
                gains = -filters[m, n, tap + 2], -filters[m, n, tap + 1], -filters[m, n, tap]
                _add_three(channels, m, gains, sources, n, MARGIN - index(tap + 2))
            for tap in range(n_grouped, n_taps):
                _add_one(channels, m, -filters[m, n, tap], sources, n, MARGIN - index(tap))


@kernel
def add_adjoint(sources: Real, gain: np.float32, filters: Complex, channels: Real) -> None:
    """sources += gain filters^H * channels: the adjoint in the sources (equation 41)."""
    n_channels, n_sources, n_taps = filters.shape
    n_grouped = n_taps - n_taps % 3
    for n in range(n_sources):
        for m in range(n_channels):
            for tap in range(0, n_grouped, 3):
                a, b, c = filters[m, n, tap], filters[m, n, tap + 1], filters[m, n, tap + 2]
                gains = gain * a.conjugate(), gain * b.conjugate(), gain * c.conjugate()
                _add_three(sources, n, gains, channels, m, MARGIN + index(tap))
            for tap in range(n_grouped, n_taps):
                _add_one(sources, n, gain * filters[m, n, tap].conjugate(), channels, m, MARGIN + index(tap))


@kernel
def correlate(filters: Complex, channels: Real, sources: Real) -> None:
    """filters = channels * sources^H: the adjoint in the filters (equation 42)."""
    for m in range(filters.shape[0]):
        for n in range(filters.shape[1]):
            inner_products(filters[m, n], channels, m, sources, n)


@kernel
def squared_norm(filters: Complex, probe: Real, echo: Real, noise: Real) -> np.float32:
    """One step of the power iteration on `probe` (Algorithm 3), towards the operator's squared norm.

    A little `noise` keeps every direction in the probe, so that it can follow filters that change.
    `echo` is room for the probe's channels.
    """
    for n in range(probe.shape[1]):
        _add_one(probe, n, np.complex64(_FRESH_NOISE), noise, n, MARGIN)
    echo.fill(0)
    subtract_mix(echo, filters, probe)
    gain = f32(-1) / np.sqrt(energy(probe))
    probe.fill(0)
    add_adjoint(probe, gain, filters, echo)
    for n in range(probe.shape[1]):
        for t in range(span(probe)):
            if noise[0, n, MARGIN + t] == 0:  # Padding.
                probe[0, n, MARGIN + t] = probe[1, n, MARGIN + t] = 0
    return np.sqrt(energy(probe))
