"""`bss demo`"""

import filecmp
import os
import shlex
import shutil
from pathlib import Path
from typing import Any

import click

from bss_cli.cli.options import FOLDER, RunOptions, announce, complete_method
from bss_cli.errors import BssError

_BUNDLE = Path(__file__).parents[1] / "demo"
_MIXTURE = _BUNDLE / "mix.flac"


@click.command()
@click.argument("example", type=click.Choice(["two-talkers", "conversation"]), default="two-talkers")
@click.option(
    "-m",
    "--method",
    metavar="NAME",
    shell_complete=complete_method,
    help="[default: hva, or meeting for the conversation]",
)
@click.option("-o", "--out", type=FOLDER, default="separated", show_default=True, metavar="DIR")
def demo(example: str, method: str | None, out: Path) -> None:
    """Separate and score a bundled example. It needs no input and no network.

    \b
    two-talkers   Two people speak at once, before two microphones. The default.
    conversation  Three people take turns beside a fan, before four microphones.
    """
    if example == "conversation":
        _conversation(method or "meeting", out)
    else:
        _two_talkers(method or "hva", out)


def _two_talkers(method: str, out: Path) -> None:
    options = RunOptions()
    request = options.request(method, None)
    folder = out / request.method / "demo"
    (outcome,) = options.run(
        [options.job([_MIXTURE], folder, request, sorted(_BUNDLE.glob("source_*.flac")))]
    )
    announce(outcome)
    if outcome.metrics is None:
        raise click.exceptions.Exit(1)

    click.echo(f"Separated two talkers with {request.method}. Signal-to-distortion ratio (SDR):")
    _print_gains(outcome.metrics["scores"])
    mixture = _mixture_in(outcome.paths[0].parent)
    click.echo(f"Listen to the mixture, then to each talker:\n  {mixture}")
    for path in outcome.paths:
        if path.suffix == ".wav":
            click.echo(f"  {path}")


def _mixture_in(folder: Path) -> Path:
    """A copy beside the sources, or the bundled file if another one has that name."""
    copy = folder / _MIXTURE.name
    if not os.path.lexists(copy):
        shutil.copyfile(_MIXTURE, copy)
    return copy if copy.is_file() and filecmp.cmp(copy, _MIXTURE, shallow=False) else _MIXTURE


def _conversation(method: str, out: Path) -> None:
    from bss_cli.cli.trials import run_trials
    from bss_cli.evaluation.reports.listening import write_listening_page
    from bss_cli.evaluation.simulation.example import write_conversation

    options = RunOptions(sources="auto", mono=True, report=True)
    request = options.request(method, None)
    case = write_conversation(out / "demo")
    (trial,) = run_trials(options, {request.method: request}, [case], out, early=False)
    if trial.status == "skipped":
        raise BssError(f"{method} cannot take this example: {trial.reason}")
    if trial.folder is None:
        raise click.exceptions.Exit(1)

    click.echo(
        f"{trial.true_sources} people talk beside a fan, and {method} found {trial.metrics['sources']}. "
        "Signal-to-distortion ratio (SDR):"
    )
    _print_gains(trial.scores)
    if trial.turn_scores:
        click.echo(f"Who spoke when, with a diarization error of {trial.turn_scores['der']:.0f}%:")
        click.echo(f"  {trial.folder / 'turns.txt'}")
    page = write_listening_page(out / "demo" / "listen.html", {trial.folder: trial.metrics})
    click.echo(f"To listen, open this in a browser:\n  {page}")
    command = ["bss", "separate", str(case.mixture), "-m", request.method, "-n", "auto", "--mono", "--report"]
    click.echo(f"For a recording of your own, change the file in:\n  {shlex.join(command)}")


def _print_gains(scores: dict[str, Any]) -> None:
    rows = zip(scores["permutation"], scores["sdr"], scores["sdr_improvement"], strict=True)
    for source, after, gain in sorted(row for row in rows if row[0] is not None):
        click.echo(f"  source {source + 1}: {after - gain:z5.1f} dB before, {after:5.1f} dB after")
