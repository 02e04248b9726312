"""From a job's input files to one recording."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.reading import open_named, open_recording
from bss_cli.audio.recording import Recording, from_array, select_channels
from bss_cli.audio.streams import Wanted
from bss_cli.batch.delivery import check_encoding, reference_row
from bss_cli.batch.job import Job
from bss_cli.batch.references import read_references
from bss_cli.errors import BssError
from bss_cli.methods import registry
from bss_cli.separation.checks import check_layout

_UNSEEN_OFFSET = 0.002  # Seconds. Containers round their timestamps to milliseconds.

Say = Callable[[str], None]


class Opened(NamedTuple):
    recording: Recording  # With the channels in use.
    n_microphones: int  # In use or not.
    n_first: int  # Samples of the first file.
    lead_seconds: float = 0.0  # How long before the first file it begins.
    sync: dict[str, Any] | None = None  # Where merged files lie, for metrics.json.


def open_inputs(job: Job, stack: ExitStack, warn: Say, note: Say) -> Opened:
    for path in (*job.inputs[1:], *job.references, *job.filters):  # Before the first input is decoded.
        if str(path) != "-" and not path.exists():
            raise BssError(f"{path}: cannot be opened (No such file or directory). Check the path.")
    if len(job.inputs) == 1:
        wanted = Wanted(job.tracks, admit=lambda *layout: _admit(job, *layout), note=note, raw=job.raw)
        recording = open_recording(job.inputs[0], stack, warn, wanted)
        return Opened(
            _in_use(job, _against_picture(recording, note)), recording.n_channels, recording.n_samples
        )

    from bss_cli.audio.merging import merge_files

    wanted = Wanted(job.tracks, any_single_track=True, note=note, raw=job.raw)
    parts = [open_named(path, stack, warn, wanted) for path in job.inputs]
    names = ["standard input" if str(path) == "-" else str(path) for path in job.inputs]
    settings = job.request.recording
    merged = merge_files(
        parts,
        names,
        sync=settings.sync == "auto",
        keep_all=settings.span == "all",
        warn=warn,
        channels=job.channels,
        admit=lambda *layout: _admit(job, *layout),
    )
    for message in merged.notes:
        note(message)
    recording = _against_picture(merged.recording, note)
    return Opened(
        _in_use(job, recording),
        recording.n_channels,
        parts[0].n_samples,
        merged.lead_seconds,
        merged.as_json(),
    )


def read_truth(job: Job, paths: Sequence[Path], opened: Opened, warn: Say) -> Real | None:
    """True sources start with the first file. They end with it, or with the whole recording."""
    recording = opened.recording
    lead = round(opened.lead_seconds * recording.rate)
    n_left = recording.n_samples - lead
    try:
        truth = read_references(job, paths, replace(recording, n_samples=n_left), warn)
    except BssError:
        if opened.n_first == n_left:
            raise
        truth = read_references(job, paths, replace(recording, n_samples=opened.n_first), warn)
    if truth is None or truth.shape[-1] == recording.n_samples:
        return truth
    return np.pad(truth, [(0, 0), (0, 0), (lead, n_left - truth.shape[-1])])


def _against_picture(recording: Recording, note: Say) -> Recording:
    """A video with no timecode starts at 0 in an editor, so its sound's offset serves as a start time."""
    offset = recording.editing.picture_offset_seconds
    if offset is None or abs(offset) < _UNSEEN_OFFSET:
        return recording
    note(f"the sound starts {abs(offset):.3f} s {'after' if offset > 0 else 'before'} the picture")
    is_unplaced = recording.start_seconds is None and offset > 0
    return replace(recording, start_seconds=offset) if is_unplaced else recording


def _in_use(job: Job, recording: Recording) -> Recording:
    return select_channels(recording, job.channels) if job.channels else recording


def _admit(job: Job, rate: int, n_channels: int) -> None:
    """Refuse what a header already rules out."""
    empty = _in_use(job, from_array(np.empty((n_channels, 0), np.float32), rate))
    check_layout(empty, job.request)
    method, n_sources = registry.find(job.request.method), job.request.n_sources
    if method.traits.needs_channel_per_source and isinstance(n_sources, int) and n_sources > empty.n_channels:
        method.check_fits(empty.n_channels, n_sources)  # Its other limits count only the usable channels.
    reference_row(job, empty.n_channels)
    check_encoding(job, rate, empty.n_channels)
