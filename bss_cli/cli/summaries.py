"""The files that sum up `bss evaluate`. Each replaces only what an earlier evaluation wrote."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path

from bss_cli.batch.results import to_json
from bss_cli.errors import BssError, import_extra
from bss_cli.evaluation.reports import typeset
from bss_cli.evaluation.reports.files import remove_own, write_own
from bss_cli.evaluation.reports.spreadsheet import opens_like, results_csv, sources_csv, summary_csv
from bss_cli.evaluation.reports.trial import Json, Trial
from bss_cli.messages import log
from bss_cli.runtime.parallel import Workers

_REPORT, _SOURCES = "report.html", "sources.csv"


def write_summary(summary: Json, trials: Sequence[Trial], out: Path) -> None:
    remove_own(out / _REPORT, _is_report)  # An earlier run's would contradict the new files.
    write_own(out / "summary.json", to_json(summary, indent=2) + "\n", _is_summary)
    for name, table in {"summary.csv": summary_csv(summary), "results.csv": results_csv(summary)}.items():
        write_own(out / name, table, functools.partial(opens_like, table))
    if sources := sources_csv(trials):
        write_own(out / _SOURCES, sources, _is_sources)
    else:
        remove_own(out / _SOURCES, _is_sources)
    for name, text in {"table.md": typeset.markdown(summary), "table.tex": typeset.latex(summary)}.items():
        write_own(out / name, text, lambda opening: typeset.MARK in opening.partition("\n")[0])


def write_report(summary: Json, trials: Sequence[Trial], out: Path, workers: Workers) -> None:
    try:
        for module in ("jinja2", "matplotlib"):
            import_extra(module, "report", _REPORT)
    except BssError as error:
        log.warning("%s", error)
        return
    from bss_cli.evaluation.reports.report import render_report

    page = write_own(out / _REPORT, render_report(summary, trials, out, workers), _is_report)
    log.info("To see and hear the results, open %s", page)


def _is_report(opening: str) -> bool:
    return "<title>bss: " in opening and ", evaluated by bss " in opening


def _is_sources(opening: str) -> bool:
    return opening.startswith("mixture,method,oracle,seed,source,reference,")


def _is_summary(opening: str) -> bool:
    return re.findall(r'^  "(\w+)":', opening, re.MULTILINE)[:3] == ["format", "version", "dataset"]
