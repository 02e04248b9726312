"""Scoring estimates against the true sources."""

import dataclasses
import statistics
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bss_cli.arrays import Indices, Real
from bss_cli.config import suggest
from bss_cli.errors import ConfigError
from bss_cli.evaluation.metrics import conform
from bss_cli.evaluation.metrics.bss_eval import LIMIT_DB, pairwise_ratios
from bss_cli.evaluation.metrics.conform import Warn
from bss_cli.evaluation.metrics.intelligibility import intelligibility

SCORERS = ("bss", "mir_eval")
MIR_EVAL_FILTER_LENGTH = 512
MAX_FILTER_LENGTH = 16384
# Each list of scores in `Scores`, and its heading in tables.
MEASURES = {
    "sdr": "SDR",
    "sdr_improvement": "SDRi",
    "isr": "ISR",
    "sir": "SIR",
    "sar": "SAR",
    "si_sdr": "SI-SDR",
    "si_sdr_improvement": "SI-SDRi",
    "stoi": "STOI",
    "stoi_improvement": "STOIi",
}
_PLAIN_MEASURES = [name for name in MEASURES if not name.endswith("_improvement")]


@dataclasses.dataclass(frozen=True)
class Scores:
    """Decibels in reference order, within plus and minus 100. None marks a score that is not defined."""

    sdr: list[float | None]
    isr: list[float | None]  # Images only.
    sir: list[float | None]
    sar: list[float | None]
    si_sdr: list[float | None]
    sdr_improvement: list[float | None]  # Over the mixture taken as the estimate.
    si_sdr_improvement: list[float | None]
    permutation: list[int | None]  # Reference k was matched with `estimates[permutation[k]]`.
    metric: str  # "bss_eval_images" or "bss_eval_sources"
    filter_length: int
    scorer: str
    warnings: list[str]
    stoi: list[float | None] = dataclasses.field(default_factory=list)  # From 0 to 1, if it was asked for.
    stoi_improvement: list[float | None] = dataclasses.field(default_factory=list)
    # For each audible reference without an estimate: its index, `reference`, and what it counts as in means.
    missed: list[dict[str, Any]] = dataclasses.field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def score(
    references: Iterable[ArrayLike],
    estimates: Iterable[ArrayLike],
    *,
    mixture: ArrayLike | None = None,
    filter_length: int = 512,
    scorer: str = "bss",
    stoi: bool = False,
    rate: int | None = None,
) -> Scores:
    """Match estimates to references for the best mean SIR, and score them by BSS Eval version 3.

    Args:
        references: (sources, samples, channels) for images, or (sources, samples) for mono or dry sources.
            They decide the variant. Against mono references, the estimates' first channel is scored.
        estimates: The same axes, in any order. If there are more or fewer than references, they are
            matched by SDR.
        mixture: (samples, channels), the baseline of the improvements. Without it the sum of the images
            stands in, and mono references have no improvement.
        filter_length: Taps of the distortion filter.
        scorer: "bss", or "mir_eval" for that library's slower SDR, ISR, SIR and SAR.
        stoi: Also measure intelligibility. This needs the `stoi` extra, and the signals' `rate` in Hz.
    """
    check_settings(filter_length, scorer)
    if stoi and not (rate and rate > 0):
        raise ConfigError("STOI needs the sample rate. Give it as rate.")
    notes: list[str] = []
    true, found, baseline = _conform(references, estimates, mixture, notes.append)
    _warn_of_oddities(true, found, filter_length, notes.append)

    matches, after, before = _match(true, found, baseline, filter_length, scorer, notes.append)
    if stoi and rate:
        after["stoi"], before["stoi"] = _stoi(true, found, baseline, matches, rate, notes.append)

    lost = _stand_ins(after, before)
    return Scores(
        **_listed(after, before),
        permutation=[matches.get(k) for k in range(len(true))],
        metric="bss_eval_images" if true.shape[1] > 1 else "bss_eval_sources",
        filter_length=filter_length,
        scorer=scorer,
        warnings=notes,
        missed=[
            {"reference": k} | {name: values[k] for name, values in lost.items()}
            for k, reference in enumerate(true)
            if k not in matches and reference.any()
        ],
    )


