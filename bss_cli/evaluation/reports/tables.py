"""Scores and summaries as rows of text, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from bss_cli.evaluation.metrics.scoring import MEASURES, Scores, mean_score
from bss_cli.evaluation.reports.summary import CONFIDENCE
from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json, marked
from bss_cli.messages import plain

Table = list[list[str]]  # The headings come first.

MISSING = "-"
_INTERVAL = f"{CONFIDENCE:.0%} interval"
_NAMES_LISTED = 3
_MEANINGS = {
    "sdr": "Signal to distortion ratio: the true source against all that is wrong in its estimate. "
    "It is the main figure. At 0 dB the two are equally loud, and at 10 dB the error has a tenth the power.",
    "sdr_improvement": "How much higher the SDR is than that of the mixture as it was recorded.",
    "isr": "Image to spatial distortion ratio: how well the source keeps its tone and its place.",
    "sir": "Signal to interference ratio: the source against what is left of the other sources.",
    "sar": "Signal to artefacts ratio: the sources against all else, such as noise and processing sounds.",
    "si_sdr": "Scale-invariant SDR, which forgives a wrong level and nothing else.",
    "si_sdr_improvement": "How much higher the SI-SDR is than that of the mixture.",
    "stoi": "Short-time objective intelligibility, from 0 to 1. It predicts how well speech is understood.",
    "stoi_improvement": "How much higher the STOI is than that of the mixture.",
    "dry_sdr": "The SDR of a known-filter method's dry outputs, against the sources as they were played.",
    "der": "Diarization error rate: talking time that is missed, made up or given to the wrong talker, "
    "in percent of the true talking time. Lower is better.",
}


def score_table(scores: Scores, references: Sequence[str], estimates: Sequence[str]) -> Table:
    """A row for each reference and the estimate matched with it, then the means."""
    pairs = [
        f"{reference} <- {MISSING if match is None else estimates[match]}"
        for reference, match in zip(references, scores.permutation, strict=True)
    ]
    columns = [["reference <- estimate", *pairs, "mean"]]
    for name, heading in MEASURES.items():
        values = getattr(scores, name)
        if (mean := mean_score(scores.as_json(), name)) is not None:
            columns.append([heading, *(figure(name, value) for value in [*values, mean])])
    return [list(row) for row in zip(*columns, strict=True)]


def method_table(summary: Json, measures: Sequence[str]) -> Table:
    """A row for each method: its SDR in full, then the means of those `measures` that any method has."""
    methods = summary["methods"]
    others = [name for name in measures if name != "sdr" and any(row[name] for row in methods)]
    counts = ["done", "skipped", "failed"]
    return [
        ["method", "SDR", _INTERVAL, "median", *(ALL_MEASURES[name] for name in others), "seconds", *counts],
        *(
            [
                marked(row["method"], row["oracle"]),
                *_spread_cells(row["sdr"]),
                *(figure(name, row[name] and row[name]["mean"]) for name in others),
                number(row["seconds"] and row["seconds"]["median"]),
                *(str(row[name]) for name in counts),
            ]
            for row in methods
        ),
    ]


def sdr_columns(summary: Json) -> list[list[str]]:
    """How far the SDR can be trusted: each column's heading, then a cell for each method."""
    methods = summary["methods"]
    columns = [
        [_INTERVAL, *(_spread_cells(row["sdr"])[1] for row in methods)],
        ["SD of seeds", *(number(row["seed_sd"]) for row in methods)],
        ["worst", *(number(row["worst_sdr"]) for row in methods)],
    ]
    return [column for column in columns if set(column[1:]) != {MISSING}]


def difference_table(summary: Json) -> Table:
    """Each method against the first that shares a mixture with it. The files hold every pair.

    It goes by the SDR or, for a corpus that has only turns, by the DER.
    """
    titles = {row["method"]: marked(row["method"], row["oracle"]) for row in summary["methods"]}
    measure = "sdr" if any(row["sdr"] for row in summary["differences"]) else "der"
    rows: dict[str, list[str]] = {}
    for row in summary["differences"]:
        if row[measure]:
            pair = f"{titles[row['method']]} - {titles[row['minus']]}"
            wins = [f"{row['wins']}/{row['done']}"] * (measure == "sdr")
            p = row["p_holm"].get(measure)
            rows.setdefault(row["method"], [pair, *_spread_cells(row[measure], "+"), *wins, _probability(p)])
    headings = [
        "paired difference",
        ALL_MEASURES[measure],
        _INTERVAL,
        "median",
        *["wins"] * (measure == "sdr"),
        "p",
    ]
    return [headings, *rows.values()] if rows else []


