"""How well estimates agree with the true SDR."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from bss_cli.analysis.quality.meter import HIGHEST_DB, LOWEST_DB
from bss_cli.arrays import Real


class Outcome(NamedTuple):
    sdr: Real  # The truth, for each talker.
    claimed: float | None
    grade: str
    is_warned_of: bool


def agreement(true: Real, estimated: Real) -> str:
    error = estimated - np.clip(true, LOWEST_DB, HIGHEST_DB)
    return (
        f"{len(true)} results: rank correlation {spearmanr(true, estimated).statistic:.2f}, "
        f"RMS error {np.sqrt(np.mean(error**2)):.1f} dB, bias {error.mean():+.1f} dB"
    )


def trust(outcomes: Sequence[Outcome]) -> str:
    """A result without a figure counts as a miss."""
    true, worst = np.transpose([(one.sdr.mean(), one.sdr.min()) for one in outcomes])
    claimed = np.array([one.claimed for one in outcomes], float)
    is_good, warned = np.transpose([(one.grade == "good", one.is_warned_of) for one in outcomes])
    told = ~np.isnan(claimed)
    return "\n".join(
        [
            agreement(true[told], claimed[told]),
            f"within 6 dB: {np.sum(np.abs(claimed - np.minimum(true, HIGHEST_DB)) <= 6)} of {len(true)}",
            f"without a figure: {np.sum(~told)}",
            f"called good, with a mean under 8 dB or a talker under 3: "
            f"{np.sum(is_good & ((true < 8) | (worst < 3)))} of {is_good.sum()}",
            f"over 12 dB, and warned of: {warned[true > 12].sum()} of {np.sum(true > 12)}",
            f"under 4 dB, and warned of: {warned[true < 4].sum()} of {np.sum(true < 4)}",
        ]
    )
