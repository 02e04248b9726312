"""What the reproductions share: making datasets, evaluating methods on them, and printing tables."""

import functools
import json
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bss_cli.evaluation.simulation.dataset import bundled_voices
from bss_cli.methods.published import PAPERS_FOLDER

Settings = Mapping[str, object]  # By dotted key.

_SISEC = "SiSEC's dev1 set, http://www.irisa.fr/metiss/SiSEC10/underdetermined/dev1.zip"
_RWCP = "the RWCP room responses, https://www.openslr.org/13"
# By how their paths in the data folder start.
ORIGINS = {
    "dry/arctic": "Each file is some 20 s of one talker of CMU ARCTIC, http://festvox.org/cmu_arctic.",
    "dry/dev1": f"The files are those of {_SISEC}.",
    "underdetermined": f"The mixture and its images are those of {_SISEC}.",
    "two_talkers": f"The paper adds up pairs of the images in {_SISEC}.",
    "three_talkers": f"The paper uses SiSEC's recordings; ours are CMU ARCTIC talkers through {_RWCP}.",
    "music": f"The paper plays SiSEC 2011's professionally produced music through {_RWCP}.",
}


@dataclass(frozen=True)
class Evaluation:
    """A summary.json. A label is a method's or a config's name, then `_KEY=VALUE` for each swept setting."""

    summary: dict[str, Any]

    def mean(self, label: str, measure: str = "sdr") -> float:
        return self._method(label)[measure]["mean"]

    def median(self, label: str, measure: str = "sdr") -> float:
        return self._method(label)[measure]["median"]

    def difference(self, later: str, earlier: str, measure: str = "sdr") -> dict[str, float]:
        """The `mean`, `median`, `low` and `high` of a method's lead over one that was named before it."""
        pairs = {(row["method"], row["minus"]): row for row in self.summary["differences"]}
        return pairs[later, earlier][measure]

    def results(self, label: str) -> dict[str, dict[str, Any]]:
        """By mixture: each measure's mean over the sources, `seconds`, and the result's `folder`."""
        return {row["mixture"]: row for row in self.summary["results"] if row["method"] == label}

    def detail(self, label: str, key: str) -> float:
        """The mean over the mixtures of one of the method's `details`."""
        files = (Path(row["folder"], "metrics.json") for row in self.results(label).values())
        return float(np.mean([json.loads(file.read_text("utf-8"))["details"][key] for file in files]))

    def _method(self, label: str) -> dict[str, Any]:
        return {row["method"]: row for row in self.summary["methods"]}[label]


