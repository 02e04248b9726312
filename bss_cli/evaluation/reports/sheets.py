"""The report's spectrograms: one JPEG for each mixture, with a tile for each of its files."""

import hashlib
import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from matplotlib.image import imsave

from bss_cli.arrays import Real
from bss_cli.audio.reading import read_audio
from bss_cli.errors import BssError
from bss_cli.evaluation.reports import spectrogram

TILE_HEIGHT, TILE_WIDTH = 128, 320
_TALLEST_JPEG = 65_500
_DIGITS = 20


def draw_sheet(folder: Path, files: Sequence[Path]) -> Path:
    """The files' spectrograms, one below the other. A resumed run redraws only the sheets that changed."""
    states = [(file, os.path.isfile(file) and file.stat().st_mtime_ns) for file in files]  # noqa: PTH113
    path = folder / f"{hashlib.sha256(ascii(states).encode()).hexdigest()[:_DIGITS]}.jpg"
    if not path.exists():
        levels = spectrogram.levels(*_first_channels(files), TILE_WIDTH)
        height = min(TILE_HEIGHT, _TALLEST_JPEG // len(files))
        bands = np.linspace(0, levels.shape[1], height, endpoint=False).astype(int)
        tiles = np.maximum.reduceat(levels, bands, axis=1)[:, ::-1]
        imsave(path, tiles.reshape(-1, TILE_WIDTH), -spectrogram.RANGE_DB, 0, spectrogram.COLOUR_MAP)
    return path


def remove_other_sheets(folder: Path, names: Collection[str]) -> None:
    for sheet in folder.glob(f"{'[0-9a-f]' * _DIGITS}.jpg"):
        if sheet.name not in names:
            sheet.unlink()


def _first_channels(files: Sequence[Path]) -> tuple[Real, int]:
    """(files, samples), and their rate. A file that cannot be read is silent: its trial has said why."""
    signals, rate = [], spectrogram.TOP_HZ
    for file in files:
        try:
            audio, rate = read_audio(file, lambda _: None)
            signals.append(np.nan_to_num(audio[0], posinf=0, neginf=0))
        except BssError:
            signals.append(np.zeros(1, np.float32))
    longest = max(map(len, signals))
    return np.stack([np.pad(signal, (0, longest - len(signal))) for signal in signals]), rate
