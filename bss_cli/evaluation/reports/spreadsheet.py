"""A summary as CSV, in which names stay text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json

# A spreadsheet would run text that starts so as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def summary_csv(summary: Json) -> str:
    """A row per method, then a row per pair of methods, which has `minus` filled in."""
    plain = ["method", "minus", "oracle", "metric", "done", "skipped", "failed", "wins"]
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


def _as_csv(rows: Sequence[Json]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return round(value, 4) if isinstance(value, float) else value
