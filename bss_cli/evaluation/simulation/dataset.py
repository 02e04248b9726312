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
from bss_cli.audio.labels import as_rttm
from bss_cli.audio.reading import read_audio
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.errors import BssError, ConfigError
from bss_cli.evaluation.simulation.scene import Scene
from bss_cli.evaluation.simulation.simulator import Recording, Simulator
from bss_cli.messages import log
from bss_cli.version import __version__

VOICE_FOLDER = Path(__file__).parents[2] / "demo" / "voices"
# A scene's record names these only if it uses them.
_OPTIONAL_PARTS = ("conversation", "noise", "early", "faults", "dynamics")


def simulate_dataset(
    scene: Scene,
    dry: Sequence[Path],
    folder: Path,
    name: str,
    *,
    n_mixtures: int = 1,
    seed: int = 0,
    responses: Sequence[Real] | None = None,
) -> Iterator[Path]:
    """Write `NAME_1_mix.wav` and its companions, and so on, and yield each mixture's path."""
    if len(dry) < len(scene.sources):
        raise ConfigError(
            f"the scene has {len(scene.sources)} sources, but the dry files number {len(dry)}. "
            f"Give more, or use --sources {len(dry)}."
        )
    described = {
        key: part for key, part in msgspec.to_builtins(scene).items() if part or key not in _OPTIONAL_PARTS
    }
    simulator = Simulator(scene, responses)
    for number, cast in enumerate(_casts(dry, len(scene.sources), n_mixtures, seed), 1):
        signals = [read_dry(path, scene.rate) for path in cast]
        recording = simulator.record(signals, np.random.default_rng([seed, number]))
        for path, signal, needed in zip(cast, signals, recording.played, strict=True):
            if (missing := (needed - len(signal)) / scene.rate) > 0:
                sequel = "it starts again" if scene.conversation else "silence follows it"
                log.warning("%s is %.3g s too short for the scene, so %s.", path, missing, sequel)

        stem = folder / f"{name}_{number}"
        origin = {"scene": described, "dry": list(map(str, cast)), "seed": seed}
        _write(stem, recording, scene.rate, json.dumps(origin | {"version": __version__}, indent=2))
        yield Path(f"{stem}_mix.wav")


def bundled_voices() -> list[Path]:
    return sorted(VOICE_FOLDER.glob("*.ogg"))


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
        log.warning("%s has %d channels, so their mean is played.", path, len(audio))
    return resample_poly(audio.mean(axis=0, dtype=float), rate, file_rate)


def _write(stem: Path, recording: Recording, rate: int, origin: str) -> None:
    """The mixture comes last, so an interrupted run leaves no case that looks whole."""
    groups = {"sim": [*recording.images], "src": [*recording.dry[:, None]], "filt": recording.filters or []}
    groups["early"] = [] if recording.early is None else [*recording.early]
    signals = {f"{kind}_{k}": signal for kind, group in groups.items() for k, signal in enumerate(group, 1)}
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        _make_way(stem, origin)
        Path(f"{stem}_scene.json").write_text(origin + "\n", encoding="utf-8")
        if recording.turns:
            Path(f"{stem}.rttm").write_text(as_rttm(recording.turns, stem.name), encoding="utf-8")
        for suffix, signal in (signals | {"mix": recording.mixture}).items():
            file = Path(f"{stem}_{suffix}.wav"), len(signal)
            write_audio([file], [signal], rate, signal.shape[1], Encoding())
    except OSError as error:
        raise BssError(f"{stem.parent}: {error.strerror}. Choose another --out.") from error


def _make_way(stem: Path, origin: str) -> None:
    """Remove an earlier simulation of this name. Any other file that is in the way stops the run."""
    record = Path(f"{stem}_scene.json")
    earlier = _endings(record.read_bytes() if record.is_file() else b"")
    files = {
        path: path.name.removeprefix(stem.name) for path in stem.parent.glob(f"{glob.escape(stem.name)}*")
    }
    ours = [path for path, ending in files.items() if earlier and re.fullmatch(earlier, ending)]
    for path, ending in files.items():
        if path not in ours and re.fullmatch(_endings(origin.encode()), ending):
            raise BssError(
                f"{path} was not made by `bss simulate`, so it stays. Choose another --out or --name."
            )
    for path in ours:
        if path != record:
            path.unlink()


def _endings(origin: bytes) -> str:
    """A pattern for how the files of a simulation end, given its record. Empty if that is no record."""
    try:
        scene = json.loads(origin)["scene"]
        parts = {"room": r"_scene\.json|_(mix|(sim|src|filt)_\d+)\.wav"}
        parts |= {"conversation": r"\.rttm", "early": r"_early_\d+\.wav"}
        return "|".join(pattern for part, pattern in parts.items() if part in scene)
    except (ValueError, LookupError, TypeError):
        return ""
