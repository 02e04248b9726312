"""Whether a request suits a recording, settled before any work is done."""

from collections.abc import Callable

import numpy as np

from bss_cli.analysis.count import SourceCount
from bss_cli.audio.recording import Recording
from bss_cli.config import check
from bss_cli.core.problem import Problem, Whole
from bss_cli.dsp.stft import StftSettings
from bss_cli.errors import BssError, UnsuitableError
from bss_cli.methods import registry
from bss_cli.separation.report import Report
from bss_cli.separation.request import Request

MIN_RATE, MAX_RATE = 1_000, 768_000
_SHORTEST_SECONDS = 0.064
_RELIABLE_SECONDS = 1.0
_DOUBTFUL = 0.6  # The confidence of a count.


def check_layout(recording: Recording, request: Request) -> None:
    if recording.n_channels < 2 and not request.only_cleans:
        raise UnsuitableError(
            "there is 1 channel; separation needs at least 2. For one file per microphone, use --merge. "
            "To clean it, use -n 1 --denoise --dereverb. Parting voices in mono takes a trained model, "
            "such as SpeechBrain's SepFormer; pyannote.audio says who speaks when."
        )
    if recording.n_channels > registry.MAX_CHANNELS:
        raise BssError(
            f"there are {recording.n_channels} channels; the limit is {registry.MAX_CHANNELS}. "
            "Pick some with --channels."
        )
    check_rate(recording.rate)


def check_rate(rate: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise BssError(f"the rate is {rate} Hz. Resample it to between {MIN_RATE} and {MAX_RATE}.")


def check_length(recording: Recording, request: Request | None, warn: Callable[[str], None]) -> None:
    """Without a `request`, nothing is to be learnt from it."""
    settings = (inner["stft"] for inner in registry.stages(request and request.stage) if "stft" in inner)
    windows = [check(stft, StftSettings, "stft").in_samples(recording.rate)[0] for stft in settings]
    window = max([round(_SHORTEST_SECONDS * recording.rate), *windows])
    if recording.n_samples < window:
        raise UnsuitableError(
            f"{recording.n_samples} samples are shorter than one window ({window}). "
            "Give a longer clip, or name a method and lower its stft.length."
        )
    if recording.n_samples < _RELIABLE_SECONDS * recording.rate and request and not request.needs_filters:
        warn(f"{recording.n_samples / recording.rate:.2f} s is too short to learn much; expect a poor result")


def choose_source_count(
    problem: Problem, whole: Whole, request: Request, report: Report, n_recorded: int
) -> int:
    """The number of sources to separate. If they are counted, `report` says so.

    `n_recorded` counts the channels that cannot be used too.
    """
    method = registry.find(request.method)
    if problem.filters is not None:
        n_sources = _fixed_count(len(problem.filters), "there are filters for {}", request)
    elif problem.turns is not None:
        n_sources = _fixed_count(len(problem.turns.names), "the turns name {} talkers", request)
    elif method.traits.at_own_microphones:
        reason = f"{method.name} gives one for each of {{}} channels"
        n_sources = _fixed_count(problem.n_channels, reason, request)
    elif problem.n_channels == 1:  # There has been a warning that nothing can be separated.
        return 1 if request.is_counted else int(request.n_sources or min(n_recorded, 2))
    elif request.is_counted or (problem.hints and request.n_sources is None):
        n_sources = _count(problem, whole, request, report)
        most = min(
            method.max_sources, problem.n_channels if method.traits.needs_channel_per_source else n_sources
        )
        if n_sources > most:
            problem.warn(
                f"there seem to be {n_sources} sources, but {method.name} can find only "
                f"{most}; --method auto can find them all"
            )
            n_sources = most
    else:
        n_sources = int(request.n_sources or problem.n_channels)
        if request.n_sources is None and method.traits.chooses and problem.n_channels > 2:
            report.notes.append(_hint(problem, whole, request, report))
    if problem.references is not None and len(problem.references) != n_sources:
        raise UnsuitableError(
            f"an oracle setting needs {n_sources} references, not {len(problem.references)}."
        )
    method.check_fits(problem.n_channels, n_sources)
    return n_sources


def _fixed_count(n_sources: int, reason: str, request: Request) -> int:
    if request.n_sources not in (None, "auto", n_sources):
        raise BssError(
            f"{request.n_sources} sources are asked for, but {reason.format(n_sources)}. Drop --sources."
        )
    return n_sources


def _hint(problem: Problem, whole: Whole, request: Request, report: Report) -> str:
    """Few recordings hold as many sources as an array has microphones."""
    found = count(problem, whole, request)
    report.details["suggested_count"] = found.as_json()
    return (
        f"there is one output for each of {problem.n_channels} channels; "
        f"--sources auto would count {found.count} source(s), with confidence {found.confidence:.2f}"
    )


def count(problem: Problem, whole: Whole, request: Request) -> SourceCount:
    from bss_cli.analysis.counting import CountingSettings, count_sources  # Few runs need its kernels.

    blind = problem.with_same_sound(problem.audio / np.std(problem.audio), references=None)
    return count_sources(blind, check(request.config["counting"], CountingSettings, "counting"), whole)


def _count(problem: Problem, whole: Whole, request: Request, report: Report) -> int:
    found = count(problem, whole, request)
    if found.confidence < _DOUBTFUL:
        problem.warn(
            f"the count of {found.count} source(s) is doubtful; give --sources if you know the number"
        )
    report.details["count"] = found.as_json()
    report.notes.append(found.note("source"))
    return found.count
