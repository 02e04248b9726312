"""The listening page: results on a timeline, with solo, mute, and a switch between before and after.

It takes two steps, and needs no extra. For each result, once its audio is written and while its recording
is still open:

    files += write_previews(recording, files, row=row, gain=gain, turns=turns, at_own_microphones=...)

Then once for the finished results, each a folder with the content of its metrics.json:

    page = write_listening_page(out / "listen.html", {folder: metrics, ...})

The page holds a few facts of each result, and loads its outline and its transcript when it is opened. Stamps
keep it from showing those of one run beside the facts of another.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote_to_bytes

from bss_cli.evaluation.reports.files import link, own_place, write_own
from bss_cli.evaluation.reports.previews import OUTLINE_FILE, as_script, outline_stamp, write_previews
from bss_cli.evaluation.reports.stamps import sources_stamp
from bss_cli.messages import log

__all__ = [
    "Failure",
    "refresh_pages",
    "renew_pages",
    "write_listening_page",
    "write_previews",
    "write_transcript_script",
]

BATCH_PAGE = "listen.html"
_TRANSCRIPT_FILE = "transcript.js"
_TEMPLATES = Path(__file__).with_name("templates")
_PARTS = (
    "common.css",
    "listening.css",
    "common.js",
    "player.js",
    "timeline.js",
    "results.js",
    "transcript.js",
    "doubts.js",
)
_MARK = '<meta name="generator" content="bss listening page">'
_DATA = re.compile(r'<script id="data" type="application/json">([^<]*)</script>')

Entry = dict[str, Any]  # What the page holds of one result or failure.
Results = Mapping[Path, Mapping[str, Any]]


class Failure(NamedTuple):
    input: str
    error: str


def write_listening_page(path: Path, results: Results, failures: Sequence[Failure] = ()) -> Path:
    """Write the page, and return where: under a numbered name, if `path` holds another kind of file.

    What an earlier page in its place lists stays listed, as long as it is there.
    """
    entries = [_describe(folder, metrics, path.parent) for folder, metrics in results.items()]
    entries += [{"name": Path(one.input).name or one.input, **one._asdict()} for one in failures]
    place = own_place(path, _is_ours)
    if earlier := [one for one in _not_among(entries, _entries(place)) if _is_there(one, path.parent)]:
        log.info("%s also lists the %d input(s) of earlier runs", place, len(earlier))
    return _write(path, entries + earlier)


def refresh_pages(results: Results) -> None:
    """Bring up to date the pages beside these results that list them, or list their inputs as failed."""
    for home in dict.fromkeys(folder.parent for folder in results):
        own = {folder: metrics for folder, metrics in results.items() if folder.parent == home}
        pages = [home / BATCH_PAGE, *(folder.with_name(f"{folder.name}.html") for folder in own)]
        if pages := [own_place(page, _is_ours) for page in pages if os.path.lexists(page)]:
            described = (_describe(folder, metrics, home) for folder, metrics in own.items())
            fresh = {key: entry for entry in described for key in (entry["input"], entry["folder"])}
            for page in pages:
                listed = _entries(page)
                current = (fresh.get(_key(entry), entry) for entry in listed)
                if (updated := list({_key(entry): entry for entry in current}.values())) != listed:
                    _write(page, updated)
                    if _n_playable(updated) < _n_playable(listed):
                        log.warning("%s cannot play what was separated again. For that, add --report.", page)


def renew_pages(folder: Path, metrics: Mapping[str, Any]) -> None:
    """Rewrite any page that an earlier release made of this result, since it would show no transcript."""
    if OUTLINE_FILE in metrics["files"] and not outline_stamp(folder):
        refresh_pages({folder.resolve(): metrics})


def write_transcript_script(folder: Path, lines: Iterable[Sequence[Any]], metrics: Mapping[str, Any]) -> Path:
    """Each line is its start, end, speaker, words, and source counted from 1."""
    path = folder / _TRANSCRIPT_FILE
    path.write_text(as_script("transcript", {"stamp": sources_stamp(metrics), "lines": list(lines)}), "ascii")
    return path


def _write(path: Path, entries: Sequence[Entry]) -> Path:
    page = (_TEMPLATES / "listening.html").read_text("utf-8")
    for name in (*_PARTS, "listening.js"):
        page = page.replace(f"/* {name} */", (_TEMPLATES / name).read_text("utf-8"))
    # With no "<" in it, a name cannot end the script that holds it.
    return write_own(path, page.replace("/* data */", json.dumps(entries).replace("<", r"\u003c")), _is_ours)


def _is_ours(opening: str) -> bool:
    return _MARK in opening


def _entries(page: Path) -> list[Entry]:
    with suppress(OSError, ValueError, TypeError, KeyError):
        if found := _DATA.search(page.read_text("utf-8")):
            return [entry for entry in json.loads(found[1]) if isinstance(_key(entry), str)]
    return []


def _n_playable(entries: Sequence[Entry]) -> int:
    return sum(bool(entry.get("outline")) for entry in entries)


def _key(entry: Entry) -> str:
    return entry["folder"] if "folder" in entry else entry["input"]


def _not_among(entries: Sequence[Entry], earlier: Sequence[Entry]) -> list[Entry]:
    """An input that fails now keeps the result that it had, and one that succeeds is no failure any more."""
    keys = {*map(_key, entries), *(entry["input"] for entry in entries)}
    return [entry for entry in earlier if _key(entry) not in keys]


def _is_there(entry: Entry, home: Path) -> bool:
    if "folder" not in entry:
        return os.path.lexists(entry["input"])
    return os.path.lexists(home / os.fsdecode(unquote_to_bytes(entry["folder"])))


def _describe(folder: Path, metrics: Mapping[str, Any], home: Path) -> Entry:
    n_sources, scores = metrics["sources"], metrics.get("scores") or {}
    measured = dict(zip(scores.get("permutation", ()), scores.get("sdr", ()), strict=True))
    names, talking, quality = (
        values or [None] * n_sources
        for values in (
            metrics.get("names"),
            metrics.get("talking_seconds"),
            metrics["blind"].get("quality_db"),
        )
    )
    inputs = metrics["options"]["merged"] or [metrics["input"]]
    has_previews = OUTLINE_FILE in metrics["files"]
    return {
        "name": folder.name,
        "folder": link(folder, home),
        "outline": OUTLINE_FILE if has_previews else None,
        "stamps": {
            "outline": outline_stamp(folder) if has_previews else None,
            "sources": sources_stamp(metrics),
        },
        "input": " + ".join("standard input" if name == "-" else name for name in inputs),
        "seconds": metrics["samples"] / metrics["sample_rate"],
        **{key: metrics[key] for key in ("method", "oracle", "channels", "sample_rate", "notes", "warnings")},
        "microphones": metrics["options"].get("channels"),
        "quality": metrics["blind"].get("overall_quality_db"),
        "verdict": metrics["blind"].get("verdict"),
        "worst": metrics["blind"].get("worst_quality_db"),
        "doubts": metrics["blind"].get("doubts", []),
        "spares": metrics["blind"].get("spare_sources", []),
        "sources": [
            {"name": names[k], "talking": talking[k], "quality": quality[k], "sdr": measured.get(k)}
            for k in range(n_sources)
        ],
    }
