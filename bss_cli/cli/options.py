"""The options that `separate` and `evaluate` share, and the running of their jobs."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import click

from bss_cli.cli.progress import progress_bar
from bss_cli.errors import BssError, ConfigError, import_extra
from bss_cli.messages import log, plain, show_messages

if TYPE_CHECKING:
    from bss_cli.batch.job import Job, Outcome
    from bss_cli.runtime.parallel import Workers
    from bss_cli.separation.request import Request

F = TypeVar("F", bound=Callable[..., Any])

_TURN_FILES = ("rttm", "hints")

PATH = click.Path(path_type=Path, allow_dash=True, readable=False)


class _Folder(click.ParamType):  # type: ignore[type-arg]  # Older releases of Click take no argument here.
    """Where results go. A name like clean.mp4 asks for a file, unless it ends in a slash or exists."""

    name = "folder"
    _FILE_ENDINGS = (".csv", ".html", ".json", ".png", ".rttm", ".srt", ".tex", ".txt", ".vtt", ".zip")

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(value)
        if path.suffix and not str(value).endswith(("/", os.sep)) and not os.path.lexists(path):
            from bss_cli.audio.suffixes import AUDIO_SUFFIXES

            if path.suffix.lower() in {*AUDIO_SUFFIXES, *self._FILE_ENDINGS}:
                self.fail(
                    f"{plain(path)} names a file, but the results are several files in a folder. "
                    "Name a folder, or end this name with a slash. For a finished file, see `bss export`."
                )
        return path

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return PATH.shell_complete(ctx, param, incomplete)


FOLDER = _Folder()


def _parse_sources(_context: click.Context, _option: click.Parameter, text: str | None) -> int | str | None:
    if text is None or text == "auto":
        return text
    if not text.isdecimal():
        raise click.BadParameter("give a whole number, or auto.")
    return int(text)


def parse_channels(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    if text is None:
        return None
    channels = tuple(int(part) if part.strip().isdecimal() else 0 for part in text.split(","))
    if 0 in channels or len(set(channels)) < max(len(channels), 2):
        raise click.BadParameter("give two or more different channels counted from 1, such as 1,3.")
    return channels


def _check_tracks(
    _context: click.Context, _option: click.Parameter, tracks: tuple[int, ...]
) -> tuple[int, ...]:
    if len(set(tracks)) < len(tracks):
        raise click.BadParameter("give each stream once.")
    return tracks


def complete_method(_context: click.Context, _option: click.Parameter, start: str) -> list[str]:
    from bss_cli.methods.registry import all_methods

    return [name for name in all_methods() if name.startswith(start)]


def scoring_options(command: F) -> F:
    filter_length = click.option(
        "--filter-length",
        type=int,
        default=512,
        show_default=True,
        metavar="TAPS",
        help="BSS Eval's distortion filter.",
    )
    scorer = click.option(
        "--scorer",
        type=click.Choice(["bss", "mir_eval"]),
        default="bss",
        show_default=True,
        help="Whose BSS Eval to use.",
    )
    return filter_length(scorer(command))


_RUN_OPTIONS: tuple[Callable[[Any], Any], ...] = (
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change one setting, such as stft.length=128ms. Repeatable; wins over the config.",
    ),
    click.option(
        "--as-published",
        is_flag=True,
        help="Use the settings in the method's paper, and none of our additions.",
    ),
    click.option(
        "-n",
        "--sources",
        metavar="N|auto",
        callback=_parse_sources,
        help="How many sources there are, or auto to count them.",
    ),
    click.option(
        "-j", "--jobs", type=click.IntRange(1, 4096), metavar="N", help="Cores to use in all.  [default: all]"
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=0,
        metavar="N",
        help="Seed of random starts.  [default: 0]",
    ),
    click.option(
        "--denoise/--no-denoise",
        default=None,
        help="Keep background noise out of the sources.  [default: with meeting, close-mic and noisy]",
    ),
    click.option("--dereverb", is_flag=True, help="Keep late reverberation out of the sources."),
    click.option("--turns", is_flag=True, help="Also write who speaks when, as RTTM and Audacity labels."),
    click.option(
        "--track",
        "tracks",
        multiple=True,
        type=click.IntRange(min=1),
        metavar="K",
        callback=_check_tracks,
        help="Read this audio stream of a video or multitrack file. Repeatable.",
    ),
    click.option("--channels", metavar="1,3", callback=parse_channels, help="Use only these microphones."),
    click.option("--mono", is_flag=True, help="Write each source at one microphone only."),
    click.option(
        "--ref-mic",
        type=click.IntRange(min=1),
        metavar="K",
        help="That microphone; implies --mono.  [default: the first that is not silent]",
    ),
    click.option("--format", type=click.Choice(["wav", "flac"]), default="wav", show_default=True),
    click.option("--bits", type=click.Choice(["16", "24", "float"]), help="[default: float, or 24 for FLAC]"),
    scoring_options,
    click.option("--stoi", is_flag=True, help="Also score intelligibility. Needs the stoi extra."),
    click.option("--plot", is_flag=True, help="Also write a picture of each result."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line."),
    click.option("-q", "--quiet", is_flag=True, help="Show no progress or notes, only warnings and errors."),
    click.option("--resume", is_flag=True, help="Keep results whose input and settings are unchanged."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)


def run_options(command: F) -> F:
    """Add the options of `RunOptions` to a command, which takes them as keyword arguments."""
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class RunOptions:
    assignments: tuple[str, ...] = ()
    as_published: bool = False
    sources: int | Literal["auto"] | None = None
    jobs: int | None = None
    seed: int = 0
    denoise: bool | None = None
    dereverb: bool = False
    turns: bool = False
    rttm: Path | None = None
    hints: Path | None = None
    voices: Path | None = None
    model: Path | None = None
    save_model: Path | None = None
    raw: str | None = None
    stoi: bool = False
    tracks: tuple[int, ...] = ()
    sync: str | None = None
    span: str | None = None
    name: str | None = None
    report: bool = False
    channels: tuple[int, ...] | None = None
    mono: bool = False
    ref_mic: int | None = None
    format: str = "wav"
    bits: str | None = None
    filter_length: int = 512
    scorer: str = "bss"
    plot: bool = False
    as_json: bool = False
    quiet: bool = False
    resume: bool = False
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.quiet:
            show_messages(logging.WARNING)
        if self.plot:
            import_extra("matplotlib", "report", "--plot")
        if self.stoi:
            import_extra("pystoi", "stoi", "--stoi")

    @cached_property
    def workers(self) -> "Workers":
        """The cores that --jobs allows, until the command ends."""
        from bss_cli.runtime.parallel import Workers, available_cores

        workers = Workers(self.jobs or available_cores(), processes=True)
        return click.get_current_context().with_resource(workers)

    def request(self, method: str | None, config_file: Path | None, *changes: dict[str, Any]) -> "Request":
        """The defaults or the paper's settings, then the file, then --set, the flags and `changes`."""
        from bss_cli.config import parse_assignment, read_yaml
        from bss_cli.separation.request import Request, resolve_config, switches

        saved = read_yaml(config_file) if config_file else {}
        flags = switches(
            denoise=self.denoise,
            dereverb=self.dereverb or None,
            turns=self.turns or None,
            rttm=self.rttm,
            hints=self.hints,
            voices=self.voices,
            model=self.model,
            sync=self.sync,
            span=self.span,
        )
        layers = [saved, *map(parse_assignment, self.assignments), flags, *changes]
        try:
            config = resolve_config(
                method, *layers, counting=self.sources == "auto", as_published=self.as_published
            )
        except ConfigError as error:
            if not config_file:
                raise
            is_named = method or any(layer.get("method") for layer in layers)
            hint = "" if is_named else " The file names no method; add a line such as 'method: hva'."
            raise ConfigError(f"{config_file}: {error}{hint}") from error
        return Request(config, self.sources, self.seed, keeps_model=self.save_model is not None)

    def job(
        self,
        inputs: Sequence[Path],
        folder: Path | None,
        request: "Request",
        references: Sequence[Path] = (),
        filters: Sequence[Path] = (),
        dry: Sequence[Path] = (),
    ) -> "Job":
        from bss_cli.audio.raw import RawLayout
        from bss_cli.audio.writing import Encoding
        from bss_cli.batch.job import Delivery, Job

        if references or dry:
            from bss_cli.evaluation.metrics.scoring import check_settings

            check_settings(self.filter_length, self.scorer)
        encoding = Encoding(self.format, self.bits or ("24" if self.format == "flac" else "float"))
        mono = self.mono or self.ref_mic is not None
        delivery = Delivery(encoding, mono, self.ref_mic, self.plot, self.report)
        return Job(
            tuple(inputs),
            folder,
            request,
            self.channels,
            tuple(references),
            tuple(filters),
            delivery,
            self.filter_length,
            self.scorer,
            self.resume,
            tuple(dry),
            request.files,
            self.stoi,
            self.tracks,
            is_named=self.name is not None,
            model_file=self.save_model,
            raw=None if self.raw is None else RawLayout.parse(self.raw),
        )

    def run(self, jobs: Sequence["Job"]) -> Generator["Outcome", None, None]:
        """Run the jobs under a progress bar, and yield their outcomes in order."""
        from bss_cli.batch.runner import run_jobs

        _warn_of_shared_turns(jobs)
        with (
            progress_bar("separating", hidden=self.quiet) as progress,
            closing(run_jobs(jobs, self.workers, scheduler=self.scheduler, progress=progress)) as outcomes,
        ):
            yield from outcomes


