"""Scoring a result whose source K is mono, as microphone K hears it."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from bss_cli.arrays import Real
from bss_cli.evaluation.metrics.bss_eval import LIMIT_DB
from bss_cli.evaluation.metrics.scoring import MEASURES, Scores


def score_at_own_microphones(
    references: Real, estimates: Real, mixture: Real, score: Callable[..., Scores]
) -> Scores:
    """Each estimate against the references and the mixture at its microphone.

    `references` is (sources, channels, samples), where one channel stands for all. `estimates` and `mixture`
    are (channels, samples). `score` is `scoring.score` with its settings bound.
    """
    n_references = len(references)

    def at(microphone: int) -> Scores:
        """Every reference's score, if this microphone's estimate were meant for it."""
        heard = references[:, min(microphone, references.shape[1] - 1)]
        return score(heard, [estimates[microphone]] * n_references, mixture=mixture[microphone])

    def without_estimate(k: int) -> Scores:
        heard = references[k, :1]
        return score(heard, 0 * heard, mixture=mixture[0])

    trials = [at(microphone) for microphone in range(len(estimates))]
    merit = [[-2 * LIMIT_DB if sdr is None else sdr for sdr in trial.sdr] for trial in trials]
    microphones, owners = linear_sum_assignment(merit, maximize=True)

    table: dict[str, list[float | None]] = {name: [None] * n_references for name in MEASURES}
    permutation: list[int | None] = [None] * n_references
    missed, warnings = [], []
    for microphone, k in zip(microphones.tolist(), owners.tolist(), strict=True):
        trial = trials[microphone]
        for name, values in table.items():
            values[k] = getattr(trial, name)[k]
        permutation[k] = None if trial.permutation[k] is None else microphone
        missed += [stand_in for stand_in in trial.missed if stand_in["reference"] == k]
        # All the estimates of a trial are one, so what is said of the first says it all.
        warnings += [
            f"at microphone {microphone + 1}, {text.replace('estimate 1 ', 'the estimate ')}"
            for text in trial.warnings
            if not text.startswith("estimate ") or text.startswith("estimate 1 ")
        ]
    for k in np.setdiff1d(range(n_references), owners).tolist():
        missed += [stand_in | {"reference": k} for stand_in in without_estimate(k).missed]
        warnings.append(f"reference {k + 1} has no microphone of its own.")
    return dataclasses.replace(trials[0], **table, permutation=permutation, missed=missed, warnings=warnings)  # type: ignore[arg-type]
