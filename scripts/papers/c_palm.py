"""Feng and Kowalski (2019), section IV: Table II, and the studies of simulated rooms.

Those vary the reverberation, the sparsity, the noise and the talkers' positions. They are published as plots,
so they are compared with what the text says of them.
"""

from pathlib import Path
from typing import NamedTuple

from scripts.papers.harness import Evaluation, Settings, Study, arc, beside, claims, table


class Contender(NamedTuple):
    config: str
    stages: list[str]  # How the keys of each of its stages begin.
    aligning: list[str]  # The stages that align.
    alignment: str | None = None  # In place of the config's.


N_REGU, BY_DELAY, C_PALM = "N-Regu", "N-Regu, by delay", "C-PALM"
METHODS = {
    "Bin-wise": Contender("c-palm-binwise", [""], [""]),
    "Full-rank": Contender("c-palm-full-rank", ["", "start."], ["start."]),
    N_REGU: Contender("c-palm-n-regu", [""], [""]),
    BY_DELAY: Contender("c-palm-n-regu", [""], [""], "delay"),
    C_PALM: Contender("c-palm-c-palm", ["", "start."], ["", "start."]),
}

MEASURES = ("sdr", "sir", "isr", "sar")
# By RT60 in ms: the sparsity that the paper chose, and its figures for female3 at 1 m.
TABLE_II = {130: (0.2, (9.77, 14.49, 14.13, 13.02)), 250: (0.6, (7.34, 11.22, 10.97, 11.02))}
SIMULATED_STFT = {"stft.length": 512, "stft.hop": 256}

RT60S = (50, 130, 250, 400)
MIXTURES, FEWER_MIXTURES = 2, 1  # For the RT60 study, and for the others. The paper: 10.
LAMBDAS = (0.01, 0.05, 0.2, 0.6)
SNRS = (5, 15, 25)
AZIMUTHS = {"spread": (-50, -5, 45), "two close": (-50, -35, 45), "three close": (-20, -5, 10)}
SIMILAR = 1.0  # What the paper's "similar" is taken to mean, in dB.

Row = dict[str, float]  # Mean SDR by method.


def run(study: Study) -> None:
    verdicts = _table_ii(study) | _reverberation(study)
    clean, noisy = (_sparsity(study, snr) for snr in (None, 15))
    verdicts |= {
        "Without noise, N-Regu is best when least sparse": clean[N_REGU].lambda_ == min(LAMBDAS),
        "Without noise, C-PALM is best at a sparsity near 40%": abs(clean[C_PALM].sparsity - 0.4) < 0.15,
        "In noise, both are best at a sparsity near 75%": all(
            abs(noisy[name].sparsity - 0.75) < 0.15 for name in (BY_DELAY, C_PALM)
        ),
    }
    claims(verdicts | _noise(study, noisy) | _positions(study))


def _table_ii(study: Study) -> dict[str, bool]:
    rows: list[list[object]] = []
    shortfalls = []
    for rt60, (sparsity, published) in TABLE_II.items():
        name, file = f"live_{rt60}", f"underdetermined/dev1_female3_liverec_{rt60}ms_1m_mix.wav"
        if not (mixtures := study.files(file, "Table II is left out")):
            return {}
        dataset = study.select(name, mixtures)
        found = study.evaluate(name, dataset, "c-palm-c-palm", settings={"sparsity": sparsity})
        ours = [found.mean("c-palm-c-palm", measure) for measure in MEASURES]
        rows.append([f"{rt60} ms", *map(beside, published, ours)])
        shortfalls.append(published[0] - ours[0])
    table("Table II, female3 at 1 m, in dB: published / ours", ["RT60", *map(str.upper, MEASURES)], rows)
    return {f"Table II's SDR is reached to within {SIMILAR:g} dB": max(shortfalls) < SIMILAR}


def _reverberation(study: Study) -> dict[str, bool]:
    """Figures 2 and 3."""
    rooms = {rt60: _room(study, f"rt{rt60}", {"room.rt60": rt60 / 1000}, MIXTURES) for rt60 in RT60S}
    blind = {rt60: {name: _sdr(study, room, name) for name in METHODS} for rt60, room in rooms.items()}
    oracle = {
        rt60: {name: _sdr(study, room, name, oracle=True) for name in METHODS if name != BY_DELAY}
        for rt60, room in rooms.items()
    }
    # The paper's binary mask is the weaker baseline, so the lead is taken over a soft one too.
    with_soft = {
        rt60: {"Bin-wise, soft mask": _sdr(study, room, "Bin-wise", {"mask": "soft"})} | blind[rt60]
        for rt60, room in rooms.items()
    }
    for title, rows in {"blind": with_soft, "oracle": oracle}.items():
        _print(f"SDR in dB by RT60, {title} alignment", {f"{rt60} ms": row for rt60, row in rows.items()})
    return {
        "At 50 ms, Full-rank is best": _best(blind[50]) == "Full-rank",
        "At 130 and 250 ms, C-PALM is best": all(_best(blind[rt60]) == C_PALM for rt60 in (130, 250)),
        "At 400 ms, all are similar": max(blind[400].values()) - min(blind[400].values()) < SIMILAR,
        "N-Regu does better when aligned by delay": all(r[BY_DELAY] > r[N_REGU] for r in blind.values()),
        "With oracle alignment, Full-rank is best at 50 ms": _best(oracle[50]) == "Full-rank",
        "With oracle alignment, C-PALM leads Full-rank by over 1 dB at 130 and 250 ms": all(
            oracle[rt60][C_PALM] > oracle[rt60]["Full-rank"] + 1 for rt60 in (130, 250)
        ),
        "With oracle alignment, N-Regu beats Bin-wise at every RT60": all(
            row[N_REGU] > row["Bin-wise"] for row in oracle.values()
        ),
        "With oracle alignment, C-PALM beats N-Regu from 130 ms up": all(
            oracle[rt60][C_PALM] > oracle[rt60][N_REGU] for rt60 in RT60S[1:]
        ),
    }


