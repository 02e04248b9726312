"""Repeat a paper's experiments, and print its figures beside ours as Markdown.

python scripts/reproduce.py PAPER [DATA_FOLDER]
"""

import importlib
import sys
import tempfile
from pathlib import Path

import click

PAPERS = ("hva", "dr-bss", "c-palm", "lasso", "moving")


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("paper", type=click.Choice(PAPERS))
@click.argument("data", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-o",
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the datasets and results here. A second run resumes from them.",
)
@click.option("-j", "--jobs", type=click.IntRange(min=1), help="Cores to use.  [default: all]")
def main(paper: str, data: Path | None, out: Path | None, jobs: int | None) -> None:
    """Repeat PAPER's experiments on the recordings and dry sources in the folder DATA.

    Whatever DATA lacks is named, with where it can be had. The bundled voices then stand in for speech, and
    the other experiments are left out.
    """
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from scripts.papers.harness import Study

    experiments = importlib.import_module(f"scripts.papers.{paper.replace('-', '_')}")
    with tempfile.TemporaryDirectory() as scratch:
        experiments.run(Study(data and data.absolute(), (out or Path(scratch)).absolute() / paper, jobs))


if __name__ == "__main__":
    main()
