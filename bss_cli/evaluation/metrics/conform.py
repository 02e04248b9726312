"""Bringing references and estimates to one shape, and saying what that took."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from bss_cli.arrays import Real
from bss_cli.dsp.stft import fast_length
from bss_cli.errors import BssError

MAX_CHANNELS = 64
MAX_LENGTH_MISMATCH = 0.1  # As a share of the references' length.
DELAY_SEARCH_SAMPLES = 2**19

Warn = Callable[[str], None]


def as_signal(values: ArrayLike, name: str) -> Real:
    """(samples,) or (samples, channels) to a checked (channels, samples)."""
    signal = np.asarray(values, dtype=float)
    if signal.ndim == 1:
        signal = signal[:, None]
    if signal.ndim != 2 or not signal.size or signal.shape[1] > MAX_CHANNELS:
        raise BssError(
            f"{name} has shape {np.shape(values)}. Give references and estimates as "
            "(sources, samples, channels) or (sources, samples), and the mixture as (samples, channels)."
        )
    if not np.isfinite(signal).all():
        raise BssError(f"{name} holds NaN or infinite samples, so it cannot be scored. Repair or remake it.")
    return signal.T


def as_signals(group: Iterable[ArrayLike], kind: str) -> dict[str, Real]:
    """Checked signals under names such as "reference 1"."""
    signals = {}
    for k, values in enumerate(group, 1):
        signal = signals[f"{kind} {k}"] = as_signal(values, f"{kind} {k}")
        if k > max(MAX_CHANNELS, signal.shape[1]):
            raise BssError(
                f"there are more {kind}s than each has samples ({signal.shape[1]}), so the array seems "
                "transposed. Give it the shape (sources, samples, channels) or (sources, samples)."
            )
    if not signals:
        raise BssError(f"there is no {kind} to score. Give at least one.")
    if len({len(signal) for signal in signals.values()}) > 1:
        counts = ", ".join(str(len(signal)) for signal in signals.values())
        raise BssError(f"the {kind}s differ in their number of channels ({counts}). Give all the same.")
    return signals


def common_channels(n_reference: int, n_estimate: int, warn: Warn) -> int:
    """How many channels to score: all of them, or the first where either side is mono."""
    if n_reference > 1 and n_estimate == 1:
        warn("the estimates are mono, so they are scored as sources against the references' first channel.")
    elif n_reference not in (1, n_estimate):
        raise BssError(
            f"the references have {n_reference} channels and the estimates {n_estimate}. "
            "Give images at the same microphones, or mono references."
        )
    return min(n_reference, n_estimate)


def stack(signals: dict[str, Real], n_channels: int, n_samples: int, warn: Warn) -> Real:
    """(signals, channels, samples), with ends padded or trimmed where the lengths differ a little."""
    stacked = np.zeros((len(signals), n_channels, n_samples))
    for row, (name, signal) in zip(stacked, signals.items(), strict=True):
        length = signal.shape[1]
        mismatch = f"{name} has {length} samples where {n_samples} are expected"
        if abs(length - n_samples) > MAX_LENGTH_MISMATCH * n_samples:
            raise BssError(f"{mismatch}. Check that they are the same excerpt at the same rate.")
        if len(signal) < n_channels:
            raise BssError(
                f"{name} has {len(signal)} of the references' {n_channels} channels. Give them all."
            )
        if length != n_samples:
            warn(f"{mismatch}; its end was {'padded' if length < n_samples else 'trimmed'} for scoring.")
        row[:, :length] = signal[:n_channels, :n_samples]
    return stacked


def stray_delays(references: Real, estimates: Real, filter_length: int) -> dict[int, int]:
    """The estimates that clearly lag by more than the filter can absorb, or lead, and by how many samples.

    Each is compared with the sum of the references, by cross-correlation of the phase alone.
    """
    loudest = np.einsum("kct,kct->c", references, references).argmax()
    excerpt = np.s_[:, loudest, :DELAY_SEARCH_SAMPLES]
    together = references[excerpt].sum(axis=0)
    size = fast_length(2 * len(together))
    spectrum = np.fft.rfft(together, size).conj()
    delays = {}
    for index, estimate in enumerate(estimates[excerpt]):
        cross = spectrum * np.fft.rfft(estimate, size)
        match = np.abs(np.fft.irfft(cross / np.maximum(np.abs(cross), np.finfo(float).tiny), size))
        peak = int(match.argmax())
        if match[peak] > max(3 * match[:filter_length].max(), 20 / np.sqrt(size)):
            delays[index] = peak if peak < size // 2 else peak - size
    return delays
