"""The functions that separate a recording, or learn from one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from bss_cli.api.arguments import TurnList
from bss_cli.api.model import Model
from bss_cli.api.running import Call, File, Result
from bss_cli.separation.fitted import load_fitted


def separate(
    audio: ArrayLike | Sequence[ArrayLike],
    rate: int | Sequence[int],
    method: str | None = None,
    *,
    n_sources: int | Literal["auto"] | None = None,
    config: Mapping[str, Any] | File | None = None,
    filters: ArrayLike | None = None,
    references: ArrayLike | None = None,
    denoise: bool | None = None,
    dereverb: bool | None = None,
    turns: bool | None = None,
    rttm: File | TurnList | None = None,
    sync: Literal["auto", "none"] | None = None,
    span: Literal["first", "all"] | None = None,
    as_published: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    name: str | None = None,
    model: Model | File | None = None,
    hints: File | TurnList | None = None,
    voices: File | Mapping[str, ArrayLike] | None = None,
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
        rttm: Who speaks when, to guide "meeting": a file of RTTM, labels or subtitles, or a list of
            (talker, start, end) in seconds, where a talker is a name or a number.
        sync: "auto", the default, puts separate recorders on the first one's clock. "none" leaves them.
        span: Whether the result covers the time of the "first" recorder, the default, or of "all".
        as_published: Begin from the settings in the method's paper, and not from our defaults.
        seed: Equal seeds give equal results, whatever `jobs` is.
        jobs: How many threads to use. By default all cores.
        name: What a file of turns calls this recording, if it holds several.
        model: One from `fit`, or its file, to apply in place of learning.
        hints: A turn or a few of each talker, given like `rttm`. They name talkers, and the rest is found.
        voices: A folder with a recording of each known person, or a dict from names to audio at `rate`.
            A track that matches one gets that name.

    Raises:
        BssError: With the cause and the remedy, if the audio or the settings cannot be used.
    """
    return _call(**locals()).result()


def fit(
    audio: ArrayLike | Sequence[ArrayLike],
    rate: int | Sequence[int],
    method: str | None = None,
    **options: Any,
) -> Model:
    """Learn a room and its sources. The arguments are those of `separate`.

    Raises:
        BssError: Also if the method learns nothing that would hold for other audio.
    """
    return Model(_call(audio=audio, rate=rate, method=method, **options).fitted())


def load_model(path: File) -> Model:
    """Open a file from `Model.save` or `--save-model`. It holds arrays and settings, and no code."""
    return Model(load_fitted(Path(path)))


def _call(*, model: Model | File | None = None, **arguments: Any) -> Call:
    return Call(model=model._fitted if isinstance(model, Model) else model, **arguments)
