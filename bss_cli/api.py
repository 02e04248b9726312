"""Separation from Python. The command line runs the same path."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from bss_cli.arrays import Real
from bss_cli.audio.labels import read_turns
from bss_cli.audio.recording import from_array
from bss_cli.config import read_yaml
from bss_cli.errors import BssError, ConfigError
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.registry import MAX_CHANNELS
from bss_cli.parallel import Workers, available_cores
from bss_cli.separation.pipeline import Separation
from bss_cli.separation.request import Request, resolve_config, switches


@dataclass(frozen=True)
class Result:
    """Separated sources. The fields after `rate` are those of metrics.json."""

    sources: Real  # (sources, samples, channels): each source's image at every microphone, float32.
    dry: Real | None  # (sources, samples), from the known-filter methods.
    rate: int
    method: str
    config: dict[str, Any]
    oracle: bool
    iterations: int
    warnings: list[str]
    blind: dict[str, Any]
    details: dict[str, Any]
    noise: Real | None = None  # (samples, channels): all that the sources leave, if any is kept out of them.
    turns: list[tuple[int, float, float]] | None = None  # Source, counted from 0; start and end in seconds.
    names: list[str] | None = None  # Of the talkers, from `rttm`.


def separate(
    audio: ArrayLike,
    rate: int,
    method: str | None = None,
    *,
    n_sources: int | Literal["auto"] | None = None,
    config: Mapping[str, Any] | str | PathLike[str] | None = None,
    filters: ArrayLike | None = None,
    references: ArrayLike | None = None,
    denoise: bool | None = None,
    dereverb: bool | None = None,
    turns: bool | None = None,
    rttm: str | PathLike[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Result:
    """Separate `audio`, shaped (samples, channels) as soundfile reads it.

    Args:
        audio: The mixture, with 2 to 16 channels, at any level.
        rate: Its sample rate in Hz.
        method: A name that `bss methods` lists. By default the one in `config`, or else "auto".
        n_sources: A number, or "auto" to count them. By default one per channel, or per filter.
        config: Settings that replace the method's defaults, nested or with dotted keys, or a YAML file.
        filters: Impulse responses for the known-filter methods, (sources, taps, channels). Their lengths
            may differ.
        references: True images, (sources, samples, channels). Only oracle settings read them.
        denoise: Keep background noise out of the sources. By default only "meeting" and "close-mic" do.
        dereverb: Keep late reverberation out of the sources.
        turns: Find who speaks when. By default only "meeting" does.
        rttm: A file of RTTM or Audacity labels that says who speaks when, to guide "meeting".
        seed: Equal seeds give equal results, whatever `jobs` is.
        jobs: How many threads to use. By default all cores.

    Raises:
        BssError: With the cause and the remedy, if the audio or the settings cannot be used.
    """
    mixture = _to_channels_first(audio, "audio", "(samples, channels)")
    n_channels, n_samples = mixture.shape
    if n_samples <= MAX_CHANNELS < n_channels:
        raise BssError(f"audio is shaped {mixture.T.shape}, but must be (samples, channels). Transpose it.")
    responses = (
        None
        if filters is None
        else _to_channels_first(_of_equal_length(filters), "filters", "(sources, taps, channels)")
    )
    if responses is not None and (responses.shape[1] != n_channels or not np.isfinite(responses).all()):
        raise BssError(f"filters must be finite and shaped (sources, taps, {n_channels}).")
    truths = (
        None
        if references is None
        else _to_channels_first(references, "references", "(sources, samples, channels)")
    )
    if truths is not None and truths.shape[1:] != mixture.shape:
        raise BssError(f"references must be shaped (sources, {n_samples}, {n_channels}), like the audio.")
    rate, seed, jobs = (
        _whole(rate, "rate"),
        _whole(seed, "seed"),
        jobs if jobs is None else _whole(jobs, "jobs"),
    )
    if seed < 0 or (jobs is not None and jobs < 1):
        raise ConfigError("seed must be 0 or more, and jobs 1 or more.")

    n_sources = int(n_sources) if isinstance(n_sources, np.integer) else n_sources
    changes = read_yaml(Path(config)) if isinstance(config, str | PathLike) else config or {}
    flags = switches(denoise, dereverb, turns, rttm)
    request = Request(resolve_config(method, changes, flags, counting=n_sources == "auto"), n_sources, seed)
    messages: list[str] = []
    known = None
    if request.recording.rttm:
        path = Path(request.recording.rttm)
        known = read_turns(path, recording=path.stem, seconds=n_samples / rate, warn=messages.append)
    with Workers(jobs or available_cores()) as workers, threadpool_limits(1):
        recording = from_array(mixture, rate)
        separation = Separation(
            recording,
            request,
            workers,
            filters=responses,
            references=truths,
            turns=known,
            warn=messages.append,
        )
        whole = Estimate.joined(*separation.pieces())
    messages = list(dict.fromkeys(messages))
    for message in messages:
        warnings.warn(message, stacklevel=2)

    report = separation.report
    return Result(
        sources=whole.images.swapaxes(1, 2),
        dry=whole.dry,
        rate=rate,
        method=request.method,
        config=request.config,
        oracle=request.oracle,
        iterations=report.iterations,
        warnings=messages,
        blind=report.blind,
        details=report.details,
        noise=None if whole.noise is None else whole.noise.T,
        turns=None if report.turns is None else list(report.turns.spans),
        names=list(known.names) if known else None,
    )


def _whole(number: Any, name: str) -> int:
    try:
        return int(number)
    except (TypeError, ValueError, OverflowError) as error:
        raise ConfigError(f"{name} must be a whole number, not {number!r}.") from error


def _of_equal_length(filters: Any) -> Any:
    """A list of (taps, channels) arrays, with zeros behind the shorter ones."""
    if not isinstance(filters, list | tuple) or not filters:
        return filters
    responses = [_to_channels_first(response, "each filter", "(taps, channels)") for response in filters]
    n_taps = max(response.shape[1] for response in responses)
    return [np.pad(response, [(0, 0), (0, n_taps - response.shape[1])]).T for response in responses]


def _to_channels_first(values: ArrayLike, name: str, axes: str) -> Real:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise BssError(f"{name} must be shaped {axes}, but its parts differ in shape.") from error
    if array.dtype.kind not in "fiu" or array.ndim != axes.count(",") + 1 or not array.size:
        raise BssError(f"{name} must be real numbers shaped {axes}, not {array.dtype} {array.shape}.")
    return np.ascontiguousarray(array.swapaxes(-1, -2), np.float32)
