"""`bss stream` on 8 channels at 48 kHz, fed at the pace of a recorder, and online AuxIVA beside its twin."""

import time

import numpy as np
import soundfile

import bss_cli
from scripts.benchmarks.harness import Bench, heading, timed
from scripts.benchmarks.recordings import RATE, meeting
from tests.twins.live import auxiva_step

SECONDS = 45
MOST_LOAD, LEAST_IN_TIME = 0.5, 0.999
RUNS = {
    "meeting": {"n_sources": 4},
    "meeting --dereverb": {"n_sources": 4, "dereverb": True},
    "close-mic": {},
    "noisy --dereverb": {"dereverb": True},
    "auxiva": {"n_sources": 4},
}


def run(bench: Bench) -> None:
    audio = soundfile.read(meeting(bench, RATE, SECONDS), dtype="float32")[0]
    print("\n| method | latency | cores | blocks | in time | slowest, of its length | target |")
    print("|---" * 7 + "|")
    for label, options in RUNS.items():
        paced(label, bss_cli.Stream(RATE, 8, label.split()[0], **options), audio)
    heading("online AuxIVA, per frame", "NumPy twin", target=True)
    for n_channels in 2, 4, 8:
        beside_twin(bench, audio[: 2 * RATE, :n_channels])


def paced(label: str, stream: bss_cli.Stream, audio: np.ndarray) -> None:
    """The load counts both threads. A block is in time if it is done within its own length."""
    length, shares = stream.hop / RATE, []
    start, used = time.perf_counter(), time.process_time()
    with stream:
        for k in range(len(audio) // stream.hop):
            time.sleep(max(start + k * length - time.perf_counter(), 0))
            began = time.perf_counter()
            stream.process(audio[k * stream.hop : (k + 1) * stream.hop])
            shares.append((time.perf_counter() - began) / length)
    load, in_time = (time.process_time() - used) * RATE / len(audio), np.mean(np.less(shares, 1))
    print(
        f"| {label} | {1000 * stream.latency:.0f} ms | {load:.2f} | {len(shares)} | {in_time:.2%} "
        f"| {max(shares):.0%} | {'met' if load <= MOST_LOAD and in_time >= LEAST_IN_TIME else 'missed'} |",
        flush=True,
    )


def beside_twin(bench: Bench, audio: np.ndarray) -> None:
    """From a frame's spectrum to its images, in single precision."""
    size = audio.shape[1]
    with bss_cli.Stream(RATE, size, "auxiva") as stream:
        method = stream._engine._method
    frames = method.framing.analyse_all(audio.T / audio.std(), method.n_bins)[0].transpose(2, 0, 1).copy()
    alive, demixing = np.ones(size, bool), np.tile(np.eye(size, dtype=np.complex64), (method.n_bins, 1, 1))
    covariances = demixing[:, None].repeat(size, axis=1)
    bench.compare(
        f"{size} channels",
        timed(lambda: [method.separate(audio.T, frame, alive) for frame in frames], len(frames)),
        timed(
            lambda: [auxiva_step(frame, demixing, covariances, 0.99, size) for frame in frames], len(frames)
        ),
        target=10,
    )
