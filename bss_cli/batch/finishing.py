"""Exports and transcripts of result folders: finding the results, and placing what is made of them."""

import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from bss_cli.batch.ledger import Ledger, drafting
from bss_cli.batch.results import METRICS_FILE, read_metrics
from bss_cli.config import check
from bss_cli.core.problem import ignore
from bss_cli.delivery.result import Stored
from bss_cli.delivery.settings import Cast, ExportSettings
from bss_cli.delivery.talkers import find_turns, open_talkers
from bss_cli.delivery.transcript import SEGLST_FILE, SRT_FILE, Line, read_seglst, read_srt, write_transcript
from bss_cli.errors import BssError, ConfigError
from bss_cli.evaluation.reports.listening import renew_pages, write_transcript_script
from bss_cli.evaluation.reports.stamps import sources_stamp
from bss_cli.version import __version__

if TYPE_CHECKING:
    from bss_cli.delivery.recognition import Recogniser

Tell = Callable[[Path, str], None]  # Hears of a result folder.
Progress = Callable[[int, int], None]

_EXPORT_LEDGER, _TRANSCRIPT_LEDGER = "export.json", ".transcript.json"
_NEEDED_KEYS = {"input", "input_path", "sample_rate", "samples"}


def find_results(folder: Path, cast: Cast, warn: Tell, note: Tell) -> dict[Path, Stored]:
    """The result in `folder` or those under it, each by its path from the folder that they share."""
    if not folder.is_dir():
        cause = "it is a file" if folder.exists() else "there is no such folder"
        raise BssError(f"{folder}: {cause}. Name a result of `bss separate`, such as separated/meeting/NAME.")
    found = dict(_walk(folder, set(), warn))
    if not found:
        raise BssError(
            f"{folder}: no result of `bss separate` is in this folder. Name one with a {METRICS_FILE}."
        )
    if len(found) > 1 and (cast.join or cast.names):
        raise ConfigError(
            f"--join and --names are for one result, and {folder} holds {len(found)}. Name one."
        )
    common = os.path.commonpath(list(found))
    results = {}
    for path, metrics in found.items():
        place = path.relative_to(common)
        name = "_".join(place.parts) or path.resolve().name
        results[place] = Stored(path, metrics, name, _once(warn, path), _once(note, path))
    return results


def _once(tell: Tell, folder: Path) -> Callable[[str], None]:
    said: set[str] = set()

    def say(message: str) -> None:
        if message not in said:
            said.add(message)
            tell(folder, message)

    return say


def _walk(folder: Path, seen: set[str], warn: Tell) -> Iterator[tuple[Path, dict[str, Any]]]:
    seen.add(os.path.realpath(folder))
    if (metrics := read_metrics(folder)) and set(metrics) >= _NEEDED_KEYS:
        yield folder, metrics
        return
    try:
        inner = sorted(folder.iterdir())
    except OSError as error:
        warn(folder, f"cannot be searched ({error.strerror}). Check its permissions")
        return
    if any(path.name == METRICS_FILE for path in inner) and any(path.stem == "source_1" for path in inner):
        warn(folder, f"its {METRICS_FILE} is damaged or another tool's, so it is left out")
    for path in inner:
        if not path.name.startswith(".") and path.is_dir() and os.path.realpath(path) not in seen:
            yield from _walk(path, seen, warn)


def export_result(
    result: Stored, folder: Path, settings: ExportSettings, progress: Progress = ignore
) -> list[Path]:
    """Export into `folder` or, if something of the user's is in the way, into a folder inside it."""
    from bss_cli.delivery.export import Export
    from bss_cli.delivery.segments import write_lists

    if folder.exists() and not folder.is_dir():
        raise BssError(f"{folder} is a file, but an export goes in a folder. Name another with -o.")
    lines, cast = _transcript(result)
    if cast and not (settings.join or settings.names) and (cast.join or cast.names):
        settings = msgspec.structs.replace(settings, join=cast.join, names=cast.names)
        result.note("its tracks are joined and named as in its transcript")
    entries = _entries(result, settings) | {"result": str(result.folder.resolve())}
    with drafting(folder, "bss-export") as draft:
        export = Export(result, settings, draft, progress)
        export.write(lines)
        first_obstacle = None
        for place in _places(folder, result.folder.resolve().name):
            if settings.segments:
                write_lists(draft, place.resolve(), export.utterances)
            ledger = Ledger(place / _EXPORT_LEDGER)
            if not (obstacle := _obstacle(ledger, draft, entries)):
                break
            first_obstacle = first_obstacle or obstacle
        if first_obstacle:
            result.warn(f"{folder} {first_obstacle}, so this export is in {place}")
        if ledger.entries and ledger.entries.get("input_digest") != entries["input_digest"]:
            result.warn(f"this replaces the export of an earlier input in {place}")
        elif ledger.entries:
            result.note(f"its earlier export in {place} is replaced")
        return ledger.replace(draft, entries | {"tracks": export.tracks}, result.warn)


