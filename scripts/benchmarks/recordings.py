"""The larger recordings that the suites make for themselves."""

import functools
from pathlib import Path

import numpy as np
import soundfile

from scripts.benchmarks.harness import Bench
from tests.synthetic import Scene, make_scene

RATE = 48_000
_CLIP_SECONDS = 12

# The bundled close-mics scene, with a fourth talker and microphone.
_FOUR_AT_A_TABLE = [
    "--set=microphones=[[2.0, 2.1, 1.05], [2.6, 2.6, 1.05], [3.1, 2.0, 1.05], [2.5, 1.45, 1.05]]",
    "--set=sources=[{position: [1.8, 2.1, 1.2]}, {position: [2.62, 2.8, 1.2]},"
    " {position: [3.3, 2.0, 1.2]}, {position: [2.48, 1.25, 1.2]}]",
]


def meeting(bench: Bench, rate: int = 16_000, seconds: int = 73) -> Path:
    """Four talkers who take turns round a ring of eight microphones."""
    return _simulated(bench, "meeting", rate, seconds)


def close_microphones(bench: Bench, rate: int = 16_000, seconds: int = 75) -> Path:
    """Four talkers who take turns, each with a microphone."""
    return _simulated(bench, "close-mics", rate, seconds, *_FOUR_AT_A_TABLE)


def noisy_room(bench: Bench) -> Path:
    """Two talkers at once in a crowd, at three microphones."""
    return _simulated(bench, "noisy-room", 16_000, 32, "--set=microphones.count=3")


def _simulated(bench: Bench, scene: str, rate: int, seconds: int, *changes: str) -> Path:
    folder = bench.scratch / f"{scene}_{rate}_{seconds}"
    if not folder.exists():
        bench.bss("simulate", scene, "-o", folder, f"--set=rate={rate}", f"--set=seconds={seconds}", *changes)
    return next(folder.glob("*_mix.wav"))


@functools.cache
def scene_at_48_khz() -> Scene:
    return make_scene(3, 16, _CLIP_SECONDS, RATE, rt60=0.25)


def talkers_at_once(bench: Bench, n_channels: int, seconds: int) -> Path:
    """Three synthetic talkers at 48 kHz. In each clip they start at new points, so no two are alike."""
    images, rng = scene_at_48_khz().images[:, :n_channels], np.random.default_rng(0)
    path = bench.scratch / f"at_once_{n_channels}ch_{seconds}s.wav"
    with soundfile.SoundFile(path, "w", RATE, n_channels, "PCM_24") as file:
        while (missing := seconds * RATE - file.frames) > 0:
            clip = sum(np.roll(image, rng.integers(image.shape[1]), axis=1) for image in images)
            file.write((0.03 * clip + 3e-4 * rng.standard_normal(clip.shape)).T[:missing])
    return path


def repeated(audio: np.ndarray, path: Path, minutes: int) -> Path:
    """`audio` (samples, channels) at 48 kHz, again and again."""
    n_channels = 1 if audio.ndim == 1 else audio.shape[1]
    with soundfile.SoundFile(path, "w", RATE, n_channels, "PCM_16") as file:
        while (missing := 60 * minutes * RATE - file.frames) > 0:
            file.write(audio[:missing])
    return path
