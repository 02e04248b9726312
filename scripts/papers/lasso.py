"""Kowalski, Vincent and Gribonval (2010), section V: two microphones, and known filters.

Tables I and II and Figures 1 and 2. Then two checks of our own: how far the shortened runs are from the end,
and how much the narrowband baselines depend on what the paper leaves unsaid.
"""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import soundfile

from scripts.papers.harness import Evaluation, Settings, Study, beside, claims, table

METHODS = ["duet", "l1-min", "n-lasso", "n-elasso", "w-lasso", "w-elasso"]
# Source SDR in the order of METHODS, by RT60 in seconds and spacing in metres.
PUBLISHED = {
    (0, 0.05): [5.4, 4.5, 6.4, 6.7, 5.7, 6.5],
    (0, 1): [3.6, 7.7, 7.8, 8.0, 7.6, 8.1],
    (0.05, 0.05): [5.1, 4.2, 4.3, 4.3, 4.4, 4.5],
    (0.05, 1): [3.1, 6.3, 6.4, 6.4, 7.0, 7.4],
    (0.25, 0.05): [2.4, 1.8, 2.1, 2.1, 5.9, 5.0],
    (0.25, 1): [1.0, 2.8, 3.0, 3.4, 7.6, 7.2],
}
# At 250 ms and 1 m, in the same order.
TABLE_II = {
    "sdr": PUBLISHED[0.25, 1],
    "sir": [8.2, 6.4, 6.8, 7.7, 14.0, 13.9],
    "sar": [2.8, 6.5, 6.4, 6.4, 9.1, 8.5],
}
BASELINES, NARROWBAND, WIDEBAND = METHODS[:2], METHODS[2:4], METHODS[4:]
SPACINGS = (0.05, 1)
WINDOW = 512

SECONDS = 3


class Scale(NamedTuple):
    mixtures: int  # The paper: 10.
    iterations: int  # The paper: 20,000.
    narrowband_lambdas: list[float]


# The paper's main claim is about 250 ms, so those two rooms of Table I get most of the time.
MAIN = Scale(2, 1200, [1e-4, 1e-3, 1e-2, 0.1])
BRIEF = Scale(1, 400, [1e-3, 0.1])
LAMBDAS = [1e-5, 1e-3, 1e-2, 0.1]

Scores = dict[str, float]  # By measure.


def run(study: Study) -> None:
    rooms = {
        (rt60, spacing): _best_scores(study, MAIN if rt60 == 0.25 else BRIEF, rt60, spacing)
        for rt60, spacing in PUBLISHED
    }
    ours = {key: {method: scores["sdr"] for method, scores in room.items()} for key, room in rooms.items()}
    rows = [
        [f"{1000 * rt60:g} ms", f"{100 * spacing:g} cm", *map(beside, sdrs, ours[rt60, spacing].values())]
        for (rt60, spacing), sdrs in PUBLISHED.items()
    ]
    table("Table I: source SDR in dB, published / ours", ["RT60", "spacing", *METHODS], rows)
    rows = [
        [measure.upper(), *map(beside, figures, (scores[measure] for scores in rooms[0.25, 1].values()))]
        for measure, figures in TABLE_II.items()
    ]
    table("Table II, at 250 ms and 1 m, in dB: published / ours", ["measure", *METHODS], rows)
    claims(_verdicts(ours) | _lambda_curves(study) | _source_counts(study))
    _baselines(study)
    _convergence(study)


def _lambda_curves(study: Study) -> dict[str, bool]:
    """Figure 1."""
    room = _room(study, BRIEF, 0.25, 1)
    curves = {
        method: [scores["sdr"] for scores in _curve(study, BRIEF, room, method, LAMBDAS)]
        for method in NARROWBAND + WIDEBAND
    }
    headings = ["method", *(f"{lambda_:g}" for lambda_ in LAMBDAS)]
    table("Figure 1: SDR in dB by λ, at 250 ms and 1 m", headings, [[m, *c] for m, c in curves.items()])
    gains = {method: round(max(curve) - curve[0], 1) for method, curve in curves.items()}
    return {
        "The narrowband Lassos are best at a λ above the smallest": all(gains[m] > 0 for m in NARROWBAND),
        "The wideband Lassos are best at the smallest λ": all(gains[m] == 0 for m in WIDEBAND),
    }


def _source_counts(study: Study) -> dict[str, bool]:
    """Figure 2, as far as the talkers suffice."""
    most = min(len(study.talkers()), 6)
    rooms = {n: _best_scores(study, BRIEF, 0.25, 1, n) for n in range(3, most + 1)}
    rows = [[n, *(scores["sdr"] for scores in room.values())] for n, room in rooms.items()]
    table("Figure 2: SDR in dB by the number of sources, at 250 ms and 1 m", ["sources", *METHODS], rows)
    if most < 6:
        return {}
    leads = {n: {m: room[m]["sdr"] - room["l1-min"]["sdr"] for m in WIDEBAND} for n, room in rooms.items()}
    return {
        "The wideband lead over l1 is smaller with 6 sources than with 3": all(
            leads[6][method] < leads[3][method] for method in WIDEBAND
        ),
        "With 6 sources, the wideband E-Lasso leads l1 by over 3 dB": leads[6]["w-elasso"] > 3,
    }


