"""Each untidy scene, separated by the method that suits it and by two that may not. All is kept on disk."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import bss_cli
from bss_cli.arrays import Indices, Real
from scripts.calibration.sounds import RATE
from scripts.calibration.untidy import Take, draw_take

# A method, then its switches. "given" passes the true count. "stranger" learns without the last talker.
_RUNS = {
    "meeting": ("meeting", ["auxiva", "binwise given", "close-mic", "meeting stranger", "auxiva given"]),
    "close": ("close-mic", ["meeting", "auxiva", "binwise given"]),
    "noise": (
        "auto given denoise",
        ["auxiva", "auxiva given", "close-mic", "meeting", "hva", "binwise given"],
    ),
    "seated": ("auto given", ["auxiva", "hva", "meeting", "close-mic", "ilrma", "full-rank given"]),
    "music": ("auto given", ["hva", "auxiva", "full-rank given"]),
    "walking": ("walking given", ["auxiva given", "binwise given", "track-mask given", "hva", "auto given"]),
}


class Run(NamedTuple):
    take: Take
    name: str
    images: Real  # As in `Estimate`.

    @property
    def at_own_microphones(self) -> bool:
        return self.images.shape[1] < len(self.take.mixture)

    def sdr_table(self) -> Real:
        """(talkers, outputs), at each talker's microphone."""
        rows = []
        for image, microphone in zip(self.take.images, self.take.microphones, strict=True):
            true, outputs = image[microphone], self.images[:, 0 if self.at_own_microphones else microphone]
            rows.append(10 * np.log10(true @ true / (np.square(outputs - true).sum(axis=1) + 1e-12)))
        return np.array(rows)

    def scores(self) -> tuple[Real, Indices]:
        """Each talker's SDR, and their output. A talker who is best left without one has 0 and -1."""
        table = self.sdr_table()
        n_talkers, n_outputs = table.shape
        table = np.pad(table, [(0, 0), (0, max(n_talkers - n_outputs, 0))])
        talkers, outputs = linear_sum_assignment(-table)
        return table[talkers, outputs], np.where(outputs < n_outputs, outputs, -1)


def runs(number: int, folder: Path) -> Iterator[Run]:
    take = Take(**_kept(folder / f"{number} scene.npz", lambda: draw_take(number)._asdict()))
    take = take._replace(kind=str(take.kind))
    own, others = _RUNS[take.kind]
    for name in [own, *np.random.default_rng([2, number]).permutation(others)[:2].tolist()]:
        if len(images := _separated(take, name, folder / f"{number} {name}.npz")):
            if take.kind != "close" and name != "close-mic":
                images = np.broadcast_to(images, (len(images), *take.mixture.shape))
            yield Run(take, name, images)
    if take.kind == "noise" and len(take.images) == 1:
        mono = Take(take.kind, take.mixture[:1], take.images[:, :1])
        yield Run(mono, "mono", _separated(mono, own, folder / f"{number} mono.npz"))


def _separated(take: Take, name: str, path: Path) -> Real:
    return _kept(path, lambda: _separate(take, name))["images"]


def _kept(path: Path, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    if not path.exists():
        np.savez(draft := path.with_suffix(".partial.npz"), **make())
        draft.replace(path)
    with np.load(path) as stored:
        return dict(stored)


def _separate(take: Take, name: str) -> dict[str, Real]:
    """No images, if the method refuses. An array is scored at its first microphone, so only that is kept."""
    method, *switches = name.split()
    options: dict[str, Any] = {"jobs": 1, "denoise": "denoise" in switches or None}
    options["n_sources"] = len(take.images) if "given" in switches else None
    with warnings.catch_warnings(action="ignore"):
        try:
            if "stranger" in switches:
                model = bss_cli.fit((take.mixture - take.images[-1]).T, RATE, method, **options)
                sources = model.apply(take.mixture.T, jobs=1).sources
            else:
                sources = bss_cli.separate(take.mixture.T, RATE, method, **options).sources
        except bss_cli.BssError:
            return {"images": np.empty(0)}
    return {"images": sources.swapaxes(1, 2)[:, : None if take.kind == "close" else 1]}
