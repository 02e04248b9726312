"""`bss score`"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bss_cli.cli.options import PATH, scoring_options
from bss_cli.errors import BssError
from bss_cli.messages import log

if TYPE_CHECKING:
    from bss_cli.arrays import Real


@click.command()
@click.option(
    "-r",
    "--reference",
    "references",
    multiple=True,
    required=True,
    type=PATH,
    metavar="FILE",
    help="A true source. Repeatable.",
)
@click.option(
    "-e",
    "--estimate",
    "estimates",
    multiple=True,
    required=True,
    type=PATH,
    metavar="FILE",
    help="A separated source, in any order. Repeatable.",
)
@click.option(
    "--mixture",
    type=PATH,
    metavar="FILE",
    help="The baseline of the improvements.  [default: the sum of the images]",
)
@scoring_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def score(
    references: tuple[Path, ...],
    estimates: tuple[Path, ...],
    mixture: Path | None,
    filter_length: int,
    scorer: str,
    as_json: bool,
) -> None:
    """Score separated files, from any tool, against the true sources.

    References with several channels are scored as images, and mono ones as sources.

    \b
    Example:
      bss score -r alice.wav -r bob.wav -e source_1.wav -e source_2.wav
    """
    from bss_cli.batch.results import to_json
    from bss_cli.evaluation.metrics import scoring
    from bss_cli.evaluation.reports import tables

    scoring.check_settings(filter_length, scorer)
    signals = _read_at_one_rate([*references, *estimates, *([mixture] if mixture else [])])
    scores = scoring.score(
        [signals[path] for path in references],
        [signals[path] for path in estimates],
        mixture=signals[mixture] if mixture else None,
        filter_length=filter_length,
        scorer=scorer,
    )
    for warning in scores.warnings:
        log.warning("%s", warning)

    names = {"references": list(map(str, references)), "estimates": list(map(str, estimates))}
    if as_json:
        print(to_json(scores.as_json() | names))
    else:
        print(tables.as_text(tables.score_table(scores, **names)))
        print(f"In dB, by {scores.metric} with {filter_length} taps.")


def _read_at_one_rate(paths: Sequence[Path]) -> dict[Path, "Real"]:
    """Each file as (samples, channels)."""
    from bss_cli.audio.reading import read_audio

    files = {
        path: read_audio(path, lambda message: log.warning("%s", message)) for path in dict.fromkeys(paths)
    }
    _, expected = files[paths[0]]
    for path, (_, rate) in files.items():
        if rate != expected:
            raise BssError(f"{path} is at {rate} Hz, but {paths[0]} at {expected} Hz. Resample it.")
    return {path: audio.T for path, (audio, _) in files.items()}
