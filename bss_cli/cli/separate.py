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
    from bss_cli.batch.inputs import Found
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
    "--hints", type=PATH, metavar="FILE", help="A labelled turn or a few of each talker, for meeting."
)
@click.option(
    "--voices", type=PATH, metavar="DIR", help="Name talkers after the recordings here, such as Ann.wav."
)
@click.option(
    "--save-model", type=PATH, metavar="FILE", help="Also keep what was learnt of the room and its sources."
)
@click.option(
    "--model", type=PATH, metavar="FILE", help="Apply a saved model, with the same source in the same track."
)
@click.option(
    "--raw", metavar="FORMAT:RATE:CHANNELS", help="The input has no header, and is such as s16le:16000:4."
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

    INPUT is a file, a folder, a Kaldi wav.scp, or - for standard input. Each recording gives
    OUT/METHOD/NAME/source_K.wav and metrics.json. Without --sources there is one source per channel.

    \b
    Examples:
      bss separate mix.wav
      bss separate mix.wav --method hva --set iterations=50
      bss separate meetings/ -n auto --mono --resume
      bss separate left.wav right.wav --merge -n 3
      bss separate ann.wav bo.wav cy.wav --merge -m close-mic
      ffmpeg -i x.mp4 -f wav - | bss separate - -o - | sox - out.flac
    """
    from bss_cli.batch.inputs import find_recordings

    options = RunOptions(**shared)
    is_batch = len(inputs) > 1 or inputs[0].is_dir() or inputs[0].suffix == ".scp"
    if not (is_batch or config or options.model or options.scheduler):
        _start_pool_early(options, method, has_filters=bool(filters))
    request = options.request(method, config)
    request.check_side_inputs(has_filters=bool(filters), has_references=bool(references), error=ConfigError)

    failures: list[str] = []
    groups = find_recordings(inputs, None if out == _PIPE else out, failures.append, merge=merge)
    paths = [path for group in groups for path in group.files]
    _check_usage(options, paths, len(groups), out, references)
    if out == _PIPE:
        _warn_of_what_a_pipe_drops(options, request, references)
    for failure in failures:
        log.error("%s", failure)
    folders = [None] * len(groups) if out == _PIPE else _folders(options, groups, out / request.method)
    jobs = [
        options.job(group.files, folder, request, references, filters)
        for group, folder in zip(groups, folders, strict=True)
    ]

    n_inputs = len(failures) + len(jobs)
    ended: list[Outcome] = []
    with closing(options.run(jobs)) as outcomes:
        for outcome in outcomes:
            announce(outcome)
            _print_result(outcome, options.as_json)
            ended.append(outcome)
            if outcome.error:
                failures.append(f"{outcome.job.name}: {outcome.error}")
    if out != _PIPE:
        _write_pages(ended, failures[: n_inputs - len(jobs)], is_asked=options.report)
    if failures and n_inputs > 1:
        log.error("%d of %d inputs failed:" + "\n  %s" * len(failures), len(failures), n_inputs, *failures)
    if failures:
        raise click.exceptions.Exit(1)


def _folders(options: RunOptions, groups: list["Found"], parent: Path) -> list[Path]:
    from bss_cli.batch.naming import is_usable, result_folders

    if options.name is None:
        return result_folders([one.files[0] for one in groups], parent, [one.key for one in groups])
    if len(groups) > 1:
        raise ConfigError(f"--name is for one recording, not {len(groups)}. Drop it, or use --merge.")
    if not is_usable(options.name):
        raise ConfigError(
            f"--name '{options.name}' cannot name a folder. Give a short name with no slash or leading dot."
        )
    return [parent / options.name] * len(groups)


def _write_pages(ended: list["Outcome"], unread: list[str], *, is_asked: bool) -> None:
    """Pages of earlier runs are kept true even if none is asked for. `unread` inputs never became jobs."""
    from bss_cli.evaluation.reports.listening import BATCH_PAGE, Failure, refresh_pages, write_listening_page

    results = {one.job.folder: one.metrics for one in ended if one.job.folder and one.metrics}
    refresh_pages(results)
    failures = [Failure(*message.split(": ", 1)) for message in unread]
    failures += (Failure(str(one.job.inputs[0]), one.error) for one in ended if one.error)
    if is_asked and results:
        first, is_alone = next(iter(results)), len(results) + len(failures) == 1
        # Beside the folders, and named after a single result, so that runs on other inputs do not replace it.
        page = first.with_name(f"{first.name}.html" if is_alone else BATCH_PAGE)
        log.info("To listen, open %s", write_listening_page(page, results, failures))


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
        "the names from --voices are not shown": request.recording.voices,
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
