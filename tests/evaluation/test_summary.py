import csv
import io
from pathlib import Path

import numpy as np
import pytest

from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.reports import tables, typeset
from bss_cli.evaluation.reports.significance import holm
from bss_cli.evaluation.reports.spreadsheet import results_csv, summary_csv
from bss_cli.evaluation.reports.summary import spread, summarise
from bss_cli.evaluation.reports.trial import Contender, Trial


def summary_of(columns, names="abc"):
    """`columns` holds, by method, each mixture's SDRs, or None where it was skipped."""
    trials = []
    for k, name in enumerate(names):
        for label, column in columns.items():
            who = Contender(label, {}, label == "bound"), Case(name, Path(name), ())
            metrics = {"scores": {"sdr": column[k], "metric": "bss_eval_images"}, "seconds": {"solve": 1.0}}
            trials.append(
                Trial(*who, "done", metrics=metrics) if column[k] else Trial(*who, "skipped", "why")
            )
    return summarise(Path(), trials)


def test_the_interval_is_that_of_the_mean():
    values = np.random.default_rng(1).normal(5, 2, 400).tolist()
    found, margin = spread(values), 1.96 * np.std(values) / 20
    assert [found["low"], found["high"]] == pytest.approx(
        found["mean"] + np.array([-margin, margin]), abs=0.02
    )
    assert spread([3.0, None]) == {"mean": 3, "median": 3, "low": None, "high": None}


def test_mixtures_weigh_the_same_whatever_their_number_of_sources():
    summary = summary_of({"one": [[0.0, 0.0, 0.0, 0.0], [2.0, 4.0], [9.0, None]]})
    (row,) = summary["methods"]
    assert (row["sdr"]["mean"], row["sdr"]["median"], row["unscored_sources"]) == (4, 3, 1)
    assert any("no score (1)" in note for note in tables.footnotes(summary))


def test_differences_pair_only_the_mixtures_that_both_methods_took():
    summary = summary_of({"one": [[1.0], [5.0], [90.0]], "bound": [[3.0], [4.0], None]})
    (row,) = summary["differences"]
    assert (row["method"], row["minus"], row["done"], row["wins"], row["oracle"]) == (
        "bound",
        "one",
        2,
        1,
        True,
    )
    assert row["sdr"] == {"mean": 0.5, "median": 0.5, "low": -1, "high": 2}
    assert tables.difference_table(summary)[1][:2] == ["bound (oracle) - one", "+0.50"]
    assert tables.omissions(summary) == ["bound (oracle) skipped c: why"]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1"])
def test_names_stay_text_in_a_spreadsheet_and_negative_scores_stay_numbers(name):
    summary = summary_of({name: [[-2.0]]}, [name])
    (result,), (method,) = (
        csv.DictReader(io.StringIO(write(summary))) for write in (results_csv, summary_csv)
    )
    assert result["mixture"] == method["method"] == f"'{name}"
    assert result["sdr"] == method["sdr_mean"] == "-2.0"


@pytest.mark.parametrize(("other", "is_said"), [([[1.0], [1.0], None], False), ([[1.0], None, [1.0]], True)])
def test_methods_are_said_to_lack_mixtures_only_if_they_differ(other, is_said):
    notes = tables.footnotes(summary_of({"one": [[1.0], [2.0], None], "other": other}))
    assert any("lack mixtures" in note for note in notes) == is_said


def test_holms_correction_keeps_the_order_of_the_evidence():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


def test_a_method_that_wins_on_all_eight_mixtures_is_significant_among_three():
    base = [[1.0 + k] for k in range(8)]
    summary = summary_of({"one": base, "same": base, "better": [[1.1 * sdr] for (sdr,) in base]}, "abcdefgh")
    assert [row["p"]["sdr"] for row in summary["differences"]] == pytest.approx([1, 2 / 2**8, 2 / 2**8])
    assert [row[-1] for row in tables.difference_table(summary)] == ["p", "1.000", "0.023"]
    assert list(csv.DictReader(io.StringIO(summary_csv(summary))))[-1]["p_holm_sdr"] == "0.02344"


def test_typeset_tables_escape_names_and_never_call_an_oracle_best():
    summary = summary_of({"a_b=5%|": [[-1.0], [-3.0]], "c": [[1.0], [2.0]], "bound": [[8.0], [9.0]]}, "ab")
    latex, markdown = typeset.latex(summary), typeset.markdown(summary)
    assert r"a\_b=5\%\textbar{} & 2 & $-$2.00 & $-$3.00 to $-$1.00 & $-$3.00 \\" in latex
    assert latex.count("textbf") == 1 and r"c & 2 & \textbf{1.50}" in latex
    assert r"| a\_b=5%\| | 2 | -2.00 |" in markdown and "| c | 2 | **1.50** |" in markdown
