"""Statistics over a dataset. The unit is the mixture: its sources are averaged first."""

import functools
import itertools
import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bss_cli.arrays import Real
from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json, Trial
from bss_cli.version import __version__

SUMMARY_FORMAT = 1
RESAMPLES = 2000
CONFIDENCE = 0.95


def summarise(dataset: Path, trials: Sequence[Trial], *, early: bool = False) -> Json:
    """The content of summary.json. Every contender has a trial of each case, in the same order."""
    by_label: dict[str, list[Trial]] = {}
    for trial in trials:
        by_label.setdefault(trial.contender.label, []).append(trial)
    columns = list(by_label.values())
    return {
        "format": SUMMARY_FORMAT,
        "version": __version__,
        "dataset": str(dataset),
        "early": early,
        "mixtures": len(columns[0]),
        "methods": [_describe(column) for column in columns],
        "differences": [_compare(later, earlier) for earlier, later in itertools.combinations(columns, 2)],
        "results": [_result(trial) for trial in trials],
    }


def spread(values: Sequence[float | None]) -> Json | None:
    """Mean, median, and the mean's percentile bootstrap interval, which needs two values or more."""
    known = [value for value in values if value is not None]
    if not known:
        return None
    low = high = None
    if len(known) > 1:
        means = _resampling(len(known)) @ known
        low, high = np.quantile(means, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist()
    return {"mean": statistics.fmean(known), "median": statistics.median(known), "low": low, "high": high}


@functools.lru_cache(maxsize=2)
def _resampling(n_values: int) -> Real:
    """(resamples, values): each value's share in each draw. All measures and methods use the same draws."""
    return np.random.default_rng(0).multinomial(n_values, [1 / n_values] * n_values, RESAMPLES) / n_values


def _describe(trials: Sequence[Trial]) -> Json:
    contender = trials[0].contender
    done = [trial for trial in trials if trial.status == "done"]
    return {
        "method": contender.label,
        "oracle": contender.oracle,
        "metric": _metric(done),
        "done": len(done),
        "skipped": sum(trial.status == "skipped" for trial in trials),
        "failed": sum(trial.status == "failed" for trial in trials),
        "unscored_sources": sum(trial.scores.get("sdr", []).count(None) for trial in done),
        "missed_sources": sum(len(trial.scores.get("missed", ())) for trial in done),
        "miscounted": sum(trial.true_sources not in (None, trial.metrics.get("sources")) for trial in done),
        **{measure: spread([trial.mean(measure) for trial in done]) for measure in ALL_MEASURES},
        "seconds": spread([trial.metrics["seconds"]["solve"] for trial in done]),
        "config": contender.config,
    }


def _compare(first: Sequence[Trial], second: Sequence[Trial]) -> Json:
    """First minus second, over the mixtures that both separated."""
    pairs = [(a, b) for a, b in zip(first, second, strict=True) if a.status == b.status == "done"]

    def differences(measure: str) -> list[float]:
        means = [(a.mean(measure), b.mean(measure)) for a, b in pairs]
        return [a - b for a, b in means if a is not None and b is not None]

    return {
        "method": first[0].contender.label,
        "minus": second[0].contender.label,
        "oracle": first[0].contender.oracle or second[0].contender.oracle,
        "metric": _metric([a for a, _ in pairs]),
        "done": len(pairs),
        "wins": sum(difference > 0 for difference in differences("sdr")),
        **{measure: spread(differences(measure)) for measure in ALL_MEASURES},
    }


def _metric(trials: Sequence[Trial]) -> str | None:
    return " and ".join(sorted({trial.scores["metric"] for trial in trials if trial.scores})) or None


def _result(trial: Trial) -> Json:
    return {
        "mixture": trial.case.name,
        "method": trial.contender.label,
        "oracle": trial.contender.oracle,
        "status": trial.status,
        "reason": trial.reason,
        "metric": trial.scores.get("metric"),
        **{measure: trial.mean(measure) for measure in ALL_MEASURES},
        "seconds": trial.metrics.get("seconds", {}).get("solve"),
        "folder": trial.folder and str(trial.folder),
        "sources": trial.metrics.get("sources"),
        "true_sources": trial.true_sources,
    }