def _baselines(study: Study) -> None:
    """At 250 ms, under other ways to fit a long filter into a short window, and in drier rooms."""

    def row(label: str, name: str, rooms: Sequence[Path], settings: Settings) -> list[object]:
        configs = [f"lasso-{method}" for method in BASELINES]
        found = [study.evaluate(f"{room.name}_{name}", room, *configs, settings=settings) for room in rooms]
        return [label, *(room.mean(config) for room in found for config in configs)]

    fitted, sabine = (
        [_room(study, MAIN, 0.25, s, walls=walls) for s in SPACINGS] for walls in ("fitted", "sabine")
    )
    rows = [
        ["Published", *(sdr for spacing in SPACINGS for sdr in PUBLISHED[0.25, spacing][:2])],
        row("The whole filter, as in Table I", "baselines", fitted, {}),
        row(f"The filter cut to {WINDOW} taps", "baselines", [_with_cut_filters(r) for r in fitted], {}),
        row("The filter tapered", "tapered", fitted, {"taper": True}),
        row("The same, with walls by Sabine's formula", "tapered", sabine, {"taper": True}),
        row(
            "The whole filter, and half the RT60",
            "baselines",
            [_room(study, MAIN, 0.125, s) for s in SPACINGS],
            {},
        ),
        row(f"The whole filter, and a window of {4 * WINDOW}", "long", fitted, {"stft.length": 4 * WINDOW}),
    ]
    headings = [f"{method}, {100 * spacing:g} cm" for spacing in SPACINGS for method in BASELINES]
    table("The baselines at 250 ms: SDR in dB", ["", *headings], rows)


def _convergence(study: Study) -> None:
    """One mixture at both scales, to show what the shorter runs lose."""
    room, method = _room(study, BRIEF, 0.25, 1), "w-lasso"
    rows = [
        [f"{scale.iterations:,}", _curve(study, scale, room, method, LAMBDAS[:1])[0]["sdr"]]
        for scale in (BRIEF, MAIN)
    ]
    table("The wideband Lasso on one mixture at 250 ms and 1 m", ["iterations", "SDR in dB"], rows)


def _room(
    study: Study, scale: Scale, rt60: float, spacing: float, n_sources: int = 4, *, walls: str = "fitted"
) -> Path:
    """A dataset without images, so that the dry outputs are what is scored."""
    name = f"{1000 * rt60:g}ms_{100 * spacing:g}cm_{n_sources}_{walls}{'_brief' if scale is BRIEF else ''}"
    scene = {"seconds": SECONDS, "room.rt60": rt60, "room.absorption": walls, "microphones.spacing": spacing}
    room = study.simulate(
        name, "lasso", study.talkers(), settings=scene, mixtures=scale.mixtures, sources=n_sources
    )
    for image in room.glob("*_sim_*"):
        image.unlink()
    return room


def _with_cut_filters(room: Path) -> Path:
    copy = room.with_name(f"{room.name}_cut")
    shutil.copytree(room, copy, dirs_exist_ok=True)
    for path in copy.glob("*_filt_*"):
        soundfile.write(path, *soundfile.read(path, frames=WINDOW), "FLOAT")
    return copy


def _best_scores(
    study: Study, scale: Scale, rt60: float, spacing: float, n_sources: int = 4
) -> dict[str, Scores]:
    """By method. As in the paper, each narrowband Lasso has the best lambda for this room."""
    room = _room(study, scale, rt60, spacing, n_sources)
    found = study.evaluate(f"{room.name}_baselines", room, *(f"lasso-{method}" for method in BASELINES))
    best = {method: _scores(found, f"lasso-{method}") for method in BASELINES}
    for method in NARROWBAND + WIDEBAND:
        lambdas = scale.narrowband_lambdas if method in NARROWBAND else LAMBDAS[:1]
        best[method] = max(_curve(study, scale, room, method, lambdas), key=lambda scores: scores["sdr"])
    return best


def _curve(study: Study, scale: Scale, room: Path, method: str, lambdas: Sequence[float]) -> list[Scores]:
    """The paper's settings but for the iterations. A run that has converged stops."""
    iterations = scale.iterations
    settings = {"iterations": iterations, "continuation": iterations * 3 // 4, "tolerance": 0.01}
    name, config = f"{room.name}_{method}_{iterations}", f"lasso-{method}"
    found = study.evaluate(name, room, config, settings=settings, sweep={"lambda": lambdas})
    return [_scores(found, f"{config}_lambda={lambda_}") for lambda_ in lambdas]


def _scores(found: Evaluation, label: str) -> Scores:
    return {measure: found.mean(label, measure) for measure in TABLE_II}


def _verdicts(ours: dict[tuple[float, float], dict[str, float]]) -> dict[str, bool]:
    def lead(sdr: dict[str, float], method: str) -> float:
        return sdr[method] - max(sdr["duet"], sdr["l1-min"])

    live = [sdr for (rt60, _), sdr in ours.items() if rt60 > 0.05]
    dead = [sdr for (rt60, _), sdr in ours.items() if rt60 <= 0.05]
    return {
        "At 250 ms, the wideband Lasso leads DUET and l1 by 3 dB or more": all(
            lead(sdr, "w-lasso") >= 3 for sdr in live
        ),
        "At 250 ms, the wideband Lasso beats the wideband E-Lasso": all(
            sdr["w-lasso"] > sdr["w-elasso"] for sdr in live
        ),
        "Up to 50 ms, the wideband Lasso leads them by 1 dB at most": all(
            lead(sdr, "w-lasso") <= 1 for sdr in dead
        ),
        "Both narrowband Lassos improve on l1": all(
            min(sdr["n-lasso"], sdr["n-elasso"]) >= sdr["l1-min"] for sdr in ours.values()
        ),
        "The narrowband E-Lasso is never behind the narrowband Lasso": all(
            round(sdr["n-elasso"], 1) >= round(sdr["n-lasso"], 1) for sdr in ours.values()
        ),
        "DUET beats l1 at 5 cm, and l1 beats DUET at 1 m": all(
            (sdr["duet"] > sdr["l1-min"]) == (spacing < 1) for (_, spacing), sdr in ours.items()
        ),
    }
