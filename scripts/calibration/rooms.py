"""Random scenes of every kind that bss is for, each with methods that suit it and methods that do not."""

from typing import Any, NamedTuple

import numpy as np

from bss_cli.config import check
from bss_cli.evaluation.simulation.scene import Scene
from bss_cli.evaluation.simulation.simulator import Recording, Simulator
from scripts.calibration import sounds

KINDS = ("seated", "walking", "noisy", "seated", "meeting", "music", "noisy", "walking", "seated", "close")
# Failures are rare in the first scenes. Later ones have more echo and closer talkers, and quicker methods.
_FIRST_HARD = 60
_HARD_KINDS = ("seated", "seated", "walking", "noisy", "seated", "music")
_SLOW = ("auto", "c-palm", "noisy")
_N_RUNS = 3
_DETERMINED = ["auxiva", "ilrma", "hva"]
_METHODS = {
    "seated": ["auto", "full-rank", "binwise", "fastmnmf", "c-palm", "walking"],
    "music": ["auto", "full-rank", "fastmnmf"],
    "walking": ["walking", "full-rank", "track-mask", "fastmnmf"],
    "noisy": ["noisy", "auto", "full-rank"],
    "meeting": ["meeting", "full-rank", "fastmnmf"],
    "close": ["close-mic"],
}


class Trial(NamedTuple):
    recording: Recording
    runs: list[dict[str, Any]]  # Arguments of `bss_cli.separate`.


def draw_trial(number: int) -> Trial:
    rng, is_hard = np.random.default_rng(number), number >= _FIRST_HARD
    kinds = _HARD_KINDS if is_hard else KINDS
    kind = kinds[number % len(kinds)]
    scene = check(_scene(kind, is_hard, rng), Scene, f"scene {number}")
    n_sources, n_samples = len(scene.sources), round((scene.seconds or 0) * scene.rate)
    dry = (sounds.band if kind == "music" else sounds.voices)(n_sources, n_samples, rng)
    recording = Simulator(scene).record(dry, rng)

    is_determined = 1 < n_sources <= len(recording.mixture)
    methods = _METHODS[kind] + _DETERMINED * is_determined
    first, *others = (name for name in methods if not (is_hard and name in _SLOW))
    if kind == "noisy" and is_hard:
        return Trial(
            recording, [{"method": name, "denoise": rng.random() < 0.4} for name in [first, *others[:1]]]
        )
    if kind == "noisy":
        runs = [{"method": first, "denoise": False}, {"method": "auto", "denoise": True}]
        return Trial(recording, runs + [{"method": str(rng.choice(others[1:]))}] * (n_sources > 1))
    return Trial(
        recording, [{"method": name} for name in [first, *rng.permutation(others).tolist()][:_N_RUNS]]
    )


def _scene(kind: str, is_hard: bool, rng: np.random.Generator) -> dict[str, Any]:
    size = rng.uniform([5.5, 5.5, 2.6], [8, 7, 3.6])
    centre = [*(size[:2] / 2 + rng.uniform(-0.4, 0.4, 2)).tolist(), 1.3]
    n_sources = int(rng.choice({"noisy": [1, 2, 2], "meeting": [2, 3, 4]}.get(kind, [2, 2, 2, 3])))
    n_channels = int(rng.choice([2, 4, 4, 6] if kind in ("noisy", "meeting") else [2, 2, 2, 3, 4]))
    width = float(np.exp(rng.uniform(np.log(0.04), np.log(0.8))))
    shape = (
        {"radius": width / 2} if n_channels > 2 and rng.random() < 0.5 else {"spacing": width / n_channels}
    )
    azimuths = rng.permutation(np.linspace(-65, 65, 5))[:n_sources] + rng.uniform(-13, 13, n_sources)
    places = [{"azimuth": azimuth, "distance": rng.uniform(0.6, 2.1)} for azimuth in azimuths.tolist()]
    scene: dict[str, Any] = {
        "rate": sounds.RATE,
        "seconds": rng.uniform(6, 10),
        "snr": rng.uniform(30, 70),
        "room": {"size": size.tolist(), "rt60": float(np.exp(rng.uniform(np.log(0.13), np.log(0.65))))},
        "microphones": {"centre": centre, "count": n_channels, **shape},
        "sources": [{"position": place, "level": rng.uniform(-3, 3)} for place in places],
    }
    if is_hard:
        scene["room"]["rt60"], closeness = rng.uniform(0.3, 0.75), rng.uniform(0.3, 1)
        for place in places:
            place.update(azimuth=closeness * place["azimuth"], distance=rng.uniform(1.2, 2.3))
    if kind == "walking":
        scene["room"]["rt60"] = rng.uniform(0.12, 0.35)
        for source in scene["sources"][: rng.integers(1, n_sources + 1)]:
            start = source.pop("position") | {"distance": rng.uniform(0.7, 1.5)}
            turn = rng.uniform(15, 70) * rng.choice([-1, 1]).item()
            source["path"] = [start, {"azimuth": start["azimuth"] + turn, "distance": rng.uniform(0.7, 1.5)}]
    if kind == "noisy":
        scene["noise"] = {"kind": str(rng.choice(["steady", "murmur"])), "snr": rng.uniform(0, 18)}
    if kind in ("meeting", "close"):
        scene["seconds"] = 7.0 * n_sources
        scene["conversation"] = {"turn": [1.5, 3.5], "overlap": rng.uniform(0.2, 0.8), "level_spread": 3}
        scene["noise"] = {"snr": rng.uniform(15, 40)}
    if kind == "close":
        angles = 2 * np.pi * (np.arange(n_sources) + rng.uniform(0, 0.4, n_sources)) / n_sources
        outward = np.stack([np.sin(angles), np.cos(angles), 0 * angles], axis=1)
        microphones = centre + rng.uniform(0.3, 0.7) * outward
        mouths = microphones + rng.uniform(0.15, 0.6, (n_sources, 1)) * outward
        scene["microphones"] = microphones.tolist()
        for source, mouth in zip(scene["sources"], mouths.tolist(), strict=True):
            source["position"] = mouth
    return scene
