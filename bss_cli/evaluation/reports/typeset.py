"""A summary's tables for a paper, as LaTeX and as Markdown."""

import re
from collections.abc import Callable

from bss_cli.evaluation.reports import tables
from bss_cli.evaluation.reports.tables import Table
from bss_cli.evaluation.reports.trial import ALL_MEASURES, Json, marked
from bss_cli.messages import plain

MARK = "Written by bss evaluate"  # In the first line, by which a later run knows its own file.

_MEASURES = ("sdr_improvement", "sir", "sar", "si_sdr", "dry_sdr", "stoi", "der")
_LATEX_WORDS = {
    "\\": "backslash",
    "~": "asciitilde",
    "^": "asciicircum",
    "<": "less",
    ">": "greater",
    "|": "bar",
}
_FIGURE = re.compile(r"[-+<]?[\d.]+(?: to [-+]?[\d.]+)?")


def markdown(summary: Json) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", plain(text))

    blocks = [f"<!-- {MARK} -->"]
    for headings, *rows in _tables(summary, escaped, "**{}**".format):
        rule = [":--", *["--:"] * (len(headings) - 1)]
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows)))
    return "\n\n".join([*blocks, escaped(_caption(summary))]) + "\n"


def latex(summary: Json) -> str:
    def escaped(text: str) -> str:
        if _FIGURE.fullmatch(text):
            return text.replace("-", "$-$").replace("<", "$<$")
        text = re.sub(r"[#$%&_{}]|[\\~^<>|]", lambda found: _latex_letter(found[0]), plain(text))
        return re.sub(r"^[\[*]", r"{\g<0>}", text)  # After \\, these would be its argument.

    lines = [f"% {MARK}. It needs \\usepackage{{booktabs}}.", r"\begin{table*}", r"\centering"]
    lines.append(rf"\caption{{{escaped(_caption(summary))}}}")
    for k, table in enumerate(_tables(summary, escaped, r"\textbf{{{}}}".format)):
        headings, *rows = (" & ".join(row) + r" \\" for row in table)
        lines += [r"\par\medskip"] * k + [rf"\begin{{tabular}}{{l{'r' * (len(table[0]) - 1)}}}"]
        lines += [r"\toprule", headings, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
    return "\n".join([*lines, r"\end{table*}", ""])


def _latex_letter(letter: str) -> str:
    return rf"\text{_LATEX_WORDS[letter]}{{}}" if letter in _LATEX_WORDS else f"\\{letter}"


def _tables(summary: Json, escaped: Callable[[str], str], bold: Callable[[str], str]) -> list[Table]:
    methods = summary["methods"]
    columns = [["method", *(marked(row["method"], row["oracle"]) for row in methods)]]
    columns = [
        list(map(escaped, column))
        for column in (*columns, ["mixtures", *(str(row["done"]) for row in methods)])
    ]
    for measure in (name for name in ("sdr", *_MEASURES) if any(row[name] for row in methods)):
        means = [row[measure] and row[measure]["mean"] for row in methods]
        best = _best(summary, measure)
        cells = (escaped(tables.figure(measure, mean)) for mean in means)
        columns.append([escaped(ALL_MEASURES[measure])])
        columns[-1] += [bold(cell) if row is best else cell for row, cell in zip(methods, cells, strict=True)]
        if measure == "sdr":
            columns += [list(map(escaped, column)) for column in tables.sdr_columns(summary)]
    differences = [list(map(escaped, row)) for row in tables.difference_table(summary)]
    return [table for table in ([list(row) for row in zip(*columns, strict=True)], differences) if table]


def _best(summary: Json, measure: str) -> Json | None:
    """Among those that are no oracles and lack no mixture that another has, if they are several."""
    most = max(row["done"] for row in summary["methods"])
    rivals = [row for row in summary["methods"] if row[measure] and not row["oracle"] and row["done"] == most]
    sign = -1 if measure == "der" else 1
    return max(rivals, key=lambda row: sign * row[measure]["mean"]) if len(rivals) > 1 else None


def _caption(summary: Json) -> str:
    return " ".join(tables.footnotes(summary, with_seconds=False))
