"""What the listening page plays and draws of one result.

Browsers fold many channels down in their own ways, cannot play every input, and let a page that was opened
from disk load scripts but no other data. So each track gets a mono copy, and their outlines go in a script.
"""

import base64
import json
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.reading import open_named
from bss_cli.audio.recording import Recording, spool
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.evaluation.reports.stamps import stamp
from bss_cli.runtime.parallel import slices
from bss_cli.turns import Turns

OUTLINE_FILE = "listen.js"
PEAK = 0.9
# An outline has about this many points, but none that is shorter or longer than these.
_POINTS, _SHORTEST_POINT, _LONGEST_POINT = 8000, 0.002, 0.05
_POINTS_PER_READ = 256


def write_previews(
    recording: Recording,
    files: Sequence[Path],
    *,
    row: int = 0,
    gain: float = 1.0,
    turns: Turns | None = None,
    at_own_microphones: bool = False,
) -> list[Path]:
    """Write a result's previews beside its `files`, and return them. Memory does not grow with the length.

    Args:
        recording: What was separated, with the channels in use.
        files: The result's files. The sources and the noise among them are read back.
        row: The microphone to listen at, among the recording's channels.
        gain: What the files were scaled by.
        turns: Who speaks when, if that is known.
        at_own_microphones: Source K belongs to channel K, so each is compared with its own microphone.
    """
    sources = [path for path in files if path.stem.startswith("source_")]
    noise = [] if at_own_microphones else [path for path in files if path.stem == "noise"]
    rows = list(range(len(sources))) if at_own_microphones else [row]
    tracks = [
        *(("microphone", k) if at_own_microphones else ("mixture", 0) for k in rows),
        *(("source", k) for k in range(len(sources))),
        *(("noise", 0) for _ in noise),
    ]
    rate, folder = recording.rate, sources[0].parent
    encoding = Encoding("flac" if rate % 10 == 0 and rate <= 192_000 else "wav", "16")
    paths = [folder / f"listen_{number}.{encoding.format}" for number in range(len(tracks))]
    step = max(
        round(np.clip(recording.n_samples / _POINTS, _SHORTEST_POINT * rate, _LONGEST_POINT * rate)), 1
    )

    outlines: list[Real] = []
    checksums: list[int] = []

    def pieces(outputs: list[Recording]) -> Iterator[Real]:
        for span in slices(recording.n_samples, step * _POINTS_PER_READ):
            before = gain * np.nan_to_num(recording.read(span)[rows], posinf=0, neginf=0)
            after = np.stack([output.read(span)[min(row, output.n_channels - 1)] for output in outputs])
            sums = [before.sum(axis=0), after[: len(sources)].sum(axis=0)]  # They must not clip either.
            magnitudes = np.abs(np.vstack([before, after, *sums]))
            outlines.append(np.maximum.reduceat(magnitudes, np.arange(0, after.shape[1], step), axis=1))
            checksums.append(zlib.crc32(after.tobytes()))
            yield np.concatenate([before, after])

    with ExitStack() as stack:
        mono = spool(pieces([open_named(path, stack, None) for path in [*sources, *noise]]), rate, stack)
        peaks = np.concatenate(outlines, axis=1)
        loudest = float(peaks.max()) or 1.0
        scaled = (piece / loudest * PEAK for piece in mono.pieces())
        write_audio([(path, 1) for path in paths], scaled, rate, recording.n_samples, encoding)

    outline = {
        "step": step / rate,
        "tracks": [
            {"kind": kind, "index": index, "file": path.name, "heights": _heights(own / loudest)}
            for (kind, index), path, own in zip(tracks, paths, peaks, strict=False)
        ],
        "turns": [[k, round(start, 2), round(end, 2)] for k, start, end in turns.spans] if turns else None,
    }
    stamped = {"stamp": stamp([outline, checksums])} | outline
    (folder / OUTLINE_FILE).write_text(as_script("outline", stamped), "ascii")
    return [*paths, folder / OUTLINE_FILE]


def as_script(key: str, value: Any) -> str:
    return f"document.currentScript.{key} = {json.dumps(value)};\n"


def outline_stamp(folder: Path) -> str | None:
    """That of the previews in `folder`. Earlier releases wrote none."""
    try:
        with (folder / OUTLINE_FILE).open("rb") as file:
            found = re.search(rb'"stamp": "(\w+)"', file.read(100))
    except OSError:
        return None
    return found[1].decode() if found else None


def _heights(peaks: Real) -> str:
    """A byte for each point. The square root keeps quiet talkers and what is left of the noise in sight."""
    return base64.b64encode(np.round(255 * np.sqrt(peaks)).astype(np.uint8).tobytes()).decode()
