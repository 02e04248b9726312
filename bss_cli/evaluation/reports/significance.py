"""Whether a difference between two methods is more than the luck of these mixtures."""

from collections.abc import Sequence

import numpy as np

_TIE_DECIMALS = 6  # Runs that differ only by rounding are ties.


def paired_p(differences: Sequence[float]) -> float | None:
    """The two-sided p of Wilcoxon's signed-rank test, which needs two pairs or more. Ties are dropped."""
    if len(differences) < 2:
        return None
    from scipy.stats import wilcoxon  # Slow to import, and needed only for a comparison.

    unequal = np.round(differences, _TIE_DECIMALS)
    unequal = unequal[unequal != 0]
    return float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p, raised so that the chance of even one false finding among them all stays below it."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)].tolist()
