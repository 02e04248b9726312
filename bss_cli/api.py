"""Separation from Python. The command line runs the same path."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from bss_cli.arrays import Real
from bss_cli.audio.labels import read_turns
from bss_cli.audio.recording import Recording, from_array
from bss_cli.config import read_yaml
from bss_cli.core.estimate import Estimate
from bss_cli.errors import BssError, ConfigError
from bss_cli.methods.registry import MAX_CHANNELS
from bss_cli.runtime.parallel import Workers, available_cores
from bss_cli.separation.checks import check_rate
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
    sync: dict[str, Any] | None = None  # Each recorder's offset and drift, if there were several.


def separate(
    audio: ArrayLike | Sequence[ArrayLike],
    rate: int | Sequence[int],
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
    sync: Literal["auto", "none"] | None = None,
    span: Literal["first", "all"] | None = None,
    as_published: bool = False,
    seed: int = 0,
    jobs: int | None = None,
) -> Result:
    """Separate `audio`, shaped (samples, channels) as soundfile reads it.

    Args:
        audio: The mixture, with 2 to 16 channels, at any level. Or a list with the audio of each separate
            recorder, which may be mono, to be merged.
        rate: The sample rate in Hz or, for separate recorders, a list of their rates.
        method: A name that `bss methods` lists. By default the one in `config`, or else "auto".
        n_sources: A number, or "auto" to count them. By default one per channel, or per filter.
        config: Settings that replace the method's defaults, nested or with dotted keys, or a YAML file.
        filters: Impulse responses for the known-filter methods, (sources, taps, channels). Their lengths
            may differ.
        references: True images, (sources, samples, channels). Only oracle settings read them.
        denoise: Keep background noise out of the sources. By default "meeting", "close-mic" and "noisy"
            do.
        dereverb: Keep late reverberation out of the sources.
        turns: Find who speaks when. By default only "meeting" does.
        rttm: A file of RTTM or Audacity labels that says who speaks when, to guide "meeting".
        sync: "auto", the default, puts separate recorders on the first one's clock. "none" leaves them.
        span: Whether the result covers the time of the "first" recorder, the default, or of "all".
        as_published: Begin from the settings in the method's paper, and not from our defaults.
        seed: Equal seeds give equal results, whatever `jobs` is.
        jobs: How many threads to use. By default all cores.

    Raises:
        BssError: With the cause and the remedy, if the audio or the settings cannot be used.
    """
    seed, jobs = _whole(seed, "seed"), jobs if jobs is None else _whole(jobs, "jobs")
    if seed < 0 or (jobs is not None and jobs < 1):
        raise ConfigError("seed must be 0 or more, and jobs 1 or more.")
    n_sources = int(n_sources) if isinstance(n_sources, np.integer) else n_sources
    changes = read_yaml(Path(config)) if isinstance(config, str | PathLike) else config or {}
    flags = switches(denoise=denoise, dereverb=dereverb, turns=turns, rttm=rttm, sync=sync, span=span)
    resolved = resolve_config(method, changes, flags, counting=n_sources == "auto", as_published=as_published)
    request = Request(resolved, n_sources, seed)

    messages: list[str] = []
    with Workers(jobs or available_cores()) as workers, threadpool_limits(1):
        recording, timing = _as_recording(audio, rate, request, messages.append)
        known = None
        if request.recording.rttm:
            path, lead = Path(request.recording.rttm), timing["lead_seconds"] if timing else 0.0
            seconds = recording.seconds - lead
            known = read_turns(path, recording=path.stem, seconds=seconds, warn=messages.append).shifted(lead)
        separation = Separation(
            recording,
            request,
            workers,
            filters=None if filters is None else _as_filters(filters, recording),
            references=None if references is None else _as_references(references, recording),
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
        rate=recording.rate,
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
        sync=timing,
    )


def _as_recording(
    audio: Any, rate: Any, request: Request, warn: Callable[[str], None]
) -> tuple[Recording, dict[str, Any] | None]:
    """The audio as one recording and, if it is that of several recorders, where each of them lies."""
    if not isinstance(rate, list | tuple):
        return _from_one_recorder(audio, rate, "audio"), None
    from bss_cli.audio.merging import merge_files

    if not isinstance(audio, list | tuple) or not 0 < len(audio) == len(rate):
        raise BssError("with a list of rates, audio must be a list with one array for each of them.")
    names = [f"audio[{index}]" for index in range(len(audio))]
    columns = [np.reshape(part, (-1, 1)) if np.ndim(part) == 1 else part for part in audio]
    parts = list(map(_from_one_recorder, columns, rate, names))
    settings = request.recording
    merged = merge_files(
        parts, names, sync=settings.sync == "auto", keep_all=settings.span == "all", warn=warn
    )
    return merged.recording, merged.as_json()


def _from_one_recorder(audio: ArrayLike, rate: Any, name: str) -> Recording:
    channels = _to_channels_first(audio, name, "(samples, channels)")
    if channels.shape[1] <= MAX_CHANNELS < len(channels):
        raise BssError(f"{name} is shaped {channels.T.shape}, but must be (samples, channels). Transpose it.")
    recording = from_array(channels, _whole(rate, "rate"))
    check_rate(recording.rate)
    return recording


def _as_filters(filters: ArrayLike, recording: Recording) -> Real:
    responses = _to_channels_first(_of_equal_length(filters), "filters", "(sources, taps, channels)")
    if responses.shape[1] != recording.n_channels or not np.isfinite(responses).all():
        raise BssError(f"filters must be finite and shaped (sources, taps, {recording.n_channels}).")
    return responses


def _as_references(references: ArrayLike, recording: Recording) -> Real:
    images = _to_channels_first(references, "references", "(sources, samples, channels)")
    if images.shape[1:] != (recording.n_channels, recording.n_samples):
        shape = f"(sources, {recording.n_samples}, {recording.n_channels})"
        raise BssError(f"references must be shaped {shape}, like the audio.")
    return images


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
