"""`bss separate`"""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bss_cli.cli.options import PATH, RunOptions, announce, complete_method, run_options
from bss_cli.errors import ConfigError
from bss_cli.messages import log

if TYPE_CHECKING:
    from bss_cli.batch.job import Outcome

_PIPE = Path("-")


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option(
    "-m",
    "--method",
    metavar="NAME",
    shell_complete=complete_method,
    help="One that `bss methods` lists.  [default: auto]",
)
@click.option(
    "-c", "--config", type=PATH, metavar="FILE", help="YAML that names a method and changes its settings."
)
@click.option(
    "-o",
    "--out",
    type=PATH,
    default="separated",
    show_default=True,
    metavar="DIR|-",
    help="Where results go; - is one WAV on standard output.",
)
@click.option(
    "--reference",
    "references",
    multiple=True,
    type=PATH,
    metavar="FILE",
    help="A true source, to score against. Repeatable.",
)
@click.option(
    "--filter",
    "filters",
    multiple=True,
    type=PATH,
    metavar="FILE",
    help="A source's impulse responses. Repeatable.",
)
@click.option(
    "--rttm", type=PATH, metavar="FILE", help="Who speaks when, as RTTM or Audacity labels, to guide meeting."
)
@click.option("--merge", is_flag=True, help="The inputs are the microphones of one recording.")
@run_options
def separate(
    inputs: tuple[Path, ...],
    method: str | None,
    config: Path | None,
    out: Path,
    references: tuple[Path, ...],
    filters: tuple[Path, ...],
    merge: bool,
    **shared: Any,
) -> None:
    """Separate recordings into their sources.

    INPUT is a file, a folder, or - for standard input. Each recording gives OUT/METHOD/NAME/source_K.wav and
    metrics.json. Without --sources there is one source per channel.

    \b
    Examples:
      bss separate mix.wav
      bss separate mix.wav --method hva --set iterations=50
      bss separate meetings/ -n auto --mono --resume
      bss separate left.wav right.wav --merge -n 3
      ffmpeg -i x.mp4 -f wav - | bss separate - -o - | sox - out.flac
    """
    from bss_cli.batch.inputs import find_inputs
    from bss_cli.batch.naming import result_folders

    options = RunOptions(**shared)
    if len(inputs) == 1 and not (inputs[0].is_dir() or config or filters or options.scheduler):
        _start_pool_early(options, method)
    request = options.request(method, config)
    request.check_side_inputs(has_filters=bool(filters), has_references=bool(references), error=ConfigError)

    failures: list[str] = []
    paths = find_inputs(inputs, None if out == _PIPE else out, failures.append)
    groups = [paths] if merge and paths else [[path] for path in paths]
    _check_usage(options, paths, len(groups), out, references)
    for failure in failures:
        log.error("%s", failure)
    folders = (
        [None] * len(groups)
        if out == _PIPE
        else result_folders([group[0] for group in groups], out / request.method)
    )
    jobs = [
        options.job(group, folder, request, references, filters)
        for group, folder in zip(groups, folders, strict=True)
    ]

    n_inputs = len(failures) + len(jobs)
    with closing(options.run(jobs)) as outcomes:
        for outcome in outcomes:
            announce(outcome)
            _print_result(outcome, options.as_json)
            if outcome.error:
                failures.append(f"{outcome.job.name}: {outcome.error}")
    if failures and n_inputs > 1:
        log.error("%d of %d inputs failed:\n  %s", len(failures), n_inputs, "\n  ".join(failures))
    if failures:
        raise click.exceptions.Exit(1)


def _start_pool_early(options: RunOptions, name: str | None) -> None:
    """The workers then load the method while this process does, and are ready for the first bin."""
    from bss_cli.methods import registry

    method = registry.find(name or registry.DEFAULT_METHOD)
    if method.uses_pool:
        options.workers.start_processes([method.target.partition(":")[0]])


def _check_usage(
    options: RunOptions, paths: list[Path], n_recordings: int, out: Path, references: tuple[Path, ...]
) -> None:
    if n_recordings > 1 and out == _PIPE:
        raise ConfigError(f"-o - takes one recording, not {n_recordings}. Name a folder, or use --merge.")
    if n_recordings > 1 and _PIPE in paths:
        raise ConfigError("standard input cannot be part of a batch. Separate it by itself.")
    if n_recordings > 1 and references:
        raise ConfigError("--reference belongs to one recording. For a dataset, use `bss evaluate`.")
    if options.scheduler and _PIPE in (*paths, out):
        raise ConfigError("a cluster cannot use this shell's pipes. Name files on shared storage.")
    if out == _PIPE and (options.as_json or options.plot):
        raise ConfigError("-o - writes only audio. For --json or --plot, name an output folder.")
    if out == _PIPE and sys.stdout.isatty():
        raise ConfigError("-o - would write audio to the terminal. Pipe or redirect it.")
    if out != _PIPE and out.exists() and not out.is_dir():
        raise ConfigError(f"{out} is a file, but results go in a folder. Name a folder with -o.")


def _print_result(outcome: "Outcome", as_json: bool) -> None:
    from bss_cli.batch.results import to_json

    if not as_json:
        for path in outcome.paths:
            print(path, flush=True)
    elif outcome.metrics is None:
        print(
            to_json({"input": str(outcome.job.inputs[0]), "status": "failed", "error": outcome.error}),
            flush=True,
        )
    else:
        paths = [str(path) for path in outcome.paths]
        print(to_json(outcome.metrics | {"status": outcome.status, "paths": paths}), flush=True)
