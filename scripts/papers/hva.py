"""Yatabe and Kitamura (2021), section VI: HVA against IVA and ILRMA, and its lambda sweep.

The paper gives its SDR improvements only as box plots (Figs. 13, 14 and 16), so its claims are checked.
"""

from pathlib import Path
from typing import NamedTuple

from scripts.papers.harness import Evaluation, Study, beside, claims, table

LAMBDAS = (0, 0.04, 0.08, 0.12, 0.16, 0.2)
HVA, NO_THRESHOLD = "HVA, λ = 0.08", "HVA, λ = 0"
MEASURE = "sdr_improvement"
ITERATIONS = 200
STAND_INS = 4  # Mixtures.
NEGLIGIBLE_DB = 1.0
PUBLISHED_MS = {"IVA": 47.6, "ILRMA": 116.1, HVA: 60.8}  # Table III: one iteration on two talkers.


class Comparison(NamedTuple):
    evaluation: Evaluation
    labels: dict[str, str]  # By the name of each row.

    def median(self, name: str, measure: str = MEASURE) -> float:
        return self.evaluation.median(self.labels[name], measure)

    def lead(self, rival: str) -> dict[str, float]:
        return self.evaluation.difference(self.labels[HVA], self.labels[rival], MEASURE)

    def beats(self, rival: str) -> bool:
        return self.lead(rival)["low"] > 0

    def matches(self, rival: str) -> bool:
        return self.lead(rival)["mean"] > -NEGLIGIBLE_DB


def run(study: Study) -> None:
    pairs = _compare(study, "two_talkers", _talkers(study, "two_talkers", "hva"), window=4096, components=2)
    trios = _compare(
        study, "three_talkers", _talkers(study, "three_talkers", "dr-bss-3"), window=4096, components=2
    )
    songs = study.files("music/*_mix.wav", "the music is left out")
    music = [_compare(study, "music", songs, window=8192, components=30)] if songs else []
    headings, columns = ["2 talkers", "3 talkers", *["music"] * len(music)], (pairs, trios, *music)

    medians = [[name, *(column.median(name) for column in columns)] for name in pairs.labels]
    table("Median SDR improvement in dB", ["method", *headings], medians)
    interval = "{mean:+.1f} ({low:+.1f} to {high:+.1f})".format_map
    leads = [[rival, *(interval(column.lead(rival)) for column in columns)] for rival in ("IVA", "ILRMA")]
    table("Mean lead of HVA at λ = 0.08 in dB, with its 95% interval", ["over", *headings], leads)
    milliseconds = {name: 1000 * pairs.median(name, "seconds") / ITERATIONS for name in PUBLISHED_MS}
    times = [[name, beside(PUBLISHED_MS[name], ours)] for name, ours in milliseconds.items()]
    table("Milliseconds per iteration on two talkers", ["method", "published / ours"], times)

    speech = (pairs, trios)
    thresholds = [name for name in pairs.labels if name.startswith("HVA")]
    claims(
        {
            "With λ = 0, HVA does not separate": all(
                one.median(NO_THRESHOLD) < NEGLIGIBLE_DB for one in speech
            ),
            "λ = 0.08 is the best on speech": all(max(thresholds, key=one.median) == HVA for one in speech),
            "HVA beats IVA on 2 talkers": pairs.beats("IVA"),
            "HVA beats ILRMA on 2 talkers": pairs.beats("ILRMA"),
            "HVA beats IVA on 3 talkers": trios.beats("IVA"),
            "HVA matches ILRMA on 3 talkers": trios.matches("ILRMA"),
            **({"HVA matches both on music": all(map(music[0].matches, ("IVA", "ILRMA")))} if music else {}),
            "An iteration of HVA costs less than one of ILRMA": milliseconds[HVA] < milliseconds["ILRMA"],
        }
    )


def _talkers(study: Study, folder: str, scene: str) -> list[Path]:
    recorded = study.files(f"{folder}/*_mix.wav", "simulated rooms stand in, and the figures differ")
    return recorded or sorted(
        study.simulate(scene, scene, study.speech(), mixtures=STAND_INS).glob("*_mix.wav")
    )


def _compare(study: Study, folder: str, mixtures: list[Path], *, window: int, components: int) -> Comparison:
    """All methods on a folder's mixtures, scored as sources at the first microphone."""
    evaluation = study.evaluate(
        folder,
        study.select(folder, mixtures, first_microphone=True),
        "hva-auxiva",
        "hva-ilrma",
        "hva-hva",
        settings={"stft.length": window, "stft.hop": 2048},
        sweep={"lambda": LAMBDAS, "components": [components]},
    )
    labels = {"IVA": "hva-auxiva", "ILRMA": f"hva-ilrma_components={components}"}
    return Comparison(
        evaluation, labels | {f"HVA, λ = {value}": f"hva-hva_lambda={value}" for value in LAMBDAS}
    )
