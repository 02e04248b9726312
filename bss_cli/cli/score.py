"""`bss score`"""

import itertools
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
@click.option("--early", is_flag=True, help="Score against the early images that lie beside the references.")
@scoring_options
@click.option("--stoi", is_flag=True, help="Also score intelligibility. Needs the stoi extra.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def score(
    references: tuple[Path, ...],
    estimates: tuple[Path, ...],
    mixture: Path | None,
    early: bool,
    filter_length: int,
    scorer: str,
    stoi: bool,
    as_json: bool,
) -> None:
    """Score any tool's separated files against the true sources.

    References with several channels are scored as images, and mono ones as sources.

    \b
    Example:
      bss score -r alice.wav -r bob.wav -e source_1.wav -e source_2.wav
    """
    from bss_cli.batch.results import to_json
    from bss_cli.evaluation.metrics import scoring
    from bss_cli.evaluation.reports import tables

    scoring.check_settings(filter_length, scorer)
    parts = (
        [mixture] if mixture else references if early else []
    )  # Early images do not add up to the mixture.
    references = _early(references) if early else references
    (true, found, mixed), rate = _read_at_one_rate(references, estimates, parts)
    scores = scoring.score(
        true,
        found,
        mixture=sum(mixed) if len({part.shape for part in mixed}) == 1 else None,
        filter_length=filter_length,
        scorer=scorer,
        stoi=stoi,
        rate=rate,
    )
    for warning in scores.warnings:
        log.warning("%s", warning)

    names = {"references": list(map(str, references)), "estimates": list(map(str, estimates))}
    if as_json:
        print(to_json(scores.as_json() | names))
    else:
        print(tables.as_text(tables.score_table(scores, **names)))
        print(f"In dB, by {scores.metric} with {filter_length} taps." + " STOI runs from 0 to 1." * stoi)


def _early(images: Sequence[Path]) -> tuple[Path, ...]:
    from bss_cli.evaluation.datasets.truth import early_images

    early = early_images(images)
    if len(set(early)) == 1 and list(images) != sorted(images, key=lambda path: (len(path.name), path.name)):
        raise BssError(
            f"{early[0]} holds the sources in the order of their numbers. Give them in that order."
        )
    if not early:
        raise BssError(
            "not every reference has an early image beside it, as NAME_early_1.wav is beside NAME_sim_1.wav. "
            "Drop --early, and give the early images as the references."
        )
    return early


def _read_at_one_rate(*groups: Sequence[Path]) -> tuple[list[list["Real"]], int]:
    """Each group's files as (samples, channels), and their rate."""
    from bss_cli.evaluation.datasets.truth import read_sources

    files = [read_sources(paths, lambda message: log.warning("%s", message)) for paths in groups]
    _, expected = files[0][0]
    for path, (_, rate) in zip(itertools.chain(*groups), itertools.chain(*files), strict=True):
        if rate != expected:
            raise BssError(f"{path} is at {rate} Hz, but {groups[0][0]} at {expected} Hz. Resample it.")
    return [[audio.T for audio, _ in group] for group in files], expected