def _probability(p: float | None) -> str:
    return MISSING if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def footnotes(summary: Json, *, with_seconds: bool = True) -> list[str]:
    """What a reader must know before comparing the rows."""
    methods = [row for row in summary["methods"] if row["done"]]
    metrics = sorted({result["metric"] for result in summary["results"]} - {None})
    notes = []
    if metrics:
        seconds = " Seconds: median solving time." * with_seconds
        notes.append(f"Means over mixtures, in dB by {' and '.join(metrics)}.{seconds}")
    if len(summary["seeds"]) > 1:
        notes.append(f"A mixture's figure is its mean over {len(summary['seeds'])} seeds.")
    if n_tests := sum(bool(row["p"]) for row in summary["differences"]):
        corrected = f", with Holm's correction for all {n_tests} pairs" * (n_tests > 1)
        notes.append(f"p is from Wilcoxon's two-sided signed-rank test over the mixtures{corrected}.")
    if len(metrics) > 1:
        notes.append("Some mixtures are scored as images and some as sources, so the means mix two measures.")
    if any(row["dry_sdr"] for row in methods):
        notes.append("Dry scores hold the dry outputs against the dry sources, by bss_eval_sources.")
    if summary["early"]:
        notes.append("The true sources are the early images, so late reverberation counts as error.")
    if any(row["der"] for row in methods):
        overlap = "without overlap" if summary["skip_overlap"] else "with overlap"
        collar = (
            f"a collar of {summary['collar'] / 2:g} s on either side" if summary["collar"] else "no collar"
        )
        notes.append(f"DER is the diarization error, {overlap} and with {collar}. Lower is better.")
    separated = defaultdict(set)
    for result in summary["results"]:
        if result["status"] == "done":
            separated[result["method"]].add(result["mixture"])
    if len(set(map(frozenset, separated.values()))) > 1:
        notes.append("Some methods lack mixtures, so only the paired differences compare like with like.")
    if any(row["oracle"] for row in methods):
        notes.append("Oracle rows read the true sources. They are bounds, not blind results.")
    return notes + [f"{row['method']}: {note}." for row in methods for note in _counting_notes(row)]


def _counting_notes(row: Json) -> Iterator[str]:
    if row["miscounted"]:
        yield f"the number of sources is not the true one in {row['miscounted']} of {row['done']} mixtures"
    if row["missed_sources"]:
        yield (
            f"sources that got no output ({row['missed_sources']}) count in the means as silence, "
            "or as the mixture if that is worse"
        )
    if n_silent := row["unscored_sources"] - row["missed_sources"]:
        yield f"the means leave out the sources that have no score ({n_silent})"


def omissions(summary: Json) -> list[str]:
    """A line for each reason why a method skipped or failed, with the first mixtures that it holds for."""
    groups = defaultdict(list)
    for row in summary["results"]:
        if row["reason"]:
            groups[marked(row["method"], row["oracle"]), row["status"], row["reason"]].append(row["mixture"])
    lines = []
    for (title, status, reason), names in sorted(groups.items(), key=lambda group: group[0][:2]):
        more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
        verb = "failed on" if status == "failed" else status
        lines.append(f"{title} {verb} {', '.join(names[:_NAMES_LISTED])}{more}: {reason}")
    return lines


def number(value: float | None, sign: str = "") -> str:
    return MISSING if value is None else f"{value:{sign}z.2f}"


def figure(measure: str, value: float | None) -> str:
    """STOI spans only 0 to 1, so it gets a third decimal."""
    return f"{value:z.3f}" if measure.startswith("stoi") and value is not None else number(value)


def _spread_cells(spread: Json | None, sign: str = "") -> list[str]:
    if spread is None:
        return [MISSING] * 3
    mean, low, high, median = (number(spread[key], sign) for key in ("mean", "low", "high", "median"))
    return [mean, MISSING if low == MISSING else f"{low} to {high}", median]


def as_text(table: Table) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    table = [list(map(plain, row)) for row in table]
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in table)


def explanations(measures: Iterable[str]) -> dict[str, str]:
    """What each of these measures means, under its heading."""
    return {ALL_MEASURES[name]: _MEANINGS[name] for name in measures}
