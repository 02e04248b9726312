"""Scoring from Python."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from bss_cli.api.running import Result
from bss_cli.evaluation.metrics import scoring


def score(
    references: Iterable[ArrayLike],
    estimates: Iterable[ArrayLike] | Result,
    *,
    mixture: ArrayLike | None = None,
    filter_length: int = 512,
    scorer: str = "bss",
    stoi: bool = False,
    rate: int | None = None,
) -> scoring.Scores:
    if isinstance(estimates, Result):
        rate, estimates = rate or estimates.rate, estimates.sources
    return scoring.score(
        references,
        estimates,
        mixture=mixture,
        filter_length=filter_length,
        scorer=scorer,
        stoi=stoi,
        rate=rate,
    )


score.__doc__ = f"{scoring.score.__doc__}\n    `estimates` may be a `Result`, which brings its rate."
