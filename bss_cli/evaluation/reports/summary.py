"""Statistics over a dataset. The unit is the mixture: its sources are averaged first."""

import dataclasses
import functools
import itertools
import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bss_cli.arrays import Real
from bss_cli.evaluation.metrics.diarization import Tolerance
from bss_cli.evaluation.reports.significance import holm, paired_p
from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json, Trial
from bss_cli.version import __version__

SUMMARY_FORMAT = 1
RESAMPLES = 2000
CONFIDENCE = 0.95


def summarise(
    dataset: Path, trials: Sequence[Trial], *, early: bool = False, tolerance: Tolerance | None = None
) -> Json:
    """The content of summary.json. Every contender has a trial of each case, in the same order."""
    by_label: dict[str, list[Trial]] = {}
    for trial in trials:
        by_label.setdefault(trial.contender.label, []).append(trial)
    columns = list(by_label.values())
    differences = [_compare(later, earlier) for earlier, later in itertools.combinations(columns, 2)]
    _correct(differences)
    return {
        "format": SUMMARY_FORMAT,
        "version": __version__,
        "dataset": str(dataset),
        "early": early,
        "seeds": sorted({run.seed for trial in trials for run in trial.runs}),
        **dataclasses.asdict(tolerance or Tolerance()),
        "mixtures": len(columns[0]),
        "methods": [_describe(column) for column in columns],
        "differences": differences,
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
    runs = [run for trial in done for run in trial.runs]
    return {
        "method": contender.label,
        "oracle": contender.oracle,
        "metric": _metric(done),
        "done": len(done),
        "skipped": sum(trial.status == "skipped" for trial in trials),
        "failed": sum(trial.status == "failed" for trial in trials),
        "unscored_sources": sum(run.scores.get("sdr", []).count(None) for run in runs),
        "missed_sources": sum(len(run.scores.get("missed", ())) for run in runs),
        "miscounted": sum(any(map(_is_miscounted, trial.runs)) for trial in done),
        **{measure: spread([trial.mean(measure) for trial in done]) for measure in ALL_MEASURES},
        "seconds": spread(
            [statistics.fmean(run.metrics["seconds"]["solve"] for run in trial.runs) for trial in done]
        ),
        "worst_sdr": min((sdr for trial in done if (sdr := trial.mean("sdr")) is not None), default=None),
        "seed_sd": _between_seeds(done),
        "config": contender.config,
    }


def _is_miscounted(run: Trial) -> bool:
    return run.true_sources not in (None, run.metrics.get("sources"))


def _between_seeds(trials: Sequence[Trial]) -> float | None:
    """The standard deviation of the dataset's mean SDR, from one seed to the next."""
    rows = [[run.mean("sdr") for run in trial.runs] for trial in trials if trial.repeats]
    scored = np.array([row for row in rows if None not in row], float)
    return float(scored.mean(axis=0).std(ddof=1)) if len(scored) else None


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
        "p": {measure: p for measure in ALL_MEASURES if (p := paired_p(differences(measure))) is not None},
        "p_holm": {},
    }


def _correct(differences: Sequence[Json]) -> None:
    """Fill in `p_holm`. For each measure, all pairs of methods are one family of tests."""
    for measure in ALL_MEASURES:
        if tested := [row for row in differences if measure in row["p"]]:
            for row, adjusted in zip(tested, holm([row["p"][measure] for row in tested]), strict=True):
                row["p_holm"][measure] = adjusted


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
