"""What can be said of separated sources without references: the `blind` entry of metrics.json."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bss_cli.analysis.verdict.grading import Verdict, judge
from bss_cli.analysis.verdict.listening import Listener
from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.learning import Learnt
from bss_cli.separation.remedies import Remedies
from bss_cli.separation.wording import describe, verdict_line, warnings


class BlindFigures:
    """Gathered a piece at a time."""

    def __init__(self, rate: int, workers: Workers | None = None, spares: Sequence[int] = ()) -> None:
        """`spares` are close microphones whose outputs are meant to be silent, or to repeat another."""
        self._spares, self._listener = spares, Listener(rate, workers, spares)
        self._energy = np.zeros(())  # Of the mixture, of what is left of it, then of each source.

    def add(self, mixture: Real, estimate: Estimate) -> None:
        signals = (mixture, estimate.leftover(mixture), *estimate.images)
        self._energy = self._energy + np.array([np.vdot(signal, signal) for signal in signals], float)
        self._listener.add(mixture, estimate.images)

    def conclude(self, learnt: Learnt) -> dict[str, Any]:
        """Give the entry, and warn of what is wrong."""
        heard, (mixture, *others) = self._listener.heard(), self._energy
        n_sources, request = len(others) - 1, learnt.plan.request
        if heard:
            verdict = judge(heard, is_dried=request.recording.dereverb, only_cleans=request.only_cleans)
        else:
            verdict = Verdict.of_silence(n_sources)
        advice = Remedies(learnt, verdict).advice
        for warning in warnings(verdict, advice, self._spares):
            learnt.plan.problem.warn(warning)
        residual, *levels = (
            round(10 * math.log10(e / mixture), 2) if e and mixture else None for e in others
        )
        return {
            "level_db": levels,
            "residual_db": residual,
            "cross_talk": (heard.cross_talk if heard else np.zeros((n_sources, n_sources))).round(3).tolist(),
            "quality_db": [None] * n_sources if verdict.unknown else verdict.sdr.round(1).tolist(),
            "overall_quality_db": verdict.mean,
            "worst_quality_db": verdict.worst,
            "spare_sources": (np.flatnonzero(verdict.is_spare) + 1).tolist(),
            "grade": verdict.grade,
            "doubts": [
                {
                    "start": round(doubt.start, 2),
                    "end": round(doubt.end, 2),
                    "source": None if doubt.track is None else doubt.track + 1,
                    "cause": doubt.cause,
                    "other": None if doubt.other is None else doubt.other + 1,
                    "text": describe(doubt),
                }
                for doubt in verdict.doubts
            ],
            "verdict": verdict_line(verdict, advice),
        }
