"""The steps of `bss evaluate`: from a dataset to cases, and from cases to trials."""

import dataclasses
import math
import os
import re
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from bss_cli.audio.labels import read_turns
from bss_cli.batch.inputs import AUDIO_SUFFIXES
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.naming import result_folders
from bss_cli.batch.results import is_result_folder
from bss_cli.cli.options import RunOptions, announce
from bss_cli.config import merge
from bss_cli.errors import BssError, ConfigError
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.datasets.layouts import find_cases, turns_beside
from bss_cli.evaluation.datasets.manifest import read_manifest
from bss_cli.evaluation.datasets.search import dataset_files
from bss_cli.evaluation.datasets.truth import early_images
from bss_cli.evaluation.metrics.diarization import score_turns
from bss_cli.evaluation.reports.trial import Contender, Json, Trial
from bss_cli.messages import log
from bss_cli.methods.registry import MAX_SOURCES
from bss_cli.separation.request import Request
from bss_cli.turns import Turns

_MANIFEST = "manifest.csv"
_OPTIONS_OF_SEPARATE = ("--merge", "--reference", "--filter ", "--rttm", "--track", "--name")


def read_dataset(dataset: Path, out: Path, *, early: bool = False) -> list[Case]:
    """The cases of a manifest, or of a folder in any known layout. `early` swaps in the early images."""
    manifest = dataset / _MANIFEST if dataset.is_dir() else dataset
    if dataset.is_file() and dataset.suffix.lower() in AUDIO_SUFFIXES:
        raise ConfigError(
            f"{dataset} is a recording, not a dataset. Name the folder that holds it and its true sources, "
            "or use `bss separate`, which scores against each --reference."
        )
    if dataset.is_dir() and not manifest.is_file():
        cases = _search(dataset, out)
    else:
        listed = read_manifest(manifest)
        cases = [dataclasses.replace(one, turns=one.turns or turns_beside(one.mixture)) for one in listed]
    return _with_early_references(cases, dataset) if early else cases


def _search(dataset: Path, out: Path) -> list[Case]:
    results, problems = Path(os.path.realpath(out)), list[str]()
    files = dataset_files(
        dataset, AUDIO_SUFFIXES, lambda folder: folder == results or is_result_folder(folder), problems.append
    )
    cases = find_cases(dataset, files)
    for problem in problems:
        log.warning("%s", problem)
    if not any(case.references or case.turns for case in cases):
        raise BssError(
            f"{dataset} holds no mixture with its true sources. Expected NAME_mix.wav beside NAME_sim_1.wav, "
            "folders that each hold mix.wav and its sources, folders mix/ s1/ s2/, recordings with RTTM "
            "files, or a CSV manifest. Without any truth, use `bss separate`."
        )
    return cases


def _with_early_references(cases: Sequence[Case], dataset: Path) -> list[Case]:
    early = [case.early or early_images(case.references) for case in cases]
    if not any(early):
        raise BssError(
            f"{dataset} holds no early images, such as NAME_early_1.wav beside NAME_sim_1.wav. "
            "Drop --early, or make them with `bss simulate --early`."
        )
    return [dataclasses.replace(case, references=own) for case, own in zip(cases, early, strict=True)]


def run_trials(
    options: RunOptions, requests: Mapping[str, Request], cases: Sequence[Case], out: Path, *, early: bool
) -> Generator[Trial, None, None]:
    """Try every request on every case, and yield the trials case by case."""
    contenders = {label: Contender(label, one.config, one.oracle) for label, one in requests.items()}
    folders = {label: result_folders([case.mixture for case in cases], out / label) for label in requests}
    plan: list[tuple[Contender, Case, Job | str]] = []
    for k, listed in enumerate(cases):
        case, n_sources = _counted(listed)
        for label, request in requests.items():
            obstacle = _obstacle(request, case, n_sources, early)
            step = obstacle or _job(options, request, case, n_sources, folders[label][k])
            plan.append((contenders[label], case, step))
    said: set[str] = set()
    with closing(options.run([step for *_, step in plan if isinstance(step, Job)])) as outcomes:
        for contender, case, step in plan:
            if isinstance(step, Job):
                yield _conclude(contender, case, _with_fitting_advice(next(outcomes), options), said)
            else:
                yield Trial(contender, case, "skipped", step)


def _counted(case: Case) -> tuple[Case, int]:
    """The case, without its turns if they cannot be read, and its number of sources."""
    n_talkers = 0
    if case.turns:
        try:
            turns = read_turns(
                case.turns,
                recording=_recording(case),
                seconds=math.inf,
                warn=lambda _: None,
                max_talkers=None,
            )
            n_talkers = len(turns.names)
        except BssError as error:
            log.warning("%s: its turns are not scored: %s", case.name, error)
            case = dataclasses.replace(case, turns=None)
    return case, len(case.references) or n_talkers


def _recording(case: Case) -> list[str]:
    """What an RTTM file calls the mixture. A plain `mix` may go by its folder."""
    return [case.mixture.stem, case.mixture.absolute().parent.name]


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
        return options.job([case.mixture], folder, request, case.references, case.filters, case.dry)
    if case.turns and request.recording.turns is None:
        request = dataclasses.replace(request, config=merge(request.config, {"recording": {"turns": True}}))
    return options.job([case.mixture], folder, request, case.references)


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


def _conclude(contender: Contender, case: Case, outcome: Outcome, said: set[str]) -> Trial:
    if outcome.status == "unsuitable":
        return Trial(contender, case, "skipped", outcome.error)
    announce(outcome, f"{contender.title} on {case.name}")
    if outcome.metrics is None:
        return Trial(contender, case, "failed", outcome.error)
    warnings: list[str] = []
    metrics = outcome.metrics | {"turn_scores": _turn_scores(case, outcome, warnings)}
    for warning in sorted(set(warnings) - said):
        log.warning("%s: %s", case.name, warning)
    said.update(warnings)
    return Trial(contender, case, "done", None, outcome.job.folder, metrics)


def _turn_scores(case: Case, outcome: Outcome, warnings: list[str]) -> Json | None:
    """From the file that was written, so that a resumed result is held against the present truth."""
    written = next((path for path in outcome.paths if path.suffix == ".rttm"), None)
    if not (case.turns and written and outcome.metrics):
        return None
    seconds = outcome.metrics["samples"] / outcome.metrics["sample_rate"]
    try:
        truth = read_turns(
            case.turns, recording=_recording(case), seconds=seconds, warn=warnings.append, max_talkers=None
        )
    except BssError as error:
        warnings.append(f"its turns are not scored: {error}")
        return None
    found = Turns(())
    if written.stat().st_size:
        found = read_turns(written, recording=outcome.job.stem, seconds=seconds, warn=lambda _: None)
    return dataclasses.asdict(score_turns(truth, found))
