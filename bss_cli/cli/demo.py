"""`bss demo`"""

import shutil
from pathlib import Path

import click

from bss_cli.cli.options import PATH, RunOptions, announce, complete_method

_EXAMPLE = Path(__file__).parents[1] / "demo"


@click.command()
@click.option(
    "-m", "--method", default="hva", show_default=True, metavar="NAME", shell_complete=complete_method
)
@click.option("-o", "--out", type=PATH, default="separated", show_default=True, metavar="DIR")
def demo(method: str, out: Path) -> None:
    """Separate and score a bundled example of two talkers. It needs no input and no network."""
    options = RunOptions()
    request = options.request(method, None)
    folder = out / request.method / "demo"
    job = options.job([_EXAMPLE / "mix.flac"], folder, request, sorted(_EXAMPLE.glob("source_*.flac")))
    (outcome,) = options.run([job])
    announce(outcome)
    if outcome.metrics is None:
        raise click.exceptions.Exit(1)

    scores = outcome.metrics["scores"]
    click.echo(f"Separated two talkers with {request.method}. Signal-to-distortion ratio (SDR):")
    for source, after, gain in sorted(
        zip(scores["permutation"], scores["sdr"], scores["sdr_improvement"], strict=True)
    ):
        click.echo(f"  source {source + 1}: {after - gain:z5.1f} dB before, {after:5.1f} dB after")
    mixture = shutil.copyfile(job.inputs[0], folder / "mix.flac")
    click.echo(f"Listen to the mixture, then to each talker:\n  {mixture}")
    for path in outcome.paths:
        if path.suffix == ".wav":
            click.echo(f"  {path}")
