"""Table I of Kowalski, Vincent and Gribonval (2010): four talkers, two microphones, known filters."""

from pathlib import Path

from scripts.papers.harness import Study, beside, claims, table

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
MIXTURES = 2
LAMBDAS = [1e-4, 1e-3, 1e-2]
SHORTENED = {"continuation": 100, "iterations": 1000, "tolerance": 0.01}
# As lambda vanishes, whitening leads to the same solution in a hundredth of the paper's 20,000 iterations.
WHITENED = {"whiten": True, "lambda": 1e-4, "continuation": 150, "iterations": 200}


def run(study: Study) -> None:
    ours = {}
    for rt60, spacing in PUBLISHED:
        name = f"{1000 * rt60:g}ms_{100 * spacing:g}cm"
        settings = {"room.rt60": rt60, "microphones.spacing": spacing}
        dry = study.files("dry/arctic_*")
        room = study.simulate(name, "lasso", dry, settings=settings, mixtures=MIXTURES, sources=4)
        ours[rt60, spacing] = _source_sdr(study, name, room)

    rows = [
        [f"{1000 * rt60:g} ms", f"{100 * spacing:g} cm"]
        + [beside(figure, found[method]) for figure, method in zip(published, METHODS, strict=True)]
        + [found["w-exact"]]
        for ((rt60, spacing), published), found in zip(PUBLISHED.items(), ours.values(), strict=True)
    ]
    table("Table I: source SDR in dB, published / ours", ["RT60", "spacing", *METHODS, "w-exact"], rows)
    claims(_verdicts(ours))


def _source_sdr(study: Study, name: str, room: Path) -> dict[str, float]:
    """By method. As in the paper, each narrowband Lasso has the best lambda for this room."""
    duet, l1_min, *lassos = (f"lasso-{method}" for method in METHODS)
    evaluations = [
        study.evaluate(name, room, duet, l1_min, "w-exact"),
        study.evaluate(
            f"{name}_narrowband", room, *lassos[:2], settings=SHORTENED, sweep={"lambda": LAMBDAS}
        ),
        study.evaluate(f"{name}_wideband", room, *lassos[2:], settings=WHITENED),
    ]
    best: dict[str, float] = {}
    for evaluation in evaluations:
        for label in (row["method"] for row in evaluation.summary["methods"]):
            method, sdr = label.removeprefix("lasso-").partition("_")[0], evaluation.mean(label, "dry_sdr")
            best[method] = max(sdr, best.get(method, sdr))
    return best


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
