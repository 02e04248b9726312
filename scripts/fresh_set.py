"""Simulate scenes that no setting was tuned on, and score `auto` on them beside the peer libraries.

    python scripts/fresh_set.py DRY... [-o DIR] [-j N] [--seed N]

DRY are files or folders of dry speech: at least four talkers, with 16 s of each.
Prints a Markdown table of mean image SDR in dB. `auto` has its defaults. Each peer has, for each scene, the
setting that scores best against the true sources, which no user could know. A second run reuses their scores.
"""

import argparse
import hashlib
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1]))

from scripts.benchmarks import peers
from tests.synthetic import image_sdr

BSS = Path(sys.executable).with_name("bss")
PEERS = {"auxiva": "AuxIVA", "ilrma": "ILRMA", "fastmnmf2": "FastMNMF2"}
WINDOW_SECONDS = (0.064, 0.128, 0.256, 0.512)
SPEECH_RATE = 16000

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
    "hall, without its echo": scene(12, 0.7, 2, 0.45, talker(-40, 1.5), talker(20, 1.8), early=0.05),
}  # fmt: skip


def call(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def read(folder: Path, pattern: str) -> np.ndarray:
    return np.stack([soundfile.read(path)[0] for path in sorted(folder.glob(pattern))])


def peer_settings(peer: str, rate: int, *, dereverb: bool) -> list[list[str]]:
    """FastMNMF2 is slow enough to keep to half overlap. A high rate is also tried at that of speech."""
    overlap = 2 if peer == "fastmnmf2" else 4
    lengths = [round(seconds * rate) for seconds in WINDOW_SECONDS]
    framings = [[f"--length={length}", f"--hop={length // overlap}"] for length in lengths]
    models = [["--model=laplace"], ["--model=gauss"]] if peer == "auxiva" else [[]]
    settings = [[*framing, *model, *["--wpe"] * dereverb] for framing in framings for model in models]
    if rate > SPEECH_RATE:
        lower = peer_settings(peer, SPEECH_RATE, dereverb=dereverb)
        settings += [[*setting, f"--rate={SPEECH_RATE}"] for setting in lower]
    return settings


def best_of_peer(peer: str, mixture: Path, references: np.ndarray, settings: list[list[str]]) -> float:
    """Each setting's score is kept beside the mixture, under a digest of all that it depends on."""
    store = mixture.with_name(f"{peer}.json")
    digest = hashlib.sha256(references.tobytes() + Path(peers.__file__).read_bytes()).hexdigest()
    scores = json.loads(store.read_text("utf-8")).get(digest, {}) if store.is_file() else {}
    for setting in settings:
        if (key := " ".join(setting)) not in scores:
            options = peers.parse([peer, str(mixture), "unused", f"--sources={len(references)}", *setting])
            try:
                images = peers.separate(options)[0]
            except np.linalg.LinAlgError:
                images = np.array(np.nan)
            scores[key] = float(image_sdr(references, images)) if np.isfinite(images).all() else None
            store.write_text(json.dumps({digest: scores}, indent=1), "utf-8")
    return max(score for setting in settings if (score := scores[" ".join(setting)]) is not None)


def score_scene(one: Scene, folder: Path, seed: int, options: argparse.Namespace) -> list[float | None]:
    """The scores of the mixture itself, of `auto`, and of each peer that can take the scene.

    Where the scene has early images, those are the truth, and all take out the reverberation first.
    """
    folder.mkdir(parents=True, exist_ok=True)
    scene_file, mixture, dereverb = folder / "scene.yaml", folder / "scene_1_mix.wav", "early" in one
    scene_file.write_text(json.dumps(one), encoding="utf-8")
    call(BSS, "simulate", scene_file, *options.dry, "--out", folder, "--seed", seed)
    references = read(folder, f"scene_1_{'early' if dereverb else 'sim'}_*.wav")
    n_sources, _, n_channels = references.shape

    flags = [*["--dereverb"] * dereverb, *(["-j", options.jobs] if options.jobs else [])]
    call(BSS, "separate", mixture, "-n", n_sources, "-o", folder, *flags)
    return [
        image_sdr(references, [soundfile.read(mixture)[0] / n_sources] * n_sources),
        image_sdr(references, read(folder / "auto" / mixture.stem, "source_*.wav")),
        *(
            best_of_peer(peer, mixture, references, peer_settings(peer, one["rate"], dereverb=dereverb))
            if n_sources <= n_channels or peer == "fastmnmf2"
            else None
            for peer in PEERS
        ),
    ]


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
