"""report.html: one page that needs no network. It links to the audio where that lies."""

import base64
from collections.abc import Sequence
from pathlib import Path

import jinja2
import yaml

from bss_cli.evaluation.metrics.scoring import MEASURES
from bss_cli.evaluation.reports import charts, sheets, spectrogram, tables
from bss_cli.evaluation.reports.files import link
from bss_cli.evaluation.reports.trial import Json, Trial
from bss_cli.parallel import Workers, slices

SHEET_FOLDER = "report_files"


def render_report(summary: Json, trials: Sequence[Trial], out: Path, workers: Workers) -> str:
    """The page for the folder `out`, where its spectrograms are written. `trials` come case by case."""
    by_case = [trials[span] for span in slices(len(trials), len(summary["methods"]))]
    contenders = [trial.contender for trial in by_case[0]]
    (out / SHEET_FOLDER).mkdir(exist_ok=True)
    mixtures = workers.map(lambda own: _mixture(own, out), by_case)
    sheets.remove_other_sheets(out / SHEET_FOLDER, {Path(mixture["sheet"]).name for mixture in mixtures})

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bss_cli.evaluation.reports"), autoescape=True
    )
    return environment.get_template("report.html").render(
        summary=summary,
        method_table=tables.method_table(summary, [*MEASURES, "dry_sdr"]),
        difference_table=tables.difference_table(summary),
        footnotes=tables.footnotes(summary),
        omissions=tables.omissions(summary),
        charts={title: base64.b64encode(svg).decode() for title, svg in charts.draw_all(summary).items()},
        configs={one.title: yaml.safe_dump(one.config, sort_keys=False) for one in contenders},
        data={"methods": [one.title for one in contenders], "mixtures": mixtures},
    )


def _mixture(trials: Sequence[Trial], out: Path) -> Json:
    """What report.js shows of one case. Every group of players is in reference order."""
    case = trials[0].case
    files: list[Path] = []

    def group(title: str, notes: Sequence[str], captioned: Sequence[tuple[Path, str]]) -> Json:
        signals = [
            {"audio": link(path, out), "caption": caption, "tile": tile}
            for tile, (path, caption) in enumerate(captioned, len(files))
        ]
        files.extend(path for path, _ in captioned)
        return {"title": title, "notes": notes, "signals": signals}

    truth = [(path, f"reference {k}") for k, path in enumerate(case.references, 1)]
    groups = [group("true sources and mixture", [], [*truth, (case.mixture, "mixture")])]
    groups += [group(trial.contender.title, _notes(trial), _outputs(trial)) for trial in trials]
    return {
        "name": case.name,
        "cells": [_cell(trial) for trial in trials],
        "groups": groups,
        "sheet": link(sheets.draw_sheet(out / SHEET_FOLDER, files), out),
        "tiles": len(files),
        "legend": _legend(trials),
    }


def _cell(trial: Trial) -> Json:
    sdr = trial.mean("sdr")
    text = tables.number(sdr) if trial.status == "done" else trial.status
    return {"sdr": sdr, "text": text, "oracle": trial.contender.oracle}


def _notes(trial: Trial) -> list[str]:
    return trial.metrics["warnings"] if trial.status == "done" else [f"{trial.status}: {trial.reason}"]


def _outputs(trial: Trial) -> list[tuple[Path, str]]:
    """A trial's files and their captions: first those matched with a reference, then any others."""
    if trial.folder is None:
        return []
    paths = {Path(name).stem: trial.folder / name for name in trial.metrics["files"] if "source_" in name}
    matched = []
    for k, match in enumerate(trial.scores["permutation"]):
        if match is not None:
            path = paths.pop(f"source_{match + 1}")
            figures = (
                f"{name.upper()} {tables.number(trial.scores[name][k])}" for name in ("sdr", "sir", "sar")
            )
            matched.append((path, f"{path.stem} as reference {k + 1}\n{', '.join(figures)}"))
    return matched + [(path, f"{stem}, unmatched") for stem, path in paths.items()]


def _legend(trials: Sequence[Trial]) -> str:
    metrics = next((trial.metrics for trial in trials if trial.metrics), None)
    if metrics is None:
        return ""
    rate = metrics["sample_rate"]
    return (
        f"{metrics['samples'] / rate:.1f} s at {rate} Hz. Spectrograms show the first channel from 0 to "
        f"{spectrogram.top_frequency(rate):.0f} Hz, on one scale of {spectrogram.RANGE_DB} dB. "
        "Click one to play from there."
    )