def mean_score(scores: Mapping[str, Any], measure: str) -> float | None:
    """The mean over the sources, from `Scores.as_json`. Missed sources count; silent references do not."""
    listed = [*scores.get(measure, ()), *(lost[measure] for lost in scores.get("missed", ()))]
    values = [value for value in listed if value is not None]
    return statistics.fmean(values) if values else None


def _match(
    true: Real, found: Real, baseline: Real, filter_length: int, scorer: str, warn: Warn
) -> tuple[dict[int, int], dict[str, Real], dict[str, Real]]:
    """Each reference's estimate, the scores of those, and the scores of the mixture taken as the estimate."""
    after, before = ({name: np.full(len(true), np.nan) for name in _PLAIN_MEASURES} for _ in range(2))
    matches: dict[int, int] = {}
    audible, candidates = (np.flatnonzero(signals.any(axis=(1, 2))) for signals in (true, found))
    if len(audible) and len(candidates) + len(baseline):
        ratios = pairwise_ratios(true[audible], np.concatenate([found[candidates], baseline]), filter_length)
        # Among spare estimates, a clean scrap of a source would have the best SIR.
        merit = ratios["sir" if len(audible) == len(candidates) > 1 else "sdr"]
        rows, columns = _assign(merit[:, : len(candidates)])
        matches = dict(zip(audible[rows].tolist(), candidates[columns].tolist(), strict=True))
        matched = {name: values[rows, columns] for name, values in ratios.items()}
        if scorer == "mir_eval" and matches:
            matched |= _mir_eval(true[audible], found[candidates[columns]], warn)
        for name in ratios.keys() - ({"sir"} if len(audible) == 1 else set()):
            after[name][audible[rows]] = matched[name]
            before[name][audible] = ratios[name][:, -1] if len(baseline) else np.nan
    return matches, after, before


def _stand_ins(after: dict[str, Real], before: dict[str, Real]) -> dict[str, Any]:
    """What each source counts as if it is missed: as silence, or as the mixture if that is worse."""
    measured = {name for name in after if name == "sdr" or not np.isnan([after[name], before[name]]).all()}
    return _listed(
        {name: np.fmin(values, 0) if name in measured else values for name, values in before.items()}, before
    )


def _listed(after: dict[str, Real], before: dict[str, Real]) -> dict[str, Any]:
    """Every measure as a list, with None for NaN."""
    table = after | {f"{name}_improvement": after[name] - before[name] for name in ("sdr", "si_sdr", "stoi")}
    return {name: [None if np.isnan(value) else float(value) for value in table[name]] for name in MEASURES}


def check_settings(filter_length: int, scorer: str) -> None:
    if scorer not in SCORERS:
        raise ConfigError(f"unknown scorer '{scorer}'. {suggest(scorer, SCORERS)}")
    if not 1 <= filter_length <= MAX_FILTER_LENGTH:
        raise ConfigError(f"the filter length is {filter_length}. Choose 1 to {MAX_FILTER_LENGTH} taps.")
    if scorer == "mir_eval" and filter_length != MIR_EVAL_FILTER_LENGTH:
        raise ConfigError(
            f"mir_eval always uses {MIR_EVAL_FILTER_LENGTH} taps. For {filter_length}, use the bss scorer."
        )


def _conform(
    references: Iterable[ArrayLike], estimates: Iterable[ArrayLike], mixture: ArrayLike | None, warn: Warn
) -> tuple[Real, Real, Real]:
    """References, estimates, and the mixture if there is one, each as (signals, channels, samples)."""
    groups = conform.as_signals(references, "reference"), conform.as_signals(estimates, "estimate")
    n_channels = conform.common_channels(len(groups[0]["reference 1"]), len(groups[1]["estimate 1"]), warn)
    n_samples = max(signal.shape[1] for signal in groups[0].values())
    true, found = (conform.stack(group, n_channels, n_samples, warn) for group in groups)
    if mixture is not None:
        named = {"the mixture": conform.as_signal(mixture, "the mixture")}
        baseline = conform.stack(named, n_channels, n_samples, warn)
    else:
        baseline = true.sum(axis=0, keepdims=True) if n_channels > 1 and len(true) > 1 else true[:0]
    return true, found, baseline[baseline.any(axis=(1, 2))]