class Point(NamedTuple):
    sdr: float
    sparsity: float
    lambda_: float


def _sparsity(study: Study, snr: int | None) -> dict[str, Point]:
    """Figures 4 and 7. Returns the best point of each method's curve."""
    room = _room(study, f"snr{snr}" if snr else "spread", {"snr": snr} if snr else _places("spread"))

    def point(name: str, lambda_: float) -> Point:
        found, label = _evaluate(study, room, name, {"lambda": lambda_}), METHODS[name].config
        return Point(found.mean(label), found.detail(label, "sparsity"), lambda_)

    names = (N_REGU, BY_DELAY, C_PALM) if snr else (N_REGU, C_PALM)
    curves = {name: [point(name, lambda_) for lambda_ in LAMBDAS] for name in names}
    table(
        f"SDR in dB and sparsity by λ, {f'at an SNR of {snr} dB' if snr else 'without noise'}",
        ["method", *map(str, LAMBDAS)],
        [[name, *(f"{p.sdr:z.1f} ({p.sparsity:.0%})" for p in curve)] for name, curve in curves.items()],
    )
    return {name: max(curve) for name, curve in curves.items()}


def _noise(study: Study, best: dict[str, Point]) -> dict[str, bool]:
    """Figure 5. Each sparse method keeps the lambda that was best for it at 15 dB."""
    tuned = {name: {"lambda": point.lambda_} for name, point in best.items()}
    rooms = {f"{snr} dB": _room(study, f"snr{snr}", {"snr": snr}) for snr in SNRS}
    rows = {
        snr: {name: _sdr(study, room, name, tuned.get(name)) for name in METHODS}
        for snr, room in rooms.items()
    }
    _print("SDR in dB by SNR", rows)
    return {
        "In noise, N-Regu aligned by delay is best": all(_best(row) == BY_DELAY for row in rows.values()),
        "In noise, C-PALM beats both baselines": all(
            row[C_PALM] > max(row["Bin-wise"], row["Full-rank"]) for row in rows.values()
        ),
    }


def _positions(study: Study) -> dict[str, bool]:
    """Figure 10."""
    rooms = {places: _room(study, places.replace(" ", "-"), _places(places)) for places in AZIMUTHS}
    rows = {places: {name: _sdr(study, room, name) for name in METHODS} for places, room in rooms.items()}
    _print("SDR in dB by the talkers' positions", rows)
    return {
        "C-PALM is best in all positions": all(_best(row) == C_PALM for row in rows.values()),
        "Two close talkers are the hardest for every method": all(
            min(rows, key=lambda places: rows[places][name]) == "two close" for name in METHODS
        ),
    }


def _places(name: str) -> Settings:
    return {"sources": [{"position": place} for place in arc(*AZIMUTHS[name])]}


def _room(study: Study, name: str, settings: Settings, mixtures: int = FEWER_MIXTURES) -> Path:
    return study.simulate(name, "c-palm", study.speech(), settings=settings, mixtures=mixtures)


def _evaluate(
    study: Study, room: Path, name: str, changes: Settings | None, *, oracle: bool = False
) -> Evaluation:
    config, stages, aligning, alignment = METHODS[name]
    changes, alignment = dict(changes or {}), "oracle" if oracle else alignment
    folder = "_".join(map(str, [room.name, config, alignment or "blind", *changes.values()]))
    changes |= {stage + key: size for stage in stages for key, size in SIMULATED_STFT.items()}
    changes |= {f"{stage}alignment": alignment for stage in aligning if alignment}
    return study.evaluate(folder, room, config, settings=changes)


def _sdr(
    study: Study, room: Path, name: str, changes: Settings | None = None, *, oracle: bool = False
) -> float:
    return _evaluate(study, room, name, changes, oracle=oracle).mean(METHODS[name].config)


def _print(title: str, rows: dict[str, Row]) -> None:
    """A column for each condition, and below them C-PALM's lead over the best of the others."""
    names = list(next(iter(rows.values())))
    leads = [row[C_PALM] - max(row[name] for name in names if name != C_PALM) for row in rows.values()]
    lines = [[name, *(row[name] for row in rows.values())] for name in names]
    table(title, ["method", *rows], [*lines, ["C-PALM's lead", *leads]])


def _best(row: Row) -> str:
    return max(row, key=row.__getitem__)