def transcribe_result(
    result: Stored, recogniser: "Recogniser", settings: Cast, progress: Progress = ignore
) -> list[Path]:
    """Write the transcript into the result's own folder."""
    with drafting(result.folder, "bss-transcribe") as draft, ExitStack() as stack:
        talkers = open_talkers(result, settings, stack)
        lines, languages = recogniser.transcribe(talkers, find_turns(result, talkers), progress)
        if not lines:
            result.warn("no speech was heard in it, so the transcript is empty")
        elif len(languages) > 1:
            result.warn(
                f"it seems to be in several languages ({', '.join(languages)}). If not, give --language"
            )
        if sources_stamp(read_metrics(result.folder) or result.metrics) != sources_stamp(result.metrics):
            raise BssError("it was separated again meanwhile. Transcribe it again.")
        write_transcript(draft, lines, result.name)
        script = write_transcript_script(draft, lines, result.metrics)
        ledger = Ledger(result.folder / _TRANSCRIPT_LEDGER)
        if ledger.entries:
            result.note("its earlier transcript is replaced")
        paths = ledger.replace(draft, _entries(result, settings) | {"languages": languages}, result.warn)
        renew_pages(result.folder, result.metrics)
        return [path for path in paths if path.name != script.name]


def _entries(result: Stored, settings: Cast) -> dict[str, Any]:
    return {
        "version": __version__,
        "stamp": sources_stamp(result.metrics),
        "input_digest": result.metrics.get("input_digest"),
        "settings": msgspec.to_builtins(settings),
    }


def _places(folder: Path, name: str) -> Iterator[Path]:
    return itertools.chain([folder, folder / name], (folder / f"{name}_{k}" for k in itertools.count(2)))


def _obstacle(ledger: Ledger, draft: Path, entries: dict[str, Any]) -> str | None:
    if os.path.lexists(ledger.folder) and not ledger.folder.is_dir():
        return "is a file"
    if ledger.entries and (owner := str(ledger.entries.get("result"))) != entries["result"]:
        has_moved = not os.path.lexists(owner) and ledger.entries["stamp"] == entries["stamp"]
        if not has_moved:
            return f"holds the export of {owner}"
    name = ledger.in_the_way(draft)
    return name and f"holds {name}, which is not part of an export of bss"


def _transcript(result: Stored) -> tuple[list[Line] | None, Cast | None]:
    """The result's transcript with any corrections, and how its tracks were joined and named."""
    path, ledger = result.folder / SEGLST_FILE, Ledger(result.folder / _TRANSCRIPT_LEDGER)
    if not path.is_file():
        return None, None
    if not ledger.entries:
        return read_seglst(path), None
    if ledger.entries["stamp"] != sources_stamp(result.metrics):
        result.warn("its transcript is of an earlier separation, and is left out. Run `bss transcribe` again")
        return None, None
    edited = [name for name in ledger.names if ledger.is_edited(name)]
    used = SRT_FILE if SRT_FILE in edited else SEGLST_FILE
    for name in edited:
        if name != used:
            result.warn(f"the changes to {name} are not exported. Make them in {SRT_FILE}")
    lines = read_seglst(path)
    settings = ledger.entries.get("settings", {})
    cast = check({key: settings.get(key, ()) for key in ("join", "names")}, Cast, str(ledger.path))
    return read_srt(result.folder / SRT_FILE, lines) if used == SRT_FILE else lines, cast
