"""What the verdict hears of a run, beside the truth about it."""

import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.verdict.listening import Heard, Listener, best_microphones
from bss_cli.arrays import Indices, Real
from scripts.calibration.mistakes import mistakes
from scripts.calibration.runs import Run, runs
from scripts.calibration.sounds import RATE


class Example(NamedTuple):
    scene: int
    name: str
    is_real: bool  # As a method gave it.
    heard: Heard
    sdr: Real  # Of each talker,
    outputs: Indices  # and their track, or -1.
    cell_error: Real  # (tracks, cells): against the talker who fits the cell best, as a share of its energy.
    held: Real  # (talkers, tracks + 1, cells): how much of each talker a track holds.


def examples(scene: int, folder: Path) -> list[Example]:
    """Kept on disk, until `heard` is deleted from the folder."""
    path = folder / "heard" / f"{scene}.pickle"
    if not path.exists():
        real = list(runs(scene, folder))
        made = mistakes(real[0], np.random.default_rng([3, scene]))
        found = [
            *(_example(scene, run, True) for run in real),
            *(_example(scene, run, False) for run in made),
        ]
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())


def _example(scene: int, run: Run, is_real: bool) -> Example:
    mixture, images, own = run.take.mixture, run.images, run.at_own_microphones
    every = np.arange(len(images))
    microphones = every if own else best_microphones(mixture, images) * (run.take.kind == "close")
    listener = Listener(RATE)
    listener.add(mixture, images, microphones)
    heard = listener.heard()
    assert heard

    def by_cell(products: Real) -> Real:
        return np.add.reduceat(products, np.round(heard.cells.start * RATE).astype(int), axis=-1)

    tracks, true = images[every, 0 if own else microphones], run.take.images[:, microphones]
    energy = by_cell(tracks**2) + 1e-20
    held = np.array([by_cell(talker * tracks) for talker in true])
    errors = np.array([by_cell((talker - tracks) ** 2) for talker in true])
    lost = by_cell(run.take.images[:, 0] * (mixture[0] - images[: 1 if own else None, 0].sum(axis=0)))
    held = np.concatenate([held, lost[:, None]], axis=1)
    return Example(
        scene, run.name, is_real, heard, *run.scores(), np.minimum(errors.min(axis=0) / energy, 1), held
    )
