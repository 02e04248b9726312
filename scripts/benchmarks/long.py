"""Up to an hour of 48 kHz stereo: time, peak memory, and quality beside short clips of the same scene."""

from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

import bss_cli
from scripts.benchmarks.harness import Bench
from tests.synthetic import image_sdr

RATE = 48_000
CLIP = 10 * RATE


def run(bench: Bench) -> None:
    references = [soundfile.read(path)[0] for path in bench.case(2, 2).references]
    talkers = resample_poly(references, RATE, bench.rate, axis=1).astype(np.float32)
    print("\n| method | minutes | time, peak memory | SDR | SDR as 10 s clips |\n|---|---|---|---|---|")
    for minutes in (3, 30, 60):
        n_clips = 6 * minutes
        with soundfile.SoundFile(bench.scratch / "long.wav", "w", RATE, 2, "PCM_24") as file:
            for index in range(n_clips):
                file.write(clip(talkers, index).sum(axis=0))
        probes = np.linspace(0, n_clips - 1, 4).astype(int)
        truth = np.concatenate([clip(talkers, index) for index in probes], axis=1)
        for method in ("hva", "auto"):
            cost = bench.cost("separate", "long.wav", "-m", method)
            # One assignment for all the probes, so a talker who changes files lowers the score.
            whole = image_sdr(truth, read_clips(bench.scratch / "separated" / method / "long", probes))
            clips = [clip(talkers, index) for index in probes]
            short = np.mean(
                [image_sdr(c, bss_cli.separate(c.sum(axis=0), RATE, method).sources) for c in clips]
            )
            print(f"| {method} | {minutes} | {cost} | {whole:.1f} dB | {short:.1f} dB |", flush=True)


def clip(talkers: np.ndarray, index: int) -> np.ndarray:
    """Ten seconds of the scene. Each talker starts at a new point, so no two clips are the same mixture."""
    shifts = np.random.default_rng(index).integers(CLIP, size=len(talkers))
    return np.stack([np.roll(talker, shift, axis=0) for talker, shift in zip(talkers, shifts, strict=True)])


def read_clips(folder: Path, indices: np.ndarray) -> np.ndarray:
    paths = sorted(folder.glob("source_*.wav"))
    return np.concatenate(
        [[soundfile.read(p, CLIP, index * CLIP)[0] for p in paths] for index in indices], axis=1
    )
