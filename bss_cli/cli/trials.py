"""The work of `bss evaluate`: from a dataset's cases to trials."""

import dataclasses
import math
import re
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from bss_cli.audio.labels import read_regions, read_turns
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.naming import result_folders
from bss_cli.cli.options import RunOptions, announce
from bss_cli.config import merge
from bss_cli.errors import BssError
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.metrics.diarization import Tolerance, score_turns
from bss_cli.evaluation.reports.trial import Contender, Json, Trial
from bss_cli.messages import log
from bss_cli.methods.registry import MAX_SOURCES
from bss_cli.separation.request import Request
from bss_cli.turns import Turns

_OPTIONS_OF_SEPARATE = ("--merge", "--reference", "--filter ", "--rttm", "--track", "--name")
_STRICT = Tolerance()


def run_trials(
    options: RunOptions,
    requests: Mapping[str, Request],
    cases: Sequence[Case],
    out: Path,
    *,
    early: bool,
    n_seeds: int = 1,
    tolerance: Tolerance = _STRICT,
) -> Generator[Trial, None, None]:
    """Try every request on every case with each seed, and yield the trials case by case."""
    contenders = {label: Contender(label, one.config, one.oracle) for label, one in requests.items()}
    seeds = range(options.seed, options.seed + n_seeds)
    mixtures = [case.mixture for case in cases]
    # The first seed's results lie where those of a single seed do, so that --resume finds them.
    folders = {
        (label, seed): result_folders(mixtures, out / (label if seed == seeds[0] else f"{label}@seed={seed}"))
        for label in requests
        for seed in seeds
    }
    plan: list[tuple[Contender, Case, list[Job] | str]] = []
    for k, listed in enumerate(cases):
        case, n_sources = _counted(listed)
        for label, request in requests.items():
            step = _obstacle(request, case, n_sources, early) or [
                _job(
                    options, dataclasses.replace(request, seed=seed), case, n_sources, folders[label, seed][k]
                )
                for seed in seeds
            ]
            plan.append((contenders[label], case, step))
    said: set[str] = set()
    jobs = [job for *_, step in plan if not isinstance(step, str) for job in step]
    with closing(options.run(jobs)) as outcomes:
        for contender, case, step in plan:
            if isinstance(step, str):
                yield Trial(contender, case, "skipped", step, seed=seeds[0])
                continue
            ends = (_with_fitting_advice(next(outcomes), options) for _ in step)
            yield Trial.over_seeds([_conclude(contender, case, end, tolerance, said) for end in ends])


def _counted(case: Case) -> tuple[Case, int]:
    """The case, without its turns if they cannot be read, and its number of sources."""
    n_talkers = 0
    if case.turns:
        try:
            n_talkers = len(_read(case.turns, case.recording, math.inf, lambda _: None).names)
        except BssError as error:
            log.warning("%s: its turns are not scored: %s", case.name, error)
            case = dataclasses.replace(case, turns=None)
    return case, len(case.references) or n_talkers


def _read(path: Path, recording: list[str] | None, seconds: float, warn: Callable[[str], None]) -> Turns:
    return read_turns(path, recording=recording, seconds=seconds, warn=warn, max_talkers=None)


def _obstacle(request: Request, case: Case, n_sources: int, early: bool) -> str | None:
    """Why the case must be skipped, where its list of files already tells."""
    if not n_sources or (early and not case.references):
        return f"the dataset has no {'early images' if early else 'true sources'} for it."
    if n_sources > MAX_SOURCES:
        return f"it has {n_sources} true sources, and at most {MAX_SOURCES} can be separated."
    if request.needs_filters and not case.filters:
        return "the method needs the mixing filters, and the dataset has none."
    if request.recording.turns is False and not case.references:
        return "the dataset has only its turns, and recording.turns is off."
    return None


def _job(options: RunOptions, request: Request, case: Case, n_sources: int, folder: Path) -> Job:
    if not request.at_own_microphones:  # There, the microphones set the number.
        request = dataclasses.replace(request, n_sources=request.n_sources or n_sources)
    if request.needs_filters:
        return options.job(case.inputs, folder, request, case.references, case.filters, case.dry)
    if case.turns and request.recording.turns is None:
        request = dataclasses.replace(request, config=merge(request.config, {"recording": {"turns": True}}))
    return options.job(case.inputs, folder, request, case.references)


def _with_fitting_advice(outcome: Outcome, options: RunOptions) -> Outcome:
    """Errors are worded for `bss separate`. Here some of its options are absent, or set by the dataset."""
    if not outcome.error:
        return outcome
    unfit = _OPTIONS_OF_SEPARATE + (("--sources",) if options.sources is None else ())
    cause, *advice = re.split(r"(?<=\.) (?=[A-Z])", outcome.error)
    for sentence in advice:
        choices = sentence.removesuffix(".").split(", or ")
        kept = ", or ".join(choice for choice in choices if not any(name in choice for name in unfit))
        cause += f" {kept[0].upper()}{kept[1:]}." if kept else ""
    return dataclasses.replace(outcome, error=cause)


def _conclude(
    contender: Contender, case: Case, outcome: Outcome, tolerance: Tolerance, said: set[str]
) -> Trial:
    trial = Trial(contender, case, "skipped", outcome.error, seed=outcome.job.request.seed)
    if outcome.status == "unsuitable":
        return trial
    announce(outcome, f"{contender.title} on {case.name}")
    if outcome.metrics is None:
        return dataclasses.replace(trial, status="failed")
    warnings: list[str] = []
    metrics = outcome.metrics | {"turn_scores": _turn_scores(case, outcome, tolerance, warnings.append)}
    for warning in sorted(set(warnings) - said):
        log.warning("%s: %s", case.name, warning)
    said.update(warnings)
    return dataclasses.replace(trial, status="done", folder=outcome.job.folder, metrics=metrics)


def _turn_scores(
    case: Case, outcome: Outcome, tolerance: Tolerance, warn: Callable[[str], None]
) -> Json | None:
    """From the file that was written, so that a resumed result is held against the present truth."""
    written = next((path for path in outcome.paths if path.suffix == ".rttm"), None)
    if not (case.turns and written and outcome.metrics):
        return None
    seconds = outcome.metrics["samples"] / outcome.metrics["sample_rate"]
    found = _read(written, None, seconds, lambda _: None) if written.stat().st_size else Turns(())
    try:
        truth = _read(case.turns, case.recording, seconds, warn)
        regions = read_regions(case.turns, case.uem, case.recording, warn)
        return dataclasses.asdict(score_turns(truth, found, regions, tolerance))
    except BssError as error:
        warn(f"its turns are not scored: {error}")
        return None
