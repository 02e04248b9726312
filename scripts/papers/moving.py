"""Kounades-Bastian et al. (2016): Tables I and III, Figures 3 and 4, and two longer walks."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from scripts.papers.harness import Evaluation, Study, arc, beside, claims, table

MIXTURES = 2  # The paper: 10.
MASK, BASELINE, VEM = "moving-mask", "moving-block-mnmf", "moving-vem"

# Azimuths along each path (Figure 2), and the hall's reverberation time in place of the responses' length.
TYPE_I = [[-75, 75], [75, -75], [85, 45]]
TYPE_II = [[0, -75, 0], [0, 75, 0], [-75, 75, -75], [75, -75, 75]]
SWINGS = (15, 45, 75)  # Degrees. The paper: 15 to 90 in six steps.
SNRS = (20, 10, 0)  # The paper's R.
SIMILAR = 1.0  # What the paper's "similar" is taken to mean, in dB.
SEMI_BLIND = {"I-512-3": (TYPE_I, 0.27), "I-4096-3": (TYPE_I, 0.68), "II-512-4": (TYPE_II, 0.27)}

# Published means over the sources. Table I by R and mixture: the SDR of VEM and its baseline, then their SIR.
TABLE_I = {
    (20, "I-512-3"): (9.2, 5.3, 15.1, 10.4),
    (20, "I-4096-3"): (7.3, 4.1, 12.7, 8.8),
    (20, "II-512-4"): (7.6, 4.6, 13.3, 9.3),
    (10, "I-512-3"): (7.8, 4.6, 13.1, 9.4),
    (10, "I-4096-3"): (6.4, 3.7, 10.9, 8.0),
    (10, "II-512-4"): (6.8, 4.4, 11.9, 8.6),
    (0, "I-512-3"): (1.7, 0.7, 2.8, 3.2),
    (0, "I-4096-3"): (1.4, 1.0, 2.5, 3.2),
    (0, "II-512-4"): (2.7, 1.4, 4.7, 3.5),
}
# Table III by reverberation time and SNR: the SDR of the mask, the baseline and VEM.
TABLE_III = {
    (0.27, None): (6.1, 6.2, 7.6),
    (0.27, 4): (2.1, 3.0, 4.7),
    (0.68, None): (3.1, 2.9, 3.6),
    (0.68, 4): (0.8, 1.1, 2.3),
}
LONGER_WALKS = {"turn back": [[-60, -10, -60], [60, 10, 60]], "cross": [[-50, 50], [50, -50]]}


def run(study: Study) -> None:
    dry = study.talkers()
    verdicts = _semi_blind(study, dry) | _central_start(study, dry) | _speeds(study, dry) | _blind(study, dry)
    claims(verdicts)
    _longer_walks(study, dry)


def _semi_blind(study: Study, dry: list[Path]) -> dict[str, bool]:
    ours = {}
    for name, (paths, rt60) in SEMI_BLIND.items():
        found = _from_the_truth(study, _hall(study, dry, name, paths, rt60), "ones", SNRS)
        for snr in SNRS:
            labels = [f"{method}_reference_snr={snr}" for method in (VEM, BASELINE)]
            ours[snr, name] = [found.mean(label, measure) for measure in ("sdr", "sir") for label in labels]
    table(
        "Table I, semi-blind, in dB: published / ours",
        ["R", "mixture", "SDR, VEM", "SDR, baseline", "SIR, VEM", "SIR, baseline"],
        [[*key, *map(beside, published, ours[key])] for key, published in TABLE_I.items()],
    )
    leads = {key: row[0] - row[1] for key, row in ours.items()}
    return {
        "At R = 20 and 10 dB, VEM leads the baseline by 2 dB or more": all(
            lead >= 2 for (snr, _), lead in leads.items() if snr
        ),
        "At R = 0 dB, VEM still leads": all(lead > 0 for (snr, _), lead in leads.items() if not snr),
    }


def _central_start(study: Study, dry: list[Path]) -> dict[str, bool]:
    """Figure 3 at its last iteration. Central-A gives each block the true mixing vectors, Ones-A none."""
    dataset = _hall(study, dry, "I-512-3", *SEMI_BLIND["I-512-3"])
    found = [_from_the_truth(study, dataset, mixing, SNRS) for mixing in ("ones", "oracle")]
    ours = {
        snr: [start.mean(f"{method}_reference_snr={snr}") for method in (VEM, BASELINE) for start in found]
        for snr in SNRS
    }
    headings = ["R", "VEM, Ones-A", "VEM, Central-A", "baseline, Ones-A", "baseline, Central-A"]
    table("Figure 3, mixture I-512-3: SDR in dB", headings, [[snr, *row] for snr, row in ours.items()])
    return {
        f"VEM scores within {SIMILAR:g} dB from either start": all(
            abs(ones - central) < SIMILAR for ones, central, _, _ in ours.values()
        ),
        "At R = 20 and 10 dB, the baseline does better from Ones-A": all(
            ones > central for snr, (_, _, ones, central) in ours.items() if snr
        ),
        "At R = 0 dB, the baseline does better from Central-A": ours[0][3] > ours[0][2],
    }


def _speeds(study: Study, dry: list[Path]) -> dict[str, bool]:
    """Figure 4. In the same two seconds, a wider swing is a faster one."""
    ours = {}
    for swing in SWINGS:
        paths = [[-swing, swing], [swing, -swing], TYPE_I[2]]
        name = "I-512-3" if paths == TYPE_I else f"I-512-3-{swing}"
        dataset = _hall(study, dry, name, paths, SEMI_BLIND["I-512-3"][1])
        found = _from_the_truth(study, dataset, "ones", [20])
        vem, baseline = (found.mean(f"{method}_reference_snr=20") for method in (VEM, BASELINE))
        ours[swing] = [vem, baseline, vem - baseline]
    rows = [[f"±{swing}°", *row] for swing, row in ours.items()]
    table("Figure 4, mixture I-512-3 at R = 20 dB: SDR in dB", ["swing", "VEM", "baseline", "lead"], rows)
    return {"VEM's lead grows with the speed": all(a[-1] < b[-1] for a, b in pairwise(ours.values()))}


def _hall(study: Study, dry: list[Path], name: str, paths: list[list[int]], rt60: float) -> Path:
    scene = {"sources": _sources(paths), "room.rt60": rt60, "microphones.spacing": 0.2}
    return study.simulate(name, "moving", dry, settings=scene, mixtures=MIXTURES)


def _from_the_truth(study: Study, dataset: Path, mixing: str, snrs: Sequence[int]) -> Evaluation:
    """Both methods from the semi-blind start of section V-A4, which takes the mixing in four blocks."""
    settings = {"mixing": mixing, "block_seconds": 0.512, "reference_snr": snrs[0]}  # Valid before the sweep.
    name, sweep = f"{dataset.name}-{mixing}", {"reference_snr": snrs}
    return study.evaluate(name, dataset, VEM, BASELINE, settings=settings, sweep=sweep)


def _blind(study: Study, dry: list[Path]) -> dict[str, bool]:
    ours = {}
    for rt60, snr in TABLE_III:
        name, scene = f"blind-{rt60}-{snr}", {"room.rt60": rt60, "snr": snr}
        dataset = study.simulate(name, "moving", dry, settings=scene, mixtures=MIXTURES)
        found = study.evaluate(name, dataset, MASK, BASELINE, VEM, "vem")
        ours[rt60, snr] = [found.mean(label) for label in (MASK, BASELINE, VEM, "vem")]
    table(
        "Table III, blind, SDR in dB: published / ours",
        ["RT60", "SNR", "binary mask", "baseline", "VEM", "`vem` as shipped"],
        [
            [f"{1000 * rt60:.0f} ms", snr, *map(beside, published, ours[rt60, snr]), ours[rt60, snr][-1]]
            for (rt60, snr), published in TABLE_III.items()
        ],
    )
    return {
        "Blind, VEM beats its binary mask": all(vem > mask for mask, _, vem, _ in ours.values()),
        "Blind, VEM beats the baseline": all(vem > baseline for _, baseline, vem, _ in ours.values()),
    }


def _longer_walks(study: Study, dry: list[Path]) -> None:
    """Not in the paper, whose blind start cannot follow a crossing."""
    room = {"size": [7, 6, 3.2], "rt60": 0.3, "absorption": "fitted"}
    microphones = {"centre": [3.3, 2.4, 1.5], "spacing": 0.2}
    rows = []
    for name, paths in LONGER_WALKS.items():
        scene = {"seconds": 8, "room": room, "microphones": microphones, "sources": _sources(paths)}
        dataset = study.simulate(name.replace(" ", "-"), "moving", dry, settings=scene, mixtures=3)
        found = study.evaluate(dataset.name, dataset, "track-mask", "vem")
        rows.append([name, found.mean("track-mask"), found.mean("vem"), _seconds_in_place(dataset, found)])
    headings = ["two talkers", "`track-mask`", "`vem`", "seconds with each in its own file"]
    table("Walks of 8 s with the default settings, SDR in dB", headings, rows)


def _seconds_in_place(dataset: Path, found: Evaluation) -> str:
    """How many of the seconds match the two outputs to the talkers as their whole mixture does."""
    agreeing = []
    for mixture, result in found.results("vem").items():
        true = [soundfile.read(path)[0] for path in sorted(dataset.glob(f"{mixture}_sim_*.wav"))]
        outputs = [soundfile.read(path)[0] for path in sorted(Path(result["folder"]).glob("source_*.wav"))]
        likeness = ((true[0] - true[1]) * (outputs[0] - outputs[1])).reshape(8, -1).sum(axis=1)
        agreeing.append(likeness * likeness.sum() > 0)
    return f"{np.sum(agreeing)} of {np.size(agreeing)}"


def _sources(paths: list[list[int]]) -> list[dict[str, object]]:
    return [{"path": arc(*path)} for path in paths]