def _warn_of_oddities(references: Real, estimates: Real, filter_length: int, warn: Warn) -> None:
    live_channels, live_estimates = np.asarray(references.any(axis=2)), estimates.any(axis=(1, 2))
    for k, live in enumerate(live_channels, 1):
        if not live.any():
            warn(f"reference {k} is silent, so it has no scores.")
        elif not live.all():
            warn(f"reference {k} is silent in channel {live.argmin() + 1}; it is scored as hard-panned.")
    for silent in np.flatnonzero(~live_estimates):
        warn(f"estimate {silent + 1} is silent, so it is not scored.")

    n_references, n_estimates = live_channels.any(axis=1).sum(), live_estimates.sum()
    if n_references == 1:
        warn("with a single reference there is no interference to measure, so SIR is null.")
    if n_references != n_estimates:
        sequel = ", and a reference without one lowers the means" * int(n_references > n_estimates)
        warn(
            f"audible references: {n_references}, estimates: {n_estimates}. "
            f"Only the best matches are scored{sequel}."
        )
    if references.shape[2] < 2 * live_channels.sum() * filter_length:
        warn(f"the signals are short for a filter of {filter_length} taps, which flatters the scores.")
    for index, delay in conform.stray_delays(references, estimates, filter_length).items():
        warn(
            f"estimate {index + 1} is {abs(delay)} samples {'late' if delay > 0 else 'early'}, outside the "
            f"filter's delays of 0 to {filter_length - 1}, so it scores too low. Remove the delay."
        )


def _assign(merit: Real) -> tuple[Indices, Indices]:
    """The rows and columns of the best matching. Mostly each row's favourite is another column."""
    if not merit.size:
        return np.zeros(0, int), np.zeros(0, int)
    favourites = merit.argmax(axis=1)
    if len(set(favourites)) == len(merit):
        return np.arange(len(merit)), favourites
    from scipy.optimize import linear_sum_assignment  # Its import takes longer than the scoring.

    return linear_sum_assignment(merit, maximize=True)


def _stoi(
    references: Real, estimates: Real, baseline: Real, matches: dict[int, int], rate: int, warn: Warn
) -> Real:
    """(2, references): of the matched estimates and of the mixture, at each one's first audible channel."""
    table = np.full((2, len(references)), np.nan)
    for k, reference in enumerate(references):
        channel = reference.any(axis=1).argmax()
        if len(baseline):
            table[1, k] = intelligibility(reference[channel], baseline[0, channel], rate)
        if k in matches:
            table[0, k] = intelligibility(reference[channel], estimates[matches[k], channel], rate)
            if np.isnan(table[0, k]):
                warn(f"reference {k + 1} holds too little sound for STOI.")
    return table


def _mir_eval(references: Real, estimates: Real, warn: Warn) -> dict[str, Real]:
    """mir_eval's ratios for estimates that are already in reference order, or none if it cannot give them."""
    from mir_eval import separation

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # Its notice of deprecation.
        try:
            if references.shape[1] == 1:
                names = ["sdr", "sir", "sar"]
                *ratios, _ = separation.bss_eval_sources(references[:, 0], estimates[:, 0], False)
            else:
                names = ["sdr", "isr", "sir", "sar"]
                *ratios, _ = separation.bss_eval_images(references.mT, estimates.mT, False)
        except (AttributeError, ValueError):  # Under NumPy 2.4, a singular matrix raises the first.
            warn("mir_eval cannot score these signals, so the figures are from the bss scorer.")
            return {}
    return dict(zip(names, np.clip(ratios, -LIMIT_DB, LIMIT_DB), strict=True))