def _warn_of_shared_turns(jobs: Sequence["Job"]) -> None:
    """An RTTM file is checked against each recording's name. Other labels would be taken on trust."""
    from bss_cli.audio.labels import recordings_in

    uses = Counter(
        path
        for path, _ in {
            (job.guides[key], job.inputs) for job in jobs for key in _TURN_FILES if key in job.guides
        }
    )
    for path, n_recordings in uses.items():
        with suppress(BssError):  # Each job reports a file that cannot be read.
            if n_recordings > 1 and path.is_file() and not recordings_in(path):
                log.warning(
                    "%s names no recording, so all %d get the same labels. "
                    "Separate each with its own file, or give one RTTM file that names them.",
                    path,
                    n_recordings,
                )


def announce(outcome: "Outcome", name: str | None = None) -> None:
    """Show a job's notes, warnings or error on standard error."""
    name = name or outcome.job.name
    stored = (
        outcome.metrics if outcome.metrics and outcome.status == "done" else {"notes": [], "warnings": []}
    )
    for note in (*stored["notes"], *outcome.notes):
        log.info("%s: %s", name, note)
    if outcome.metrics and outcome.status == "done":
        log.info("%s: %s", name, outcome.metrics["blind"]["verdict"])
    for warning in (*stored["warnings"], *outcome.warnings):
        log.warning("%s: %s", name, warning)
    if outcome.metrics is None:
        log.error("%s: %s", name, outcome.error)
    elif outcome.status == "resumed":
        log.info("%s: unchanged, so its result is kept", name)
