"""Competing first separations: running them, weighing them and blending them."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from bss_cli.arrays import Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage, ignore
from bss_cli.dsp.blending import weighted_mean, weights_by_cost
from bss_cli.methods import registry
from bss_cli.methods.auto.stages import refine, window_of, with_window
from bss_cli.models.judge import Judge
from bss_cli.runtime.parallel import Workers

_MOST_SAMPLES_AT_ONCE = 12e6
_HOPELESS = 0.4  # Of cost. Once polished, such a start would get about 2% of the blend.


@dataclasses.dataclass(frozen=True)
class Candidate:
    method: str
    window_ms: int
    images: Real
    cost: float  # From `Judge`. Lower is better.
    weight: float = 0.0  # Its share of the blend.

    def as_json(self) -> dict[str, Any]:
        figures = {"cost": round(self.cost, 4), "weight": round(self.weight, 4)}
        return {"method": self.method, "window_ms": self.window_ms} | figures


def run_candidates(problem: Problem, starts: list[Stage], polish: Stage) -> list[Candidate]:
    """Run the starts side by side, each on one core, or in turn if their images would fill the memory.

    Masks and linear filters leave different traces. All pass through `polish`, so that the judge sees
    how well each separates and not how it was made. Before that, only runs of one method can be compared.
    """
    judge = Judge(problem)
    is_small = problem.n_sources * problem.audio.size * problem.workers.jobs < _MOST_SAMPLES_AT_ONCE
    across, within = (problem.workers, Workers()) if is_small else (Workers(), problem.workers)
    alone = dataclasses.replace(problem, workers=within, progress=ignore, start=None)
    finished = itertools.count(1)

    def judged(method: str, window_ms: int, estimate: Estimate) -> Candidate:
        problem.progress(next(finished), 2 * len(starts))
        return Candidate(method, window_ms, estimate.images, judge.cost(estimate.images))

    def run(start: Stage) -> Candidate:
        return judged(start["method"], window_of(start, problem.rate), registry.run(alone, start))

    def improve(index: int) -> None:
        one = candidates[index]
        polished = refine(alone, Estimate(one.images), with_window(polish, one.window_ms))
        candidates[index] = judged(one.method, one.window_ms, polished)

    candidates = without_hopeless(across.map(run, starts))
    if registry.fits(problem, polish):
        across.map(improve, range(len(candidates)))
    return candidates


def without_hopeless(candidates: list[Candidate]) -> list[Candidate]:
    """Leave out those that are far behind another run of their own method."""
    best = {one.method: one.cost for one in sorted(candidates, key=lambda one: -one.cost)}
    return [one for one in candidates if one.cost <= best[one.method] + _HOPELESS]


def weigh(candidates: list[Candidate], temperature: float) -> list[Candidate]:
    """Best first. A cost higher by `temperature` divides the weight by e; at 0 the best takes all."""
    ranked = sorted(candidates, key=lambda candidate: candidate.cost)
    weights = weights_by_cost([candidate.cost for candidate in ranked], temperature)
    return [dataclasses.replace(one, weight=weight) for one, weight in zip(ranked, weights, strict=True)]


def blend(candidates: list[Candidate]) -> Real:
    """The weighted mean of the images, with each candidate's sources put in the order of the first's."""
    return weighted_mean([one.images for one in candidates], [one.weight for one in candidates])


def blended_window(candidates: list[Candidate]) -> float:
    """The weighted geometric mean of the windows, in ms."""
    return float(np.prod([candidate.window_ms**candidate.weight for candidate in candidates]))
