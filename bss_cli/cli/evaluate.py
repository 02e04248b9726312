"""`bss evaluate`"""

import math
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bss_cli.cli.options import FOLDER, PATH, RunOptions, complete_method, run_options
from bss_cli.errors import ConfigError
from bss_cli.messages import log, plain

if TYPE_CHECKING:
    from bss_cli.evaluation.reports.trial import Json, Trial

# Beside the SDR. The files and the report hold the other measures, which would not fit a terminal.
_PRINTED_MEASURES = ("sdr_improvement", "sir", "sar", "dry_sdr", "stoi", "der")


@click.command()
@click.argument("dataset", type=PATH)
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    shell_complete=complete_method,
    help="A method to compare. Repeatable.  [default: auto]",
)
@click.option(
    "-c",
    "--config",
    "configs",
    multiple=True,
    type=PATH,
    metavar="FILE",
    help="YAML that names a method and its settings, to compare. Repeatable.",
)
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Try each value, in the methods that have this setting. Repeatable.",
)
@click.option(
    "-o",
    "--out",
    type=FOLDER,
    default="separated",
    show_default=True,
    metavar="DIR",
    help="Where results and summaries go.",
)
@click.option("--early", is_flag=True, help="Score against the early images, to judge --dereverb.")
@click.option(
    "--seeds",
    "n_seeds",
    type=click.IntRange(1, 1000),
    default=1,
    metavar="N",
    help="Run each with N seeds, from --seed on, and average them.",
)
@click.option(
    "--true-turns",
    multiple=True,
    type=PATH,
    metavar="PATH",
    help="RTTM and UEM files that lie outside the dataset, or their folder. Repeatable.",
)
@click.option(
    "--collar",
    type=float,
    default=0.0,
    metavar="SECONDS",
    help="Leave so much out of the DER round each edge of a true turn, half on either side.",
)
@click.option("--skip-overlap", is_flag=True, help="Leave out of the DER where several talk at once.")
@click.option("--no-report", is_flag=True, help="Leave out report.html and its spectrograms.")
@run_options
def evaluate(
    dataset: Path,
    methods: tuple[str, ...],
    configs: tuple[Path, ...],
    sweeps: tuple[str, ...],
    out: Path,
    early: bool,
    n_seeds: int,
    true_turns: tuple[Path, ...],
    collar: float,
    skip_overlap: bool,
    no_report: bool,
    **shared: Any,
) -> None:
    """Compare methods on a dataset whose true sources are known.

    DATASET is a CSV manifest, or a folder: in SiSEC naming, with a folder per mixture, or with mix/ s1/ s2/.
    It gives each mixture's number of sources, and may hold RTTM files to score the turns against. Beside the
    results, OUT gets summaries as JSON and CSV, tables as LaTeX and Markdown, and report.html.

    \b
    Examples:
      bss evaluate dataset/ -m hva -m ilrma -c mine.yaml
      bss evaluate dataset/ -m hva --sweep lambda=0,0.04,0.08,0.16
      bss evaluate manifest.csv -m ilrma -m fastmnmf --seeds 5 --resume -o results
      bss evaluate ami/ -m meeting --true-turns rttms/ --collar 0.5
    """
    from bss_cli.cli.contenders import labelled_requests
    from bss_cli.cli.datasets import read_dataset
    from bss_cli.cli.summaries import write_report, write_summary
    from bss_cli.cli.trials import run_trials
    from bss_cli.evaluation.metrics.diarization import Tolerance
    from bss_cli.evaluation.reports.summary import summarise

    options = RunOptions(**shared)
    if str(out) == "-" or (out.exists() and not out.is_dir()):
        raise ConfigError(f"results go in a folder, and {out} is not one. Name a folder with -o.")
    requests = labelled_requests(options, methods, configs, sweeps)
    if not 0 <= collar < math.inf:
        raise ConfigError(f"--collar {collar} is no length of time. Give seconds, such as 0.5.")
    cases = read_dataset(dataset, out, early=early, turns=true_turns)
    tolerance = Tolerance(collar, skip_overlap)
    if tolerance != Tolerance() and not any(case.turns for case in cases):
        log.warning("%s has no true turns, so --collar and --skip-overlap change nothing", dataset)

    trials = []
    with closing(
        run_trials(options, requests, cases, out, early=early, n_seeds=n_seeds, tolerance=tolerance)
    ) as running:
        for trial in running:
            trials.append(trial)
            for run in trial.runs if options.as_json else ():
                _print_json(run)
    summary = summarise(dataset, trials, early=early, tolerance=tolerance)
    write_summary(summary, trials, out)
    if not options.as_json:
        _print_tables(summary)
    if not no_report:
        write_report(summary, trials, out, options.workers)
    if any(trial.status == "failed" for trial in trials):
        raise click.exceptions.Exit(1)


def _print_json(trial: "Trial") -> None:
    from bss_cli.batch.results import to_json

    contender = trial.contender
    basics = {
        "input": str(trial.case.mixture),
        "method": contender.config["method"],
        "oracle": contender.oracle,
        "seed": trial.seed,
    }
    labels = {
        "mixture": trial.case.name,
        "label": contender.label,
        "folder": trial.folder and str(trial.folder),
    }
    print(
        to_json(basics | trial.metrics | labels | {"status": trial.status, "reason": trial.reason}),
        flush=True,
    )


def _print_tables(summary: "Json") -> None:
    from bss_cli.evaluation.reports import tables

    shown = (tables.method_table(summary, _PRINTED_MEASURES), tables.difference_table(summary))
    notes = [*tables.footnotes(summary), *tables.omissions(summary)]
    text = "\n\n".join([*(tables.as_text(table) for table in shown if table), "\n".join(map(plain, notes))])
    encoding = sys.stdout.encoding  # A manifest may hold names that the terminal cannot show.
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
