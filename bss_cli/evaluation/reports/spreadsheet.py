"""A summary as CSV, in which names stay text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json

# A spreadsheet would run text that starts so as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
# Some programs read columns by their place, so these come after all that the first release wrote.
_LAST_COLUMNS = ("stoi", "der", "sources", "true_sources", "missed_sources", "miscounted")


def summary_csv(summary: Json) -> str:
    """A row per method, then a row per pair of methods, which has `minus` filled in."""
    plain = ["method", "minus", "oracle", "metric", "done", "skipped", "failed", "wins"]
    plain += ["missed_sources", "miscounted"]
    spreads = [
        (name, key) for name in [*ALL_MEASURES, "seconds"] for key in ("mean", "median", "low", "high")
    ]
    return _as_csv(
        [
            {name: row.get(name) for name in plain}
            | {f"{name}_{key}": (row.get(name) or {}).get(key) for name, key in spreads}
            for row in [*summary["methods"], *summary["differences"]]
        ]
    )


def results_csv(summary: Json) -> str:
    """A row for each mixture and method."""
    return _as_csv(summary["results"])


def opens_like(table: str, opening: str) -> bool:
    """Whether a file has this table's header, or the shorter one of an earlier release."""
    ours, theirs = (text.partition("\r\n")[0].split(",") for text in (table, opening))
    n_original = sum(not name.startswith(_LAST_COLUMNS) for name in ours)
    return theirs == ours[: max(len(theirs), n_original)]


def _as_csv(rows: Sequence[Json]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, sorted(rows[0], key=lambda name: name.startswith(_LAST_COLUMNS)))
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return round(value, 4) if isinstance(value, float) else value
