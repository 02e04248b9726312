"""Interleaved timing, and the cases and commands that the suites share."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from tests.synthetic import make_scene

# Recordings in the data folder, by (sources, channels). All last 10 s at 16 kHz.
_RECORDINGS = {
    (2, 2): "two_talkers/dev1_female3_liverec_250ms_1m_12",
    (3, 2): "underdetermined/dev1_female3_liverec_250ms_1m",
    (3, 3): "three_talkers/rwcp_E2A_1",
    (3, 6): "array/rwcp_E2A_6mics_3talkers",
}


@dataclass(frozen=True)
class Case:
    path: Path
    references: list[Path]

    @property
    def audio(self) -> np.ndarray:
        """(channels, samples), float32, at unit RMS."""
        samples = soundfile.read(self.path, dtype="float32")[0].T
        return np.ascontiguousarray(samples / samples.std())


# Runs a command and prints the peak memory of its largest process. A child inherits its parent's peak, so
# the parent must be a small process of its own.
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""
_SETTLING_SECONDS = 0.3  # BLAS threads spin for a while after their work, and would slow the next measure.
_BSS = Path(sys.executable).with_name("bss")
_PEERS = Path(__file__).with_name("peers.py")


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_bytes / 2**20:.0f} MiB"

    def within(self, gib: float) -> str:
        return f"{gib:g} GiB: {_verdict(self.peak_bytes <= gib * 2**30)}"


@dataclass(frozen=True)
class Bench:
    scratch: Path
    data: Path | None  # Without a data folder the cases are synthetic.
    repeats: int
    earlier: Path | None = None  # The `bss` command of an earlier release.
    meeting: Path | None = None  # Recordings to use in place of the simulated ones.
    close_mics: Path | None = None
    rate: int = 16000

    def case(self, n_sources: int, n_channels: int) -> Case:
        """A 10 s mixture and its source images, as files."""
        if self.data and (n_sources, n_channels) in _RECORDINGS:
            stem = self.data / _RECORDINGS[n_sources, n_channels]
        else:
            stem = self.scratch / f"synthetic_{n_sources}x{n_channels}"
            scene = make_scene(n_sources, n_channels, seconds=10, rate=self.rate, rt60=0.2)
            signals = {f"sim_{k + 1}": image for k, image in enumerate(scene.images)}
            for suffix, signal in {"mix": scene.mixture, **signals}.items():
                soundfile.write(f"{stem}_{suffix}.wav", 0.05 * signal.T, self.rate, "FLOAT")
        return Case(Path(f"{stem}_mix.wav"), [Path(f"{stem}_sim_{k + 1}.wav") for k in range(n_sources)])

    def bss(self, *arguments: object) -> str:
        """Run the installed command in the scratch folder, and return its standard output."""
        return self._run(_BSS, *arguments)

    def peer(self, name: str, mixture: Path, **settings: object) -> Callable[[], float]:
        """A measure: the seconds that a script with a peer library takes."""
        options = [f"--{key}={value}" for key, value in settings.items()]
        return timed(lambda: self.python(_PEERS, name, mixture, "peer", *options))

    def cost(self, *arguments: object, earlier: bool = False) -> Cost:
        """The time and memory that the installed command takes, or the earlier release's."""
        command = (self.earlier, *arguments, "-o", "earlier") if earlier else (_BSS, *arguments)
        start = time.perf_counter()
        peak = int(self.python("-c", _PEAK_MEMORY, *command))
        return Cost(time.perf_counter() - start, peak)

    def python(self, *arguments: object) -> str:
        return self._run(sys.executable, *arguments)

    def _run(self, *command: object) -> str:
        done = subprocess.run(list(map(str, command)), cwd=self.scratch, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        return done.stdout

    def medians(self, *measures: Callable[[], float]) -> list[float]:
        """Take the measures in turn, `repeats` times after a warm-up, so that drift hits all alike."""
        rounds = [[measure() for measure in measures] for _ in range(self.repeats + 1)]
        return [statistics.median(column) for column in zip(*rounds[1:], strict=True)]

    def compare(
        self,
        label: str,
        ours: Callable[[], float],
        baseline: Callable[[], float],
        target: float | None = None,
    ) -> None:
        """Print a row of two measures in seconds, and their ratio."""
        print_row(label, *self.medians(ours, baseline), target)


def timed(action: Callable[[], object], per: int = 1) -> Callable[[], float]:
    """A measure: the seconds that `action` takes, divided by `per`."""

    def measure() -> float:
        time.sleep(_SETTLING_SECONDS)
        start = time.perf_counter()
        action()
        return (time.perf_counter() - start) / per

    return measure


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.5 else f"{1000 * seconds:.3g} ms"


def print_row(label: str, ours: float, baseline: float, target: float | None = None) -> None:
    """`target` is the least ratio that is aimed at."""
    ratio = baseline / ours
    cells = [label, duration(ours), duration(baseline), f"{ratio:.{1 + (ratio < 2)}f}"]
    if target is not None:
        cells.append(f"{target:.3g}: {_verdict(ratio >= target)}")
    print(f"| {' | '.join(cells)} |", flush=True)


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def heading(title: str, baseline: str, *, target: bool = False) -> None:
    """Open a Markdown table for the rows of `Bench.compare`."""
    columns = [title, "bss", baseline, "ratio", *["target"] * target]
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
