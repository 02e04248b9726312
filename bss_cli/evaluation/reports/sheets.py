"""The report's spectrograms: one JPEG for each mixture, with a tile for each of its files."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from matplotlib.image import imsave

from bss_cli.arrays import Real
from bss_cli.audio.reading import open_named
from bss_cli.audio.recording import Recording
from bss_cli.errors import BssError
from bss_cli.evaluation.reports import spectrogram
from bss_cli.evaluation.reports.stamps import stamp

TILE_HEIGHT, TILE_WIDTH = 128, 320
_TALLEST_JPEG = 65_500
_COLUMN_SECONDS = 0.2  # About as much as a column averages.


def draw_sheet(folder: Path, files: Sequence[Path]) -> Path:
    """The files' spectrograms, one below the other. A resumed run redraws only the sheets that changed."""
    states = [(file, os.path.isfile(file) and file.stat().st_mtime_ns) for file in files]  # noqa: PTH113
    path = folder / f"{stamp(states)}.jpg"
    if not path.exists():
        levels = spectrogram.levels(*_signals(files), TILE_WIDTH)
        height = min(TILE_HEIGHT, _TALLEST_JPEG // len(files))
        bands = np.linspace(0, levels.shape[1], height, endpoint=False).astype(int)
        tiles = np.maximum.reduceat(levels, bands, axis=1)[:, ::-1]
        imsave(path, tiles.reshape(-1, TILE_WIDTH), -spectrogram.RANGE_DB, 0, spectrogram.COLOUR_MAP)
    return path


def _signals(files: Sequence[Path]) -> tuple[Real, int]:
    """(files, samples), and their rate. A file that cannot be read is silent: its trial has said why."""
    signals, rate = [], spectrogram.TOP_HZ
    for k, file in enumerate(files):
        try:
            with ExitStack() as stack:
                recording = open_named(file, stack, lambda _: None)
                # A file that is named again holds a source in each channel.
                row = min(files[:k].count(file), recording.n_channels - 1)
                signal = np.concatenate([recording.read(span)[row] for span in _spans(recording)])
            signals.append(np.nan_to_num(signal, posinf=0, neginf=0))
            rate = recording.rate
        except BssError:
            signals.append(np.zeros(1, np.float32))
    longest = max(map(len, signals))
    return np.stack([np.pad(signal, (0, longest - len(signal))) for signal in signals]), rate


def _spans(recording: Recording) -> list[slice]:
    """All of a short recording, and of a long one a moment for each column."""
    length = round(_COLUMN_SECONDS * recording.rate)
    if recording.n_samples <= TILE_WIDTH * length:
        return [slice(0, recording.n_samples)]
    starts = np.linspace(0, recording.n_samples - length, TILE_WIDTH).astype(int).tolist()
    return [slice(start, start + length) for start in starts]
