"""Mixing filters from disk: one audio file per source, or one array of (channels, sources, taps)."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.reading import read_audio
from bss_cli.errors import BssError

ARRAY_SUFFIXES = (".npy", ".mat")

# Zeros on each side of a filter, in samples of the lower rate, that hold the resampler's ringing.
_RINGING = 16


def read_filters(paths: Sequence[Path], rate: int, n_channels: int, warn: Callable[[str], None]) -> Real:
    """The filters at `rate`, as (sources, channels, taps). Shorter ones are padded with zeros.

    An array is taken to be at `rate` already, unless a .mat file gives its own as `fs`.
    """
    arrays = [path for path in paths if path.suffix.lower() in ARRAY_SUFFIXES]
    if arrays and len(paths) > 1:
        raise BssError(f"{arrays[0]} holds the filters of all sources. Give it as the only --filter.")
    filters: list[Real] = []
    for path in paths:
        found, found_rate = _read_array(path, n_channels) if arrays else _read_response(path, n_channels)
        _check_values(found, path)
        if found_rate and found_rate != rate:
            warn(f"{path} is at {found_rate} Hz, so it was resampled to the mixture's {rate} Hz.")
            found = _resample(found, found_rate, rate)
        filters.extend(found)
    if len(filters) < 2:
        where = f"{paths[0]} holds the filter of one source" if paths else "no filters were given"
        raise BssError(f"{where}; separation needs at least 2. Repeat --filter, once per source.")
    n_taps = max(source.shape[1] for source in filters)
    return np.array([np.pad(source, [(0, 0), (0, n_taps - source.shape[1])]) for source in filters], "f4")


def _read_response(path: Path, n_channels: int) -> tuple[Real, int | None]:
    response, rate = read_audio(path)
    if len(response) != n_channels:
        raise BssError(
            f"{path} has {len(response)} channel{'s' * (len(response) != 1)}, but the mixture has "
            f"{n_channels}. Give one file per source, with one channel per microphone."
        )
    return response[None], rate


def _read_array(path: Path, n_channels: int) -> tuple[Real, int | None]:
    variables = _load(path)
    candidates = [
        value
        for value in variables.values()
        if isinstance(value, np.ndarray) and value.ndim == 3 and value.dtype.kind in "fiu"
    ]
    if len(candidates) != 1:
        raise BssError(
            f"{path} holds {len(candidates)} real arrays with three axes. "
            "Save exactly one, as (channels, sources, taps)."
        )
    (array,) = candidates
    if len(array) != n_channels:
        raise BssError(
            f"{path} has shape {array.shape}, but the mixture has {n_channels} channels. "
            "Order the axes as (channels, sources, taps)."
        )
    return array.swapaxes(0, 1).astype(float), _stated_rate(variables.get("fs"), path)


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            if path.suffix.lower() == ".npy":
                return {"filters": np.lib.format.read_array(file, allow_pickle=False)}
            from scipy.io import loadmat

            return loadmat(file)
    except Exception as error:  # Both parsers answer a damaged file with errors of many kinds.
        if isinstance(error, OSError) and error.strerror:
            raise BssError(f"{path}: {error.strerror}. Check the path.") from error
        raise BssError(
            f"{path} cannot be read as an array of numbers. Write it with numpy.save, or MATLAB's save -v7."
        ) from error


def _stated_rate(value: Any, path: Path) -> int | None:
    if value is None:
        return None
    value = np.asarray(value)
    if value.size != 1 or value.dtype.kind not in "fiu" or not 1000 <= value.item() <= 1_000_000:
        raise BssError(f"{path}: 'fs' is not a sample rate. Give it in Hz, or leave it out.")
    return round(value.item())


def _check_values(filters: Real, path: Path) -> None:
    if not np.all(np.abs(filters) <= np.finfo(np.float32).max):
        raise BssError(f"{path} holds NaN or infinite values. Export the filters again.")
    for index, source in enumerate(filters):
        if not source.any():
            which = f"the filter of source {index + 1} in " if len(filters) > 1 else ""
            raise BssError(f"{which}{path} is silent. Measure it again, or leave that source out.")


def _resample(filters: Real, old_rate: int, new_rate: int) -> Real:
    """Keep the frequency response, and not the height of the taps, which would scale it by the rates."""
    from scipy.signal import resample_poly  # A second to import, and rarely needed.

    common = math.gcd(old_rate, new_rate)
    up, down = new_rate // common, old_rate // common
    periods = math.ceil(_RINGING / min(up, down))
    padded = np.pad(filters, [(0, 0), (0, 0), (periods * down, periods * down)])
    resampled = resample_poly(padded, up, down, axis=-1, window=("kaiser", 8.0)) * (down / up)
    lead = periods * up
    # Ringing before time zero cannot be kept without a delay. On the first tap, it still adds its gain.
    resampled[..., lead] += resampled[..., :lead].sum(axis=-1)
    n_taps = math.ceil(filters.shape[-1] * up / down + _RINGING * max(1, up / down))
    return resampled[..., lead : lead + n_taps]
