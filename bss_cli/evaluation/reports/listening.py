"""The listening page: results on a timeline, with solo, mute, and a switch between before and after.

It takes two steps, and needs no extra. For each result, once its audio is written and while its recording
is still open:

    files += write_previews(recording, files, row=row, gain=gain, turns=turns, at_own_microphones=...)

Then once for the finished results, each a folder with the content of its metrics.json:

    page = write_listening_page(out / "listen.html", {folder: metrics, ...})
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bss_cli.evaluation.reports.files import link, write_own
from bss_cli.evaluation.reports.previews import OUTLINE_FILE, write_previews

__all__ = ["write_listening_page", "write_previews"]

_TEMPLATES = Path(__file__).with_name("templates")
_MARK = '<meta name="generator" content="bss listening page">'


def write_listening_page(path: Path, results: Mapping[Path, Mapping[str, Any]]) -> Path:
    """Write the page, and return where: under a numbered name, if `path` holds another kind of file."""
    page = (_TEMPLATES / "listening.html").read_text("utf-8")
    for name in ("common.css", "listening.css", "common.js", "player.js", "timeline.js", "listening.js"):
        page = page.replace(f"/* {name} */", (_TEMPLATES / name).read_text("utf-8"))
    data = json.dumps([_describe(folder, metrics, path.parent) for folder, metrics in results.items()])
    # With no "<" in it, a name cannot end the script that holds it.
    return write_own(
        path, page.replace("/* data */", data.replace("<", r"\u003c")), lambda text: _MARK in text
    )


def _describe(folder: Path, metrics: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """The little that the page holds of a result until it is opened."""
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
    return {
        "name": folder.name,
        "folder": link(folder, home),
        "outline": OUTLINE_FILE if OUTLINE_FILE in metrics["files"] else None,
        "input": " + ".join("standard input" if name == "-" else name for name in inputs),
        "seconds": metrics["samples"] / metrics["sample_rate"],
        **{key: metrics[key] for key in ("method", "oracle", "channels", "sample_rate", "notes", "warnings")},
        "quality": metrics["blind"].get("overall_quality_db"),
        "verdict": metrics["blind"].get("verdict"),
        "sources": [
            {"name": names[k], "talking": talking[k], "quality": quality[k], "sdr": measured.get(k)}
            for k in range(n_sources)
        ],
    }
