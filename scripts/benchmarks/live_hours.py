"""`bss stream -m meeting` on two hours in which talkers come and go: its memory and quality as time passes.

Every ten minutes hold a minute of empty room, and then spells in which two or three of four people talk.
"""

import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment
from scipy.signal import oaconvolve

import bss_cli
from scripts.benchmarks.harness import Bench
from tests.conversations import room_noise
from tests.synthetic import room

RATE, MINUTES, N_TALKERS, N_CHANNELS = 16_000, 120, 4, 3
LIMIT_MIB = 500


def minutes(rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The mixture (channels, samples), and each talker at the first microphone."""
    files = sorted((Path(bss_cli.__file__).parent / "demo/voices").glob("*.ogg"))
    voices = [soundfile.read(file, dtype="float32")[0] for file in files]
    responses, n_samples = room(rng, N_TALKERS, N_CHANNELS, RATE, 0.3).astype(np.float32), 60 * RATE
    responses /= np.linalg.norm(responses[:, :1], axis=2, keepdims=True)
    for minute in range(MINUTES):
        if minute % 10 % 3 == 1:
            present = rng.permutation(N_TALKERS)[: rng.integers(2, 4)]
        images, start, last = np.zeros((N_TALKERS, N_CHANNELS, n_samples), np.float32), 0, -1
        while minute % 10 and start < n_samples - 7 * RATE:
            last, length = rng.choice(present[present != last]), round(rng.uniform(2, 6) * RATE)
            dry = np.resize(np.roll(voices[last], rng.integers(len(voices[last]))), length)
            wet = oaconvolve(0.03 * dry[None] / voices[last].std(), responses[last], axes=1)
            images[last, :, start : start + wet.shape[1]] += wet
            start += round(length * rng.uniform(0.7, 1.2))
        yield images.sum(axis=0) + 0.003 * room_noise(rng, images.shape[1:]), images[:, 0].copy()


def run(bench: Bench) -> None:
    command = [Path(sys.executable).with_name("bss"), "stream", "-q", "-m", "meeting", f"-n{N_TALKERS}"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    truths: list[np.ndarray] = []
    with subprocess.Popen([*command, f"--raw=f32le:{RATE}:{N_CHANNELS}"], **pipes) as process:

        def feed() -> None:
            for mixture, truth in minutes(np.random.default_rng(0)):
                truths.append(truth)
                process.stdin.write(mixture.T.astype("<f4").tobytes())
            process.stdin.write(bytes(4 * N_CHANNELS * RATE))  # It lasts until its memory has been read.
            process.stdin.flush()

        threading.Thread(target=feed, daemon=True).start()
        print("\n| minutes | SDR | worst talker | memory |\n|---|---|---|---|")
        tracks = None
        for first in range(0, MINUTES, 10):
            energies, errors = np.zeros(N_TALKERS), np.zeros((N_TALKERS, N_TALKERS))
            for _ in range(10):
                output = np.frombuffer(process.stdout.read(4 * N_TALKERS * 60 * RATE), "<f4")
                truth, output = truths.pop(0), output.reshape(-1, N_TALKERS).T
                energies += np.sum(truth**2, axis=1)
                errors += [np.sum((talker - output) ** 2, axis=1) for talker in truth]
            if first <= 10:  # From then on, everyone must keep their track.
                tracks = linear_sum_assignment(errors)
            sdrs = 10 * np.log10((energies / errors[tracks])[energies > 0])
            memory = _mebibytes(process.pid, "VmRSS")
            print(
                f"| {first} to {first + 10} | {sdrs.mean():.1f} | {sdrs.min():.1f} | {memory} MiB |",
                flush=True,
            )
        print(f"\nPeak memory {_mebibytes(process.pid, 'VmHWM')} MiB, of at most {LIMIT_MIB}.")
        process.communicate()


def _mebibytes(pid: int, key: str) -> int:
    """Only Linux tells."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) // 1024 for line in lines if line.startswith(key))
