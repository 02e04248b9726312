"""Datasets in SiSEC naming, from a scene and dry recordings."""

import glob
import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np
from scipy.signal import resample_poly

from bss_cli.arrays import Real
from bss_cli.audio.reading import read_audio
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.errors import BssError, ConfigError
from bss_cli.evaluation.simulation.scene import Scene
from bss_cli.evaluation.simulation.simulator import Recording, Simulator, active_spans
from bss_cli.messages import log
from bss_cli.version import __version__


def simulate_dataset(
    scene: Scene, dry: Sequence[Path], folder: Path, name: str, *, n_mixtures: int = 1, seed: int = 0
) -> Iterator[Path]:
    """Write `NAME_1_mix.wav` and its companions, and so on, and yield each mixture's path."""
    if len(dry) < len(scene.sources):
        raise ConfigError(
            f"the scene has {len(scene.sources)} sources, but the dry files number {len(dry)}. "
            "Give more, or lower --sources."
        )
    simulator = Simulator(scene)
    for number, cast in enumerate(_casts(dry, len(scene.sources), n_mixtures, seed), 1):
        signals = [read_dry(path, scene.rate) for path in cast]
        for path, signal, source in zip(cast, signals, scene.sources, strict=True):
            needed = sum(map(len, active_spans(source, simulator.n_samples(signals), scene.rate)))
            if (missing := (needed - len(signal)) / scene.rate) > 0:
                log.warning(f"{path} is {missing:.3g} s too short for the scene, so silence follows it.")
        recording = simulator.record(signals, np.random.default_rng([seed, number]))

        stem = folder / f"{name}_{number}"
        origin = {"scene": msgspec.to_builtins(scene), "dry": list(map(str, cast)), "seed": seed}
        _write(stem, recording, scene.rate, json.dumps(origin | {"version": __version__}, indent=2))
        yield Path(f"{stem}_mix.wav")


def _casts(dry: Sequence[Path], n_sources: int, n_mixtures: int, seed: int) -> Iterator[list[Path]]:
    """Who plays where. No cast repeats until all have played; given just enough files, the first keeps
    their order."""
    rng = np.random.default_rng(seed)
    used: set[tuple[int, ...]] = set()
    for _ in range(n_mixtures):
        if len(used) == math.perm(len(dry), n_sources):
            used.clear()
        cast = tuple(range(n_sources)) if len(dry) == n_sources else None
        while cast is None or cast in used:
            cast = tuple(rng.choice(len(dry), n_sources, replace=False))
        used.add(cast)
        yield [dry[index] for index in cast]


def read_dry(path: Path, rate: int) -> Real:
    """A file as one channel at `rate`."""
    audio, file_rate = read_audio(path)
    if not np.isfinite(audio).all() or not audio.any():
        raise BssError(f"{path} is silent or holds NaN samples. Choose another dry source.")
    if len(audio) > 1:
        log.warning(f"{path} has {len(audio)} channels, so their mean is played.")
    return resample_poly(audio.mean(axis=0, dtype=float), rate, file_rate)


def _write(stem: Path, recording: Recording, rate: int, origin: str) -> None:
    """The mixture comes last, so an interrupted run leaves no case that looks whole."""
    groups = {"sim": [*recording.images], "src": [*recording.dry[:, None]], "filt": recording.filters or []}
    signals = {f"{kind}_{k}": signal for kind, group in groups.items() for k, signal in enumerate(group, 1)}
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        for old in stem.parent.glob(f"{glob.escape(stem.name)}_*.wav"):
            if re.fullmatch(r"_(mix|(sim|src|filt)_\d+)", old.stem.removeprefix(stem.name)):
                old.unlink()
        Path(f"{stem}_scene.json").write_text(origin + "\n", encoding="utf-8")
        for suffix, signal in (signals | {"mix": recording.mixture}).items():
            file = Path(f"{stem}_{suffix}.wav"), len(signal)
            write_audio([file], [signal], rate, signal.shape[1], Encoding())
    except OSError as error:
        raise BssError(f"{stem.parent}: {error.strerror}. Choose another --out.") from error
