"""Simulate scenes that no setting was tuned on, and score `auto` on them beside the peer libraries.

    python scripts/fresh_set.py DRY... [-o DIR] [-j N] [--seed N]

DRY are files or folders of dry speech: at least four talkers, with 16 s of each.
Prints a Markdown table of mean image SDR in dB.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.synthetic import image_sdr

BSS = Path(sys.executable).with_name("bss")
PEER_SCRIPT = Path(__file__).parent / "benchmarks" / "peers.py"
PEERS = {"auxiva": "AuxIVA", "ilrma": "ILRMA", "fastmnmf2": "FastMNMF2"}

Scene = dict[str, Any]


def talker(azimuth: float, distance: float, **options: object) -> dict[str, Any]:
    return {"position": {"azimuth": azimuth, "distance": distance}, **options}


def turns(first: float, length: float, every: float, count: int) -> list[list[float]]:
    return [[first + k * every, first + k * every + length] for k in range(count)]


def scene(
    seconds: float, rt60: float, count: int, spacing: float, *sources: object, **options: object
) -> Scene:
    return {
        "rate": 16000,
        "seconds": seconds,
        "room": {"size": [7.2, 5.1, 3.1], "rt60": rt60},
        "microphones": {"centre": [3.1, 1.7, 1.2], "count": count, "spacing": spacing},
        "sources": sources,
        **options,
    }


SCENES = {
    "short": scene(3, 0.28, 2, 0.14, talker(-35, 1.1), talker(25, 1.4)),
    "10 dB apart": scene(8, 0.22, 2, 0.07, talker(-15, 1.0), talker(55, 1.6, level=-10)),
    "hall": scene(12, 0.7, 2, 0.45, talker(-40, 1.5), talker(20, 1.8)),
    "48 kHz": scene(5, 0.32, 2, 0.03, talker(-55, 0.8), talker(30, 0.9), rate=48000),
    "turns, 8 kHz, noise": scene(
        60, 0.35, 2, 0.18,
        talker(-30, 1.3, active=turns(0, 4, 15, 4)),
        talker(35, 1.0, active=turns(6, 4, 15, 4)),
        rate=8000, snr=30,
    ),
    "three take turns": scene(
        9, 0.3, 3, 0.11,
        talker(-50, 1.2, active=turns(0, 1.8, 4.5, 2)),
        talker(5, 1.5, active=turns(1.4, 1.8, 4.5, 2)),
        talker(50, 1.1, active=turns(2.7, 1.8, 4.5, 2)),
    ),
    "array, 10 dB apart, noise": scene(
        5, 0.26, 4, 0.045, talker(-45, 1.0), talker(0, 1.2, level=-5), talker(40, 1.0, level=-10), snr=35
    ),
    "three in stereo": scene(7, 0.24, 2, 0.25, talker(-60, 1.2), talker(-10, 1.0), talker(40, 1.3)),
    "four in stereo": scene(
        7, 0.18, 2, 0.35, talker(-65, 1.0), talker(-25, 1.2), talker(15, 0.9), talker(55, 1.1)
    ),
}  # fmt: skip


def call(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def read(folder: Path, pattern: str) -> np.ndarray:
    return np.stack([soundfile.read(path)[0] for path in sorted(folder.glob(pattern))])


def peer_framing(rate: int, *, determined: bool) -> list[str]:
    """At 16 kHz, 4096/2048, or 2048/512 with more sources than microphones."""
    length, hop = (0.256, 0.128) if determined else (0.128, 0.032)
    return [f"--length={round(length * rate)}", f"--hop={round(hop * rate)}"]


def score_scene(one: Scene, folder: Path, seed: int, options: argparse.Namespace) -> list[float | None]:
    """The scores of the mixture itself, of `auto`, and of each peer that can take the scene."""
    folder.mkdir(parents=True, exist_ok=True)
    scene_file, mixture = folder / "scene.yaml", folder / "scene_1_mix.wav"
    scene_file.write_text(json.dumps(one), encoding="utf-8")
    call(BSS, "simulate", scene_file, *options.dry, "--out", folder, "--seed", seed)
    references = read(folder, "scene_1_sim_*.wav")
    n_sources, _, n_channels = references.shape

    call(
        BSS,
        "separate",
        mixture,
        "-n",
        n_sources,
        "-o",
        folder,
        *(["-j", options.jobs] if options.jobs else []),
    )
    scores = [
        image_sdr(references, [soundfile.read(mixture)[0] / n_sources] * n_sources),
        image_sdr(references, read(folder / "auto" / mixture.stem, "source_*.wav")),
    ]
    determined = n_sources <= n_channels
    for peer in PEERS:
        if determined or peer == "fastmnmf2":
            framing = peer_framing(one["rate"], determined=determined)
            call(sys.executable, PEER_SCRIPT, peer, mixture, folder / peer, "--sources", n_sources, *framing)
            scores.append(image_sdr(references, read(folder / peer, "source_*.wav")))
        else:
            scores.append(None)
    return scores


def print_row(*cells: object) -> None:
    texts = (
        "-" if cell is None else f"{cell:z.1f}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    print(f"| {' | '.join(texts)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dry", type=Path, nargs="+")
    parser.add_argument("-o", "--out", type=Path, default=Path("fresh-set"))
    parser.add_argument("-j", "--jobs", type=int)
    parser.add_argument("--seed", type=int, default=0, help="for who speaks where")
    options = parser.parse_args()

    headings = ["scene", "microphones x sources", "s", "RT60", "unseparated", "auto", *PEERS.values()]
    print_row(*headings)
    print_row(*["---"] * len(headings))
    for number, (name, one) in enumerate(SCENES.items(), 1):
        scores = score_scene(one, options.out / f"scene_{number}", options.seed + number, options)
        shape = f"{one['microphones']['count']} x {len(one['sources'])}"
        print_row(name, shape, one["seconds"], f"{one['room']['rt60']:.2f}", *scores)


if __name__ == "__main__":
    main()
