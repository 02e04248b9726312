"""Yang et al. (2023), section 4: DR-BSS over reverberation time and noise, beside ILRMA.

The measure is the paper's equation 16, which passes each true source through the learnt filters. No output
file holds those, so the methods run in this process and not through `bss evaluate`. The paper's figures are
plots; its text gives numbers for two sources at 200 ms only.
"""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from bss_cli.config import read_yaml
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.assignment import best_orders
from bss_cli.methods import registry
from bss_cli.methods.published import PAPERS_FOLDER
from bss_cli.separation.request import Request, resolve_config
from scripts.papers.harness import Study, beside, claims, table

SPEECH, MUSIC = "dry/dev1_female3_src_*", "dry/dev1_wdrums_inst_src_*"
PUBLISHED = {"speech": (9.78 + 6.29) / 2, "music": (8.99 + 7.99) / 2}
SCENES = {2: "dr-bss", 3: "dr-bss-3"}
RT60S = {2: (0.1, 0.2, 0.3, 0.5, 0.7, 0.9), 3: (0.1, 0.3, 0.5)}
SNRS = (5, 10, 20, 30)
NOISY_MIXTURES = 4

PAPER = read_yaml(PAPERS_FOLDER / "dr-bss-dr-bss.yaml")
CONTENDERS = {
    "DR-BSS": PAPER,
    "DR-BSS, G = √r": PAPER | {"contrast": "sqrt"},
    "DR-BSS, oracle alignment": PAPER | {"alignment": "oracle"},
    "ILRMA": read_yaml(PAPERS_FOLDER / "dr-bss-ilrma.yaml"),
}

Curves = dict[str, dict[float, float]]  # By contender, then by condition.


def run(study: Study) -> None:
    dry = {"speech": study.speech(SPEECH), "music": study.files(MUSIC, "the music is left out")}
    materials = [material for material in dry if dry[material]]
    rooms = {
        (material, n): _over_rt60(study, material, dry[material][:n])
        for n in SCENES
        for material in materials
    }
    noise = _over_snr(study, dry["speech"][:2])
    at_200 = {material: rooms[material, 2]["DR-BSS"][0.2] for material in materials}
    rows = [[material, beside(PUBLISHED[material], sir)] for material, sir in at_200.items()]
    table("SIR in dB of two sources at 200 ms", ["material", "published / ours"], rows)

    speech = rooms["speech", 2]["DR-BSS"]
    verdicts = {
        f"{material} reaches its published SIR": sir >= PUBLISHED[material]
        for material, sir in at_200.items()
    }
    verdicts |= {
        f"DR-BSS always beats ILRMA on {n} sources of {material}": _leads(curves)
        for (material, n), curves in rooms.items()
    }
    verdicts |= {
        "SIR on speech falls as RT60 grows": all(a > b for a, b in pairwise(speech.values())),
        "SIR rises with SNR": all(a < b for a, b in pairwise(noise["DR-BSS"].values())),
        "DR-BSS always beats ILRMA in noise": _leads(noise),
    }
    claims({claim[0].upper() + claim[1:]: holds for claim, holds in verdicts.items()})


def _over_rt60(study: Study, material: str, dry: list[Path]) -> Curves:
    n_sources, scene = len(dry), SCENES[len(dry)]
    datasets = {
        rt60: study.simulate(f"{material}-{n_sources}-{rt60}", scene, dry, settings={"room.rt60": rt60})
        for rt60 in RT60S[n_sources]
    }
    return _curves(f"{n_sources} sources of {material}", "RT60, s", datasets)


def _over_snr(study: Study, dry: list[Path]) -> Curves:
    datasets: dict[float, Path] = {}
    for snr in SNRS:
        settings = {"room.rt60": 0.3, "snr": snr}
        datasets[snr] = study.simulate(
            f"snr-{snr}", SCENES[2], dry, settings=settings, mixtures=NOISY_MIXTURES
        )
    return _curves("2 sources of speech at 300 ms, in white noise", "SNR, dB", datasets)


def _curves(title: str, axis: str, datasets: Mapping[float, Path]) -> Curves:
    def mean_sir(stage: Stage, dataset: Path) -> float:
        return float(np.mean([_sir(stage, mixture) for mixture in sorted(dataset.glob("*_mix.wav"))]))

    curves = {
        name: {condition: mean_sir(stage, dataset) for condition, dataset in datasets.items()}
        for name, stage in CONTENDERS.items()
    }
    rows = [[name, *curve.values()] for name, curve in curves.items()]
    table(f"SIR in dB, {title}", [axis, *map(str, datasets)], rows)
    return curves


def _sir(stage: Stage, path: Path) -> float:
    """Equation 16 at the first microphone, averaged over the outputs under the best assignment."""
    mixture, rate = soundfile.read(path, dtype="float32")
    files = sorted(path.parent.glob(path.name.replace("_mix.", "_sim_*.")))
    images = np.stack([soundfile.read(file, dtype="float32")[0].T for file in files]) / mixture.std()
    stage = Request(resolve_config(None, stage)).stage
    references = images if registry.is_oracle(stage) else None
    problem = Problem(mixture.T / mixture.std(), rate, len(images), references=references)
    model = registry.run(problem, stage).model
    assert model
    outputs = [model.apply(problem.about(image)).images[:, 0] for image in images]
    energy = np.sum(np.square(outputs), axis=-1)  # (sources, outputs)
    ratios = 10 * np.log10(energy / (energy.sum(axis=0) - energy))
    return float(np.mean(ratios[np.arange(len(images)), best_orders(ratios)]))


def _leads(curves: Curves) -> bool:
    return all(sir > curves["ILRMA"][condition] for condition, sir in curves["DR-BSS"].items())
