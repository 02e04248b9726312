"""What `export` and `transcribe` share: their options, and the going through of results."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from bss_cli.cli.options import PATH, F
from bss_cli.errors import BssError
from bss_cli.messages import log, show_messages

if TYPE_CHECKING:
    from bss_cli.delivery.result import Stored
    from bss_cli.delivery.settings import Cast

S = TypeVar("S", bound="Cast")


def _parse_join(
    _context: click.Context, _option: click.Parameter, groups: tuple[str, ...]
) -> list[list[int]]:
    if not all(part.strip().isdecimal() for group in groups for part in group.split(",")):
        raise click.BadParameter("give the numbers of the tracks, such as 2,5.")
    return [[int(part) for part in group.split(",")] for group in groups]


def _parse_names(_context: click.Context, _option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else text.split(",")


_OPTIONS: tuple[Callable[[Any], Any], ...] = (
    click.option(
        "--join",
        multiple=True,
        metavar="2,5",
        callback=_parse_join,
        help="These tracks are one person. Repeatable.",
    ),
    click.option(
        "--names",
        metavar="Ann,Bo",
        callback=_parse_names,
        help="Name the tracks, in order, after any --join.",
    ),
    click.option(
        "--ref-mic",
        type=click.IntRange(min=1),
        metavar="K",
        help="Take the sources at this microphone.  [default: the first that is not silent]",
    ),
    click.option(
        "-c", "--config", type=PATH, metavar="FILE", help="YAML with these options. Flags win over it."
    ),
    click.option("-q", "--quiet", is_flag=True, help="Show no progress or notes, only warnings and errors."),
)


def result_options(command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return click.argument("result", type=PATH)(command)


def settings_from(schema: type[S], config: Path | None, flags: Mapping[str, Any]) -> S:
    from bss_cli.config import check, read_yaml

    given = {
        key: value for key, value in flags.items() if value is not None and value is not False and value != []
    }
    return check((read_yaml(config) if config else {}) | given, schema, str(config or "options"))


def results_in(folder: Path, cast: "Cast", *, quiet: bool) -> dict[Path, "Stored"]:
    from bss_cli.batch.finishing import find_results

    if quiet:
        show_messages(logging.WARNING)
    return find_results(
        folder, cast, lambda *said: log.warning("%s: %s", *said), lambda *said: log.info("%s: %s", *said)
    )


def finish_each(results: Mapping[Path, "Stored"], finish: Callable[[Path, "Stored"], list[Path]]) -> None:
    """Print the files made of each result. One failure does not stop the rest."""
    failures = []
    for place, result in results.items():
        try:
            for path in finish(place, result):
                print(path, flush=True)
        except (BssError, OSError) as error:
            failures.append(f"{result.folder}: {_explained(error)}")
            log.error("%s", failures[-1])
    if failures and len(results) > 1:
        log.error(
            "%d of %d results failed:" + "\n  %s" * len(failures), len(failures), len(results), *failures
        )
    if failures:
        raise click.exceptions.Exit(1)


def _explained(error: Exception) -> str:
    if isinstance(error, OSError):
        name = error.filename or "output"
        return f"{name}: {error.strerror}. Check the path, its permissions and the free space."
    return str(error)
