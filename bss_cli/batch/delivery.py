"""Turning separated pieces into audio files, in the form that was asked for."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from bss_cli.analysis.timecode import are_timecode
from bss_cli.arrays import Real
from bss_cli.audio.labels import as_audacity, as_rttm
from bss_cli.audio.recording import Recording, sample
from bss_cli.audio.writing import write_audio
from bss_cli.batch.job import Job
from bss_cli.core.estimate import Estimate
from bss_cli.errors import BssError
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.survey import first_live_channel
from bss_cli.turns import Turns

PLOT_FILE = "plot.png"
_TURN_FILES = ("turns.rttm", "turns.txt")


def reference_row(job: Job, n_channels: int) -> int:
    """The place of the reference microphone among the channels in use."""
    in_use = job.channels or tuple(range(1, n_channels + 1))
    microphone = job.delivery.ref_mic or in_use[0]
    if microphone not in in_use:
        listed = ", ".join(map(str, in_use))
        raise BssError(f"--ref-mic {microphone} is not a channel in use. Choose from: {listed}.")
    return in_use.index(microphone)


def live_reference_row(job: Job, recording: Recording, warn: Callable[[str], None]) -> int:
    """As `reference_row`, but never a dead microphone, at which every source is silent."""
    row, delivery = reference_row(job, recording.n_channels), job.delivery
    if job.request.at_own_microphones:
        return 0
    is_heard = _is_mono(job) or delivery.plot or delivery.previews or job.references
    if not is_heard or (live := first_live_channel(recording, row)) == row:
        return row
    dead, other = recording.numbers[row], recording.numbers[live]
    state = "timecode" if are_timecode(sample(recording), recording.rate)[row] else "silent"
    if delivery.ref_mic:
        raise BssError(f"channel {dead} is {state}, so the sources would be silent. Try --ref-mic {other}.")
    warn(f"channel {dead} is {state}, so channel {other} is the reference microphone")
    return live


def steady_reference_row(
    job: Job, recording: Recording, row: int, steady: list[int], warn: Callable[[str], None]
) -> int:
    """`row`, unless it fails for a time, so that mono tracks would lose words, and another was allowed."""
    if row in steady or not _is_mono(job):
        return row
    failing = f"channel {recording.numbers[row]} fails for a time"
    if not steady or job.delivery.ref_mic:
        warn(f"{failing}, and the tracks are silent there. Drop --mono and --ref-mic to keep every word")
        return row
    warn(f"{failing}, so channel {recording.numbers[steady[0]]} is the reference microphone")
    return steady[0]


def check_encoding(job: Job, rate: int, n_channels: int) -> None:
    """Refuse at once what could not be written in the end."""
    job.delivery.encoding.check_rate(rate)
    has_wide_noise = job.request.at_own_microphones  # A channel for each track, with or without --mono.
    if has_wide_noise or not _is_mono(job):
        job.delivery.encoding.check_channels(n_channels, mono_helps=not has_wide_noise)


def file_names(job: Job, layout: dict[str, int]) -> list[str]:
    """The files that the result will have, but for the listening page's."""
    audio = [f"{name}.{job.delivery.encoding.format}" for name in layout]
    turns = _TURN_FILES if job.request.finds_turns else ()
    return [*audio, *turns, *[PLOT_FILE] * job.delivery.plot]


def write_sources(
    job: Job,
    recording: Recording,
    layout: dict[str, int],
    row: int,
    pieces: Iterable[Estimate],
    folder: Path,
    workers: Workers,
) -> tuple[list[Path], float]:
    """Write the files of a result into `folder`. Returns them, and the gain that integer samples needed."""
    encoding = job.delivery.encoding
    encoding.check_channels(max(layout.values()))
    piped, mono = job.folder is None, _is_mono(job) or job.request.at_own_microphones
    noise_rows = slice(row, row + 1) if layout.get("noise") == 1 else slice(None)

    def channels(piece: Estimate) -> Real:
        images = piece.images[:, row] if mono else piece.images.reshape(-1, piece.images.shape[-1])
        extras = [piece.dry, None if piece.noise is None else piece.noise[noise_rows]]
        present = [part for part in extras if part is not None]
        return np.concatenate([images, *present]) if present and not piped else images

    files = [(folder / f"{name}.{encoding.format}", width) for name, width in layout.items()]
    rate, start = recording.rate, recording.start_seconds
    gain = write_audio(
        files, map(channels, pieces), rate, recording.n_samples, encoding, start, workers, recording.editing
    )
    return [path for path, _ in files], gain


def write_turns(turns: Turns, recording_name: str, folder: Path) -> list[Path]:
    texts = dict(zip(_TURN_FILES, (as_rttm(turns, recording_name), as_audacity(turns)), strict=True))
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    return [folder / name for name in texts]


def _is_mono(job: Job) -> bool:
    return job.delivery.mono or job.folder is None


def layout_of(job: Job, recording: Recording, n_sources: int, keeps_noise: bool) -> dict[str, int]:
    """The stem of each audio file, and its number of channels."""
    if job.folder is None:
        return {"sources": n_sources}
    at_own, numbers = job.request.at_own_microphones, range(1, n_sources + 1)
    width = 1 if job.delivery.mono or at_own else recording.n_channels
    layout = {f"source_{k}": width for k in numbers} | {f"dry_{k}": 1 for k in numbers if job.filters}
    if keeps_noise:  # Sources at their own microphones leave something at every microphone.
        layout["noise"] = recording.n_channels if at_own else width
    return layout
