"""`bss separate`"""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bss_cli.cli.options import FOLDER, PATH, RunOptions, announce, complete_method, run_options
from bss_cli.errors import ConfigError
from bss_cli.messages import log, plain

if TYPE_CHECKING:
    from bss_cli.batch.job import Outcome
    from bss_cli.separation.request import Request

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
    type=FOLDER,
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
@click.option(
    "--save-model", type=PATH, metavar="FILE", help="Also keep what was learnt of the room and its sources."
)
@click.option(
    "--model", type=PATH, metavar="FILE", help="Apply a saved model, with the same source in the same track."
)
@click.option("--merge", is_flag=True, help="The inputs are the microphones of one recording.")
@click.option(
    "--sync",
    type=click.Choice(["auto", "none"]),
    help="With --merge: put separate recorders on the first file's clock.  [default: auto]",
)
@click.option(
    "--span",
    type=click.Choice(["first", "all"]),
    help="With --merge: cover the first file's time, or that of all files.  [default: first]",
)
@click.option("--name", metavar="NAME", help="The result's folder.  [default: the input's stem, or stdin]")
@click.option("--report", is_flag=True, help="Also write a page to listen to the results.")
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
      bss separate ann.wav bo.wav cy.wav --merge -m close-mic
      ffmpeg -i x.mp4 -f wav - | bss separate - -o - | sox - out.flac
    """
    from bss_cli.batch.inputs import announce_left_out, find_inputs

    options = RunOptions(**shared)
    if len(inputs) == 1 and not (inputs[0].is_dir() or config or options.model or options.scheduler):
        _start_pool_early(options, method, has_filters=bool(filters))
    request = options.request(method, config)
    request.check_side_inputs(has_filters=bool(filters), has_references=bool(references), error=ConfigError)

    failures: list[str] = []
    paths = find_inputs(inputs, None if out == _PIPE else out, failures.append, announce_left_out)
    groups = [paths] if merge and paths else [[path] for path in paths]
    _check_usage(options, paths, len(groups), out, references)
    if out == _PIPE:
        _warn_of_what_a_pipe_drops(options, request, references)
    for failure in failures:
        log.error("%s", failure)
    folders = [None] * len(groups) if out == _PIPE else _folders(options, groups, out / request.method)
    jobs = [
        options.job(group, folder, request, references, filters)
        for group, folder in zip(groups, folders, strict=True)
    ]

    n_inputs = len(failures) + len(jobs)
    finished: dict[Path, dict[str, Any]] = {}
    with closing(options.run(jobs)) as outcomes:
        for outcome in outcomes:
            announce(outcome)
            _print_result(outcome, options.as_json)
            if outcome.error:
                failures.append(f"{outcome.job.name}: {outcome.error}")
            elif options.report and outcome.job.folder and outcome.metrics:
                finished[outcome.job.folder] = outcome.metrics
    if finished:
        _write_page(finished)
    if failures and n_inputs > 1:
        log.error("%d of %d inputs failed:" + "\n  %s" * len(failures), len(failures), n_inputs, *failures)
    if failures:
        raise click.exceptions.Exit(1)


def _folders(options: RunOptions, groups: list[list[Path]], parent: Path) -> list[Path]:
    from bss_cli.batch.naming import is_usable, result_folders

    if options.name is None:
        return result_folders([group[0] for group in groups], parent)
    if len(groups) > 1:
        raise ConfigError(f"--name is for one recording, not {len(groups)}. Drop it, or use --merge.")
    if not is_usable(options.name):
        raise ConfigError(
            f"--name '{options.name}' cannot name a folder. Give a short name with no slash or leading dot."
        )
    return [parent / options.name] * len(groups)


def _write_page(results: dict[Path, dict[str, Any]]) -> None:
    from bss_cli.evaluation.reports.listening import write_listening_page

    first = next(iter(results))
    # Beside the folders, and named after a single result, so that runs on other inputs do not replace it.
    page = first.with_name(f"{first.name}.html" if len(results) == 1 else "listen.html")
    log.info("To listen, open %s", write_listening_page(page, results))


def _start_pool_early(options: RunOptions, name: str | None, *, has_filters: bool) -> None:
    """The workers then load the method while this process does, and are ready for the first bin.

    Two threads seldom wait for each other, so on two cores a child's start would cost more than it saves.
    """
    from bss_cli.methods import registry

    method = registry.find(name or registry.DEFAULT_METHOD)
    if method.uses_pool and options.workers.jobs > 2 and not (has_filters and method.traits.chooses):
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
    if options.save_model:
        from bss_cli.separation.fitted import check_can_save

        if n_recordings > 1 or options.save_model == _PIPE:
            raise ConfigError(
                "--save-model writes one recording's model to a file. Give one input, and a name."
            )
        check_can_save(options.save_model)
    if options.scheduler and _PIPE in (*paths, out):
        raise ConfigError("a cluster cannot use this shell's pipes. Name files on shared storage.")
    if out == _PIPE and (options.as_json or options.plot or options.report or options.name):
        raise ConfigError("-o - writes only audio. For --json, --plot, --report or --name, give a folder.")
    if out == _PIPE and sys.stdout.isatty():
        raise ConfigError("-o - would write audio to the terminal. Pipe or redirect it.")
    if out != _PIPE and out.exists() and not out.is_dir():
        raise ConfigError(f"{out} is a file, but results go in a folder. Name a folder with -o.")


def _warn_of_what_a_pipe_drops(options: RunOptions, request: "Request", references: tuple[Path, ...]) -> None:
    asked = {
        "the turns are not written": request.recording.turns,
        "the scores against --reference are not shown": references and not request.oracle,
        "--resume has no earlier result to keep": options.resume,
    }
    for loss in filter(asked.get, asked):
        log.warning("-o - writes only audio, so %s. Give a folder.", loss)


def _print_result(outcome: "Outcome", as_json: bool) -> None:
    from bss_cli.batch.results import to_json

    if not as_json:
        for path in outcome.paths:
            print(plain(path) if sys.stdout.isatty() else path, flush=True)
    elif outcome.metrics is None:
        failure = {"input": str(outcome.job.inputs[0]), "status": "failed", "error": outcome.error}
        print(to_json(failure | {"warnings": outcome.warnings}), flush=True)
    else:
        paths = [str(path) for path in outcome.paths]
        print(to_json(outcome.metrics | {"status": outcome.status, "paths": paths}), flush=True)
