"""The steps of `bss evaluate`: from a dataset to cases, to trials, to the files that sum them up."""

import dataclasses
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from bss_cli.batch.inputs import find_inputs
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.naming import result_folders
from bss_cli.batch.results import to_json
from bss_cli.cli.options import RunOptions, announce
from bss_cli.errors import BssError, import_extra
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.datasets.layouts import find_cases
from bss_cli.evaluation.datasets.manifest import read_manifest
from bss_cli.evaluation.reports.spreadsheet import results_csv, summary_csv
from bss_cli.evaluation.reports.trial import Contender, Json, Trial
from bss_cli.messages import log
from bss_cli.methods.registry import MAX_SOURCES
from bss_cli.parallel import Workers
from bss_cli.separation.request import Request

_MANIFEST = "manifest.csv"
_REPORT = "report.html"


def read_dataset(dataset: Path, out: Path) -> list[Case]:
    """The cases of a manifest, or of a folder in any known layout."""
    if not dataset.is_dir():
        return read_manifest(dataset)
    if (dataset / _MANIFEST).is_file():
        return read_manifest(dataset / _MANIFEST)
    problems: list[str] = []
    cases = find_cases(dataset, find_inputs([dataset], out, problems.append))
    if not any(case.references for case in cases):
        raise BssError(
            f"{dataset} holds no mixture with its true sources. Expected NAME_mix.wav beside NAME_sim_1.wav, "
            "folders that each hold mix.wav and its sources, folders mix/ s1/ s2/, or a CSV manifest. "
            "Without true sources, use `bss separate`."
        )
    for problem in problems:
        log.warning("%s", problem)
    return cases


def run_trials(
    options: RunOptions, requests: Mapping[str, Request], cases: Sequence[Case], out: Path
) -> Generator[Trial, None, None]:
    """Try every request on every case, and yield the trials case by case."""
    contenders = {label: Contender(label, one.config, one.oracle) for label, one in requests.items()}
    folders = {label: result_folders([case.mixture for case in cases], out / label) for label in requests}
    plan = [
        (contenders[label], case, _obstacle(request, case) or _job(options, request, case, folders[label][k]))
        for k, case in enumerate(cases)
        for label, request in requests.items()
    ]
    with closing(options.run([step for *_, step in plan if isinstance(step, Job)])) as outcomes:
        for contender, case, step in plan:
            if isinstance(step, Job):
                yield _conclude(contender, case, next(outcomes))
            else:
                yield Trial(contender, case, "skipped", step)


def _obstacle(request: Request, case: Case) -> str | None:
    """Why the case must be skipped, where its list of files already tells."""
    if not case.references:
        return "the dataset has no true sources for it."
    if len(case.references) > MAX_SOURCES:
        return f"it has {len(case.references)} true sources, and at most {MAX_SOURCES} can be separated."
    if request.needs_filters and not case.filters:
        return "the method needs the mixing filters, and the dataset has none."
    return None


def _job(options: RunOptions, request: Request, case: Case, folder: Path) -> Job:
    request = dataclasses.replace(request, n_sources=request.n_sources or len(case.references))
    if request.needs_filters:
        return options.job([case.mixture], folder, request, case.references, case.filters, case.dry)
    return options.job([case.mixture], folder, request, case.references)


def _conclude(contender: Contender, case: Case, outcome: Outcome) -> Trial:
    if outcome.status == "unsuitable":
        return Trial(contender, case, "skipped", outcome.error)
    announce(outcome, f"{contender.title} on {case.name}")
    if outcome.metrics is None:
        return Trial(contender, case, "failed", outcome.error)
    return Trial(contender, case, "done", None, outcome.job.folder, outcome.metrics)


def write_summary(summary: Json, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    (out / _REPORT).unlink(missing_ok=True)  # An earlier run's would contradict the new files.
    _write(out / "summary.json", to_json(summary, indent=2) + "\n")
    _write(out / "summary.csv", summary_csv(summary))
    _write(out / "results.csv", results_csv(summary))


def write_report(summary: Json, trials: Sequence[Trial], out: Path, workers: Workers) -> None:
    try:
        for module in ("jinja2", "matplotlib"):
            import_extra(module, "report", _REPORT)
    except BssError as error:
        log.warning("%s", error)
        return
    from bss_cli.evaluation.reports.report import render_report

    _write(out / _REPORT, render_report(summary, trials, out, workers))
    log.info("To see and hear the results, open %s", out / _REPORT)


def _write(path: Path, text: str) -> None:
    path.write_text(text, "utf-8", errors="backslashreplace", newline="")  # Not all file names are Unicode.
