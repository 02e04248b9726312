"""Turning separated pieces into audio files, in the form that was asked for."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.labels import as_audacity, as_rttm
from bss_cli.audio.recording import Recording
from bss_cli.audio.writing import write_audio
from bss_cli.batch.job import Job
from bss_cli.errors import BssError
from bss_cli.methods.estimate import Estimate
from bss_cli.turns import Turns


def reference_row(job: Job, n_channels: int) -> int:
    """The place of the reference microphone among the channels in use."""
    in_use = job.channels or tuple(range(1, n_channels + 1))
    microphone = job.delivery.ref_mic or in_use[0]
    if microphone not in in_use:
        listed = ", ".join(map(str, in_use))
        raise BssError(f"--ref-mic {microphone} is not a channel in use. Choose from: {listed}.")
    return in_use.index(microphone)


def write_sources(
    job: Job, recording: Recording, n_sources: int, pieces: Iterable[Estimate], folder: Path
) -> tuple[list[Path], float]:
    """Write the files of a result into `folder`. Returns them, and the gain that integer samples needed."""
    encoding, row = job.delivery.encoding, reference_row(job, recording.n_channels)
    piped = job.folder is None
    mono = job.delivery.mono or piped
    if job.request.at_own_microphones:
        mono, row = True, 0
    width = 1 if mono else recording.n_channels
    if piped:
        layout = {"sources": n_sources}
    else:
        numbers = range(1, n_sources + 1)
        layout = {f"source_{k}": width for k in numbers} | {f"dry_{k}": 1 for k in numbers if job.filters}
    # Sources at their own microphones leave something at every microphone.
    noise_rows = slice(row, row + 1) if mono and not job.request.at_own_microphones else slice(None)
    if job.request.keeps_noise and not piped:
        layout["noise"] = len(range(recording.n_channels)[noise_rows])
    encoding.check_channels(max(layout.values()))

    def channels(piece: Estimate) -> Real:
        images = piece.images[:, row] if mono else piece.images.reshape(-1, piece.images.shape[-1])
        extras = [piece.dry, None if piece.noise is None else piece.noise[noise_rows]]
        return images if piped else np.concatenate([images, *(part for part in extras if part is not None)])

    files = [(folder / f"{name}.{encoding.format}", width) for name, width in layout.items()]
    gain = write_audio(files, map(channels, pieces), recording.rate, recording.n_samples, encoding)
    return [path for path, _ in files], gain


def write_turns(turns: Turns, recording_name: str, folder: Path) -> list[Path]:
    texts = {"turns.rttm": as_rttm(turns, recording_name), "turns.txt": as_audacity(turns)}
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    return [folder / name for name in texts]
