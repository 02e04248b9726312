"""How well an estimate agrees with the true SDR."""

import numpy as np
from scipy.stats import spearmanr

from bss_cli.analysis.quality.meter import HIGHEST_DB, LOWEST_DB
from bss_cli.arrays import Real
from bss_cli.separation.inspection import FAILED_DB


def agreement(true: Real, estimated: Real) -> str:
    error, warns = estimated - np.clip(true, LOWEST_DB, HIGHEST_DB), estimated < FAILED_DB
    return (
        f"{len(true)} results: rank correlation {spearmanr(true, estimated).statistic:.2f}, "
        f"RMS error {np.sqrt(np.mean(error**2)):.1f} dB, bias {error.mean():+.1f} dB; warns on "
        f"{warns[true < 4].sum()} of {np.sum(true < 4)} under 4 dB, "
        f"and on {warns[true > 10].sum()} of {np.sum(true > 10)} over 10 dB"
    )
