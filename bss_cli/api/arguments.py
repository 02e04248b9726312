"""Checking what a caller passes, and putting it in the form and axis order used inside."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording, from_array
from bss_cli.errors import BssError, ConfigError
from bss_cli.methods.registry import MAX_CHANNELS
from bss_cli.separation.checks import check_rate
from bss_cli.separation.request import Request
from bss_cli.turns import Turn, Turns, unnamed

TurnList = Sequence[tuple[int | str, float, float]]


def as_recording(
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
    recording = from_array(channels, as_whole(rate, "rate"))
    check_rate(recording.rate)
    return recording


def as_filters(filters: ArrayLike, recording: Recording) -> Real:
    responses = _to_channels_first(_of_equal_length(filters), "filters", "(sources, taps, channels)")
    if responses.shape[1] != recording.n_channels or not np.isfinite(responses).all():
        raise BssError(f"filters must be finite and shaped (sources, taps, {recording.n_channels}).")
    return responses


def as_references(references: ArrayLike, recording: Recording) -> Real:
    images = _to_channels_first(references, "references", "(sources, samples, channels)")
    if images.shape[1:] != (recording.n_channels, recording.n_samples):
        shape = f"(sources, {recording.n_samples}, {recording.n_channels})"
        raise BssError(f"references must be shaped {shape}, like the audio.")
    return images


def as_voices(voices: Any, rate: int) -> dict[str, Recording]:
    if not isinstance(voices, Mapping) or not voices:
        raise BssError("voices must be a folder, or a dict from names to audio at the recording's rate.")
    columns = {
        name: np.reshape(audio, (-1, 1)) if np.ndim(audio) == 1 else audio for name, audio in voices.items()
    }
    return {
        str(name): _from_one_recorder(audio, rate, f"voices[{name!r}]") for name, audio in columns.items()
    }


def as_whole(number: Any, name: str) -> int:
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


def as_turns(given: TurnList, seconds: float, name: str) -> Turns:
    """Named talkers are in order of first speech, and numbered ones in order of their numbers."""
    try:
        rows = sorted(((float(start), float(end), who) for who, start, end in given), key=lambda row: row[:2])
        is_numbered = all(isinstance(who, int | np.integer) for *_, who in rows)
    except (TypeError, ValueError) as error:
        raise BssError(f"{name} must be a file, or a list of (talker, start, end) in seconds.") from error
    if not rows or not all(0 <= start < min(end, seconds) and math.isfinite(end) for start, end, _ in rows):
        raise BssError(f"{name} must hold turns that end after they start, and start within {seconds:.2f} s.")
    talkers = list(dict.fromkeys(who for *_, who in rows))
    talkers = sorted(talkers) if is_numbered else talkers
    names = tuple(unnamed(int(who)) if is_numbered else str(who) for who in talkers)
    return Turns(tuple(Turn(talkers.index(who), start, end) for start, end, who in rows), names).within(
        0, seconds
    )
