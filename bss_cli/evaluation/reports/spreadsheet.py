"""A summary as CSV, in which names stay text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from bss_cli.evaluation.metrics.scoring import MEASURES
from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json, Trial

# A spreadsheet would run text that starts so as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
# Some programs read columns by their place, so these come after all that the first release wrote.
_LAST_COLUMNS = ("stoi", "der", "sources", "true_sources", "missed_sources", "miscounted")
_LATEST_COLUMNS = ("worst_sdr", "seed_sd", "p_")


def summary_csv(summary: Json) -> str:
    """A row per method, then a row per pair of methods, which has `minus` filled in."""
    plain = ["method", "minus", "oracle", "metric", "done", "skipped", "failed", "wins"]
    plain += ["missed_sources", "miscounted", "worst_sdr", "seed_sd"]
    spreads = [
        (name, key) for name in [*ALL_MEASURES, "seconds"] for key in ("mean", "median", "low", "high")
    ]
    return _as_csv(
        [
            {name: row.get(name) for name in plain}
            | {f"{name}_{key}": (row.get(name) or {}).get(key) for name, key in spreads}
            | {
                f"{kind}_{name}": row.get(kind, {}).get(name)
                for name in ALL_MEASURES
                for kind in ("p", "p_holm")
            }
            for row in [*summary["methods"], *summary["differences"]]
        ]
    )


def results_csv(summary: Json) -> str:
    """A row for each mixture and method."""
    return _as_csv(summary["results"])


def sources_csv(trials: Sequence[Trial]) -> str | None:
    """A row for each true source, method and seed, or None if there are no true sources."""
    rows = [row for trial in trials for run in trial.runs for row in _source_rows(run)]
    return _as_csv(rows) if rows else None


def _source_rows(run: Trial) -> Iterator[Json]:
    """A source that got no output has the figures that it counts as in the means."""
    scores = run.scores
    stand_ins = {lost["reference"]: lost for lost in scores.get("missed", ())}
    for k, match in enumerate(scores.get("permutation", ())):
        yield {
            "mixture": run.case.name,
            "method": run.contender.label,
            "oracle": run.contender.oracle,
            "seed": run.seed,
            "source": k + 1,
            "reference": str(run.case.references[k]),
            "estimate": None if match is None else match + 1,
            "missed": k in stand_ins,
            "metric": scores["metric"],
            **{
                name: stand_ins.get(k, {}).get(name, (scores.get(name) or [None] * (k + 1))[k])
                for name in MEASURES
            },
        }


def opens_like(table: str, opening: str) -> bool:
    """Whether a file has this table's header, or the shorter one of an earlier release."""
    ours, theirs = (text.partition("\r\n")[0].split(",") for text in (table, opening))
    n_original = sum(not name.startswith(_LAST_COLUMNS + _LATEST_COLUMNS) for name in ours)
    return theirs == ours[: max(len(theirs), n_original)]


def _as_csv(rows: Sequence[Json]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, sorted(rows[0], key=_age))
    writer.writeheader()
    writer.writerows({key: _cell(key, value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _age(column: str) -> tuple[bool, bool]:
    return column.startswith(_LATEST_COLUMNS), column.startswith(_LAST_COLUMNS)


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    if isinstance(value, float) and column.startswith("p_"):
        return f"{value:.4g}"
    return round(value, 4) if isinstance(value, float) else value
