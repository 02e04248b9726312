"""Feng and Kowalski (2019), section IV: Table II, and the RT60 sweep with blind and with oracle alignment.

The sweep is published as plots (Figs. 2 and 3), so it is compared with what the text says of them.
"""

from pathlib import Path

from scripts.papers.harness import Study, beside, claims, table

MEASURES = ("sdr", "sir", "isr", "sar")
# By RT60 in ms: the sparsity that the paper chose, and its figures for female3 at 1 m.
TABLE_II = {130: (0.2, (9.77, 14.49, 14.13, 13.02)), 250: (0.6, (7.34, 11.22, 10.97, 11.02))}
LIVE_STFT = {
    f"{stage}stft.{key}": size for stage in ("", "start.") for key, size in [("length", 2048), ("hop", 512)]
}

RT60S = (50, 130, 250, 400)
MIXTURES = 4  # The paper: 10.
# Each method's config, and the settings that choose its alignment.
METHODS = {
    "Bin-wise": ("c-palm-binwise", ["alignment"]),
    "Full-rank": ("c-palm-full-rank", ["start.alignment"]),
    "N-Regu": ("c-palm-n-regu", ["alignment"]),
    "C-PALM": ("c-palm-c-palm", ["alignment", "start.alignment"]),
}
DEFAULTS = "`c-palm` defaults"
SIMILAR = 1.0  # What the paper's "similar" is taken to mean, in dB.

Sweep = dict[int, dict[str, float]]  # Mean SDR by RT60, then by method.


def run(study: Study) -> None:
    reached = _table_ii(study)
    rooms = {rt60: _room(study, rt60) for rt60 in RT60S}
    blind, oracle = (_sweep(study, rooms, oracle=oracle) for oracle in (False, True))
    for title, sweep in {"blind": blind, "oracle": oracle}.items():
        rows = [[name, *(sweep[rt60][name] for rt60 in RT60S)] for name in sweep[RT60S[0]]]
        table(f"Mean SDR in dB, {title} alignment", ["method", *(f"{rt60} ms" for rt60 in RT60S)], rows)

    at_400 = [blind[400][name] for name in METHODS]
    claims(
        {
            f"Table II's SDR is reached to within {SIMILAR:g} dB": reached,
            "At 50 ms, Full-rank is best": _best(blind[50]) == "Full-rank",
            "At 130 and 250 ms, C-PALM is best": all(_best(blind[rt60]) == "C-PALM" for rt60 in (130, 250)),
            "At 400 ms, all are similar": max(at_400) - min(at_400) < SIMILAR,
            "With oracle alignment, Full-rank is best at 50 ms": _best(oracle[50]) == "Full-rank",
            "With oracle alignment, C-PALM leads Full-rank by over 1 dB at 130 and 250 ms": all(
                oracle[rt60]["C-PALM"] > oracle[rt60]["Full-rank"] + 1 for rt60 in (130, 250)
            ),
            "With oracle alignment, N-Regu beats Bin-wise at every RT60": all(
                row["N-Regu"] > row["Bin-wise"] for row in oracle.values()
            ),
            "With oracle alignment, C-PALM beats N-Regu from 130 ms up": all(
                oracle[rt60]["C-PALM"] > oracle[rt60]["N-Regu"] for rt60 in RT60S[1:]
            ),
        }
    )


def _table_ii(study: Study) -> bool:
    """Print the table, and return whether the paper's settings come close to its SDR."""
    rows: list[list[object]] = []
    shortfalls = []
    for rt60, (sparsity, published) in TABLE_II.items():
        name = f"live_{rt60}"
        dataset = study.select(name, study.files(f"underdetermined/dev1_female3_liverec_{rt60}ms_1m_mix.wav"))
        found = study.evaluate(name, dataset, "c-palm-c-palm", settings={**LIVE_STFT, "sparsity": sparsity})
        ours = [found.mean("c-palm-c-palm", measure) for measure in MEASURES]
        defaults = study.evaluate(f"{name}_defaults", dataset, "c-palm")
        rows.append([f"{rt60} ms, the paper's settings", *map(beside, published, ours)])
        rows.append([f"{rt60} ms, {DEFAULTS}", *(defaults.mean("c-palm", measure) for measure in MEASURES)])
        shortfalls.append(published[0] - ours[0])
    table("Table II, female3 at 1 m, in dB: published / ours", ["case", *map(str.upper, MEASURES)], rows)
    return max(shortfalls) < SIMILAR


def _room(study: Study, rt60: int) -> Path:
    dry = study.files("dry/arctic_*")
    return study.simulate(f"rt{rt60}", "c-palm", dry, settings={"room.rt60": rt60 / 1000}, mixtures=MIXTURES)


def _sweep(study: Study, rooms: dict[int, Path], *, oracle: bool) -> Sweep:
    def sdr(rt60: int, contender: str, keys: list[str]) -> float:
        name = f"rt{rt60}_{contender}_{'oracle' if oracle else 'blind'}"
        settings = dict.fromkeys(keys, "oracle") if oracle else {}
        return study.evaluate(name, rooms[rt60], contender, settings=settings).mean(contender)

    methods = METHODS if oracle else METHODS | {DEFAULTS: ("c-palm", [])}
    return {rt60: {name: sdr(rt60, *method) for name, method in methods.items()} for rt60 in rooms}


def _best(row: dict[str, float]) -> str:
    return max(METHODS, key=row.__getitem__)