@dataclass(frozen=True)
class Study:
    data: Path | None
    work: Path
    jobs: int | None

    def files(self, pattern: str, otherwise: str) -> list[Path]:
        """The files in the data folder that match. If none does, it says what is done `otherwise`."""
        found = sorted(self.data.glob(pattern)) if self.data else []
        if not found:
            origin = next(origin for start, origin in ORIGINS.items() if pattern.startswith(start))
            _say_once(f"There is no DATA/{pattern}, so {otherwise}. {origin}")
        return found

    def speech(self, pattern: str = "dry/arctic_*") -> list[Path]:
        return (
            self.files(pattern, "the bundled synthetic voices speak, and the figures differ")
            or bundled_voices()
        )

    def talkers(self) -> list[Path]:
        """The dry talkers without their opening silence, which would fill much of a short mixture."""
        folder, copies = self.work / "dry", []
        folder.mkdir(parents=True, exist_ok=True)
        for path in self.speech():
            speech, rate = soundfile.read(path)
            first = np.argmax(np.abs(speech) > 0.1 * np.abs(speech).max())
            copies.append(folder / f"{path.stem}.flac")
            soundfile.write(copies[-1], speech[max(first - rate // 20, 0) :], rate)
        return copies

    def simulate(
        self,
        name: str,
        scene: str,
        dry: Sequence[Path],
        *,
        settings: Settings | None = None,
        mixtures: int = 1,
        sources: int | None = None,
    ) -> Path:
        """The dataset that `bss simulate` makes of a scene with these `settings`."""
        folder = self.work / "datasets" / name
        counts = ["--mixtures", mixtures, *(["--sources", sources] if sources else [])]
        arguments = ["simulate", scene, *dry, "--out", folder, *counts, *_assignments(settings)]
        receipt = folder.with_name(f"{name}.done")
        if not receipt.is_file() or receipt.read_text("utf-8") != repr(arguments):
            shutil.rmtree(folder, ignore_errors=True)
            _bss(*arguments)
            receipt.write_text(repr(arguments), "utf-8")
        return folder

    def select(self, name: str, mixtures: Iterable[Path], *, first_microphone: bool = False) -> Path:
        """A dataset of these NAME_mix files with their companions.

        With `first_microphone` the references are the images' first channels, which are scored as sources.
        """
        folder = self.work / "datasets" / name
        folder.mkdir(parents=True, exist_ok=True)
        for mixture in mixtures:
            start = mixture.stem.removesuffix("mix")
            companions = (mixture.parent.glob(f"{start}{role}*") for role in ("sim_", "src_", "filt"))
            for path in [mixture, *(path for paths in companions for path in paths)]:
                copy = folder / path.name
                copy.unlink(missing_ok=True)
                if first_microphone and path.name.startswith(f"{start}sim_"):
                    image, rate = soundfile.read(path, always_2d=True)
                    soundfile.write(copy, image[:, 0], rate, "PCM_24")
                else:
                    copy.symlink_to(path)
        return folder

    def evaluate(
        self,
        name: str,
        dataset: Path,
        *contenders: str,
        settings: Settings | None = None,
        sweep: Mapping[str, Sequence[object]] | None = None,
    ) -> Evaluation:
        """Run `bss evaluate`. A contender is the name of a config in configs/papers, or else of a method."""
        out = self.work / "results" / name
        arguments: list[object] = [
            "--out",
            out,
            "--resume",
            "--no-report",
            "--quiet",
            *_assignments(settings),
        ]
        for contender in contenders:
            config = PAPERS_FOLDER / f"{contender}.yaml"
            arguments += ["--config", config] if config.is_file() else ["--method", contender]
        for key, values in (sweep or {}).items():
            arguments += ["--sweep", f"{key}={','.join(map(json.dumps, values))}"]
        _bss("evaluate", dataset, *arguments, *(["--jobs", self.jobs] if self.jobs else []))
        summary = json.loads((out / "summary.json").read_text("utf-8"))
        for row in summary["results"]:
            if row["reason"]:  # A mean over fewer mixtures must not pass for the whole.
                sys.exit(f"{row['method']} skipped {row['mixture']}: {row['reason']}")
        return Evaluation(summary)


def arc(*azimuths: float) -> list[dict[str, float]]:
    """Places for a scene, a metre from the microphones."""
    return [{"azimuth": azimuth, "distance": 1.0} for azimuth in azimuths]


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, with floats to one decimal and None as a dash."""
    print(f"\n{title}\n")
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(map(_cell, cells))} |", flush=True)


def beside(published: float | None, ours: float) -> str:
    """One cell for both figures: "published / ours"."""
    return f"{_cell(published)} / **{_cell(ours)}**"


def claims(verdicts: Mapping[str, bool]) -> None:
    """Print the paper's claims, and whether each held in this run."""
    rows = [(claim, "holds" if holds else "does not hold") for claim, holds in verdicts.items()]
    table("The paper's claims", ["claim", "here"], rows)


@functools.cache
def _say_once(text: str) -> None:
    print(f"\n{text}", flush=True)


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:z.1f}" if isinstance(value, float) else str(value)


def _assignments(settings: Settings | None) -> list[str]:
    return [f"--set={key}={json.dumps(value)}" for key, value in (settings or {}).items()]


def _bss(*arguments: object) -> None:
    """Show the command on standard error, so that any step can be repeated by hand, and run it."""
    words = list(map(str, arguments))
    print("$ bss", shlex.join(words), file=sys.stderr, flush=True)
    if subprocess.run([Path(sys.executable).with_name("bss"), *words], stdout=subprocess.DEVNULL).returncode:
        sys.exit(f"bss {words[0]} failed.")
