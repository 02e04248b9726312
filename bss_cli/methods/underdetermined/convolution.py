"""The convolutive mixing operator of one bin, and its adjoints (Feng and Kowalski 2019, appendix B).

`filters` is (channels, sources, taps), complex64. Sources and channels are held as *planes*: float32 arrays
of (2, rows, width), the real part before the imaginary, with `MARGIN` zeros before the first frame and at
least as many after the last. A delay is then an offset, and every loop is a whole number of vectors long.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Complex, Real
from bss_cli.dsp.elementary import f32
from bss_cli.dsp.jit import inline, kernel

MAX_TAPS = 32

# Unsigned, because a signed index is tested for wrapping, which stops a loop from vectorising.
index = np.uint64
MARGIN = index(MAX_TAPS)
_VECTOR = 16
_FRESH_NOISE = 0.05


def convolve(filters: Complex, sources: Complex) -> Complex:
    """Each source's image (bins, sources, channels, frames + taps - 1), from a stack of filters and sources."""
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
def _add_scaled(out: Real, row: int, gain: np.complex64, planes: Real, other: int, first: np.uint64) -> None:
    """Add `gain` times row `other` of `planes`, read from position `first` on, to one row of `out`."""
    for t in range(span(out)):
        real, imag = planes[0, other, first + t], planes[1, other, first + t]
        out[0, row, MARGIN + t] += gain.real * real - gain.imag * imag
        out[1, row, MARGIN + t] += gain.real * imag + gain.imag * real


@inline
def inner(left: Real, row: int, right: Real, other: int, lag: int) -> np.complex64:
    """The sum over t of left[row, t] conj(right[other, t - lag])."""
    first = MARGIN - index(lag)
    real = imag = f32(0)
    for t in range(span(left)):
        a, b = left[0, row, MARGIN + t], left[1, row, MARGIN + t]
        c, d = right[0, other, first + t], right[1, other, first + t]
        real += a * c + b * d
        imag += b * c - a * d
    return np.complex64(complex(real, imag))


@inline
def copy_scaled(out: Real, gain: np.float32, planes: Real) -> None:
    for row in range(out.shape[1]):
        for t in range(span(out)):
            out[0, row, MARGIN + t] = gain * planes[0, row, MARGIN + t]
            out[1, row, MARGIN + t] = gain * planes[1, row, MARGIN + t]


@inline
def energy(planes: Real) -> np.float32:
    total = f32(0)
    for row in range(planes.shape[1]):
        total += inner(planes, row, planes, row, 0).real
    return total


@kernel
def subtract_mix(channels: Real, filters: Complex, sources: Real) -> None:
    """channels -= filters * sources, the convolution of equation 11."""
    for m in range(filters.shape[0]):
        for n in range(filters.shape[1]):
            for tap in range(filters.shape[2]):
                _add_scaled(channels, m, -filters[m, n, tap], sources, n, MARGIN - index(tap))


@kernel
def add_adjoint(sources: Real, gain: np.float32, filters: Complex, channels: Real) -> None:
    """sources += gain filters^H * channels: the adjoint in the sources (equation 41)."""
    for n in range(filters.shape[1]):
        for m in range(filters.shape[0]):
            for tap in range(filters.shape[2]):
                weight = gain * filters[m, n, tap].conjugate()
                _add_scaled(sources, n, weight, channels, m, MARGIN + index(tap))


@kernel
def correlate(filters: Complex, channels: Real, sources: Real) -> None:
    """filters = channels * sources^H: the adjoint in the filters (equation 42)."""
    for m in range(filters.shape[0]):
        for n in range(filters.shape[1]):
            for tap in range(filters.shape[2]):
                filters[m, n, tap] = inner(channels, m, sources, n, tap)


@kernel
def squared_norm(filters: Complex, probe: Real, echo: Real, noise: Real) -> np.float32:
    """One step of the power iteration on `probe` (Algorithm 3), towards the operator's squared norm.

    A little `noise` keeps every direction in the probe, so that it can follow filters that change.
    `echo` is room for the probe's channels.
    """
    for n in range(probe.shape[1]):
        _add_scaled(probe, n, np.complex64(_FRESH_NOISE), noise, n, MARGIN)
    echo.fill(0)
    subtract_mix(echo, filters, probe)
    gain = f32(-1) / np.sqrt(energy(probe))
    probe.fill(0)
    add_adjoint(probe, gain, filters, echo)
    return np.sqrt(energy(probe))
