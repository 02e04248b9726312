"""Kounades-Bastian et al. (2016): Tables I and III, then talkers who turn back and talkers who cross."""

from pathlib import Path

import numpy as np
import soundfile

from scripts.papers.harness import Evaluation, Study, beside, claims, table

MIXTURES = 2  # The paper: 10.
MASK, BASELINE, VEM = "moving-mask", "moving-block-mnmf", "moving-vem"

# Azimuths along each path (Figure 2), and the hall's reverberation time in place of the responses' length.
TYPE_I = [[-75, 75], [75, -75], [85, 45]]
TYPE_II = [[0, -75, 0], [0, 75, 0], [-75, 75, -75], [75, -75, 75]]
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
    dry = _without_opening_silence(study)
    verdicts = _semi_blind(study, dry) | _blind(study, dry)
    claims(verdicts)
    _longer_walks(study, dry)


def _semi_blind(study: Study, dry: list[Path]) -> dict[str, bool]:
    ours = {}
    for name, (paths, rt60) in SEMI_BLIND.items():
        scene = {"sources": _sources(paths), "room.rt60": rt60, "microphones.spacing": 0.2}
        dataset = study.simulate(name, "moving", dry, settings=scene, mixtures=MIXTURES)
        sweep = {"reference_snr": [20, 10, 0]}
        found = study.evaluate(name, dataset, VEM, BASELINE, settings={"mixing": "ones"}, sweep=sweep)
        for snr in sweep["reference_snr"]:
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
    return [{"path": [{"azimuth": azimuth, "distance": 1.0} for azimuth in path]} for path in paths]


def _without_opening_silence(study: Study) -> list[Path]:
    """Copies of the dry talkers, some of whom would be silent for most of a 2 s mixture."""
    folder = study.work / "dry"
    folder.mkdir(parents=True, exist_ok=True)
    for path in study.files("dry/arctic_*"):
        speech, rate = soundfile.read(path)
        first = np.argmax(np.abs(speech) > 0.1 * np.abs(speech).max())
        soundfile.write(folder / path.name, speech[max(first - rate // 20, 0) :], rate)
    return sorted(folder.iterdir())
