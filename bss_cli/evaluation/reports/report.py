"""report.html: one page that needs no network. It links to the dataset where that lies."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path

import jinja2
import yaml

from bss_cli.evaluation.datasets.truth import early_half
from bss_cli.evaluation.metrics.scoring import MEASURES
from bss_cli.evaluation.reports import charts, sheets, spectrogram, tables
from bss_cli.evaluation.reports.files import link, numbered
from bss_cli.evaluation.reports.playable import held
from bss_cli.evaluation.reports.stamps import DIGITS
from bss_cli.evaluation.reports.trial import Json, Trial
from bss_cli.runtime.parallel import Workers, slices

SHEET_FOLDER = "report_files"
_MEASURES = [*MEASURES, "dry_sdr", "der"]


def render_report(summary: Json, trials: Sequence[Trial], out: Path, workers: Workers) -> str:
    """The page for the folder `out`, where its spectrograms and its audio go. `trials` come case by case."""
    by_case = [trials[span] for span in slices(len(trials), len(summary["methods"]))]
    contenders = [trial.contender for trial in by_case[0]]
    pictures = next(
        path for path in numbered(out / SHEET_FOLDER) if path.is_dir() or not os.path.lexists(path)
    )
    pictures.mkdir(exist_ok=True)
    mixtures = workers.map(lambda own: _mixture(own, pictures), by_case)
    _remove_unused(pictures, mixtures)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bss_cli.evaluation.reports"), autoescape=True
    )
    return environment.get_template("report.html").render(
        summary=summary,
        method_table=tables.method_table(summary, _MEASURES),
        explanations=tables.explanations(
            name for name in _MEASURES if any(row[name] for row in summary["methods"])
        ),
        difference_table=tables.difference_table(summary),
        footnotes=tables.footnotes(summary),
        omissions=tables.omissions(summary),
        charts={title: base64.b64encode(svg).decode() for title, svg in charts.draw_all(summary).items()},
        configs={one.title: yaml.safe_dump(one.config, sort_keys=False) for one in contenders},
        data={"methods": [one.title for one in contenders], "mixtures": mixtures},
    )


def _remove_unused(folder: Path, mixtures: Sequence[Json]) -> None:
    """The pictures and the audio of earlier reports, which are known by their names."""
    audio = (one["audio"] for mixture in mixtures for group in mixture["groups"] for one in group["signals"])
    used = {Path(url).stem for url in (*audio, *(mixture["sheet"] for mixture in mixtures))}
    for path in folder.glob(f"{'[0-9a-f]' * DIGITS}.*"):
        if path.stem not in used:
            path.unlink()


def _mixture(trials: Sequence[Trial], pictures: Path) -> Json:
    """What report.js shows of one case. Every group of players is in reference order."""
    case, out = trials[0].case, pictures.parent
    files: list[Path] = []

    def playable(path: Path) -> Path:
        if case.references.count(path) > 1:  # It holds a source in each channel.
            return held(pictures, path, files.count(path) + 1)
        return held(pictures, path) if any(path.parent == trial.folder for trial in trials) else path

    def group(title: str, notes: Sequence[str], captioned: Sequence[tuple[Path, str]]) -> Json:
        signals = []
        for path, caption in captioned:
            signals.append({"audio": link(playable(path), out), "caption": caption, "tile": len(files)})
            files.append(path)
        return {"title": title, "notes": notes, "signals": signals}

    names = _reference_names(case.references)
    truth = [
        (early, f"{name}, its early half") if (early := early_half(path)) else (path, name)
        for path, name in zip(case.references, names, strict=True)
    ]
    groups = [
        group("true sources and mixture", [], [*truth, (case.mixture, f"{case.mixture.name}, the mixture")])
    ]
    groups += [group(trial.contender.title, _notes(trial), _outputs(trial, names)) for trial in trials]
    return {
        "name": case.name,
        "cells": [_cell(trial) for trial in trials],
        "groups": groups,
        "sheet": link(sheets.draw_sheet(pictures, files), out),
        "tiles": len(files),
        "legend": _legend(trials),
    }


def _reference_names(paths: Sequence[Path]) -> list[str]:
    """Their files' names, with the folder or the channel where that is what tells them apart."""
    if len({path.name for path in paths}) == len(paths):
        return [path.name for path in paths]
    if len(set(paths)) == 1:
        return [f"{path.name}, channel {k}" for k, path in enumerate(paths, 1)]
    return [f"{path.parent.name}/{path.name}" for path in paths]


def _cell(trial: Trial) -> Json:
    sdr = trial.mean("sdr")
    text = tables.number(sdr) if trial.status == "done" else trial.status
    if trial.turn_scores:
        text += f" (DER {trial.turn_scores['der']:.1f}%)"
    return {"sdr": sdr, "text": text, "oracle": trial.contender.oracle}


def _notes(trial: Trial) -> list[str]:
    return trial.metrics["warnings"] if trial.status == "done" else [f"{trial.status}: {trial.reason}"]


def _outputs(trial: Trial, references: Sequence[str]) -> list[tuple[Path, str]]:
    """A trial's files and their captions: first those matched with a reference, then any others."""
    if trial.folder is None:
        return []
    audio = (name for name in trial.metrics["files"] if name.startswith(("source_", "noise.")))
    paths = {Path(name).stem: trial.folder / name for name in audio}
    matched = []
    for k, match in enumerate(trial.scores.get("permutation", ())):
        if match is not None:
            path = paths.pop(f"source_{match + 1}")
            figures = (
                f"{name.upper()} {tables.number(trial.scores[name][k])}" for name in ("sdr", "sir", "sar")
            )
            matched.append((path, f"{path.stem} as {references[k]}\n{', '.join(figures)}"))
    return matched + [
        (path, f"{stem}, unmatched" if trial.scores and stem != "noise" else stem)
        for stem, path in paths.items()
    ]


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
