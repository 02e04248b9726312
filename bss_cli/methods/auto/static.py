"""The route for sources that stay in place and sound together, in little noise.

No one start suits every recording, and each model corrects errors that the one before could not see.
So several starts compete, and their blend passes down a chain of refinements. The cost tells a failed start
from a good one more surely than it ranks good ones, and their errors differ, so a blend beats a pick.
"""

import dataclasses
from typing import Any

import numpy as np

from bss_cli.analysis.tonality import measure_tonality
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.errors import UnsuitableError
from bss_cli.methods.auto.candidates import Candidate, blend, blended_window, run_candidates, weigh
from bss_cli.methods.auto.config import Config, Starts
from bss_cli.methods.auto.stages import refine, refine_while_better, with_window
from bss_cli.methods.rates import narrowed, refine_below, solve_at
from bss_cli.methods.refined import Refined
from bss_cli.methods.registry import fits, model_of
from bss_cli.models.upper_band import add_upper_band

_WORTH_MENTION = 0.2  # Of the blend.


def separate_static(problem: Problem, config: Config) -> Estimate:
    """Run the starts, blend them by how well they explain the mixture, and refine the blend."""
    tonality = measure_tonality(problem)
    starts = _choose_starts(problem, config.starts, is_music=tonality > config.thresholds.tonality)
    estimate, candidates = _compete(problem, starts, config)

    window_ms = round(config.window_growth * blended_window(candidates))
    polishes = [with_window(config.polish, window_ms)] if fits(problem, config.polish) else []
    for polish in polishes:
        estimate = refine(problem, estimate, polish)
    refinements = [stage for stage in config.refinements if fits(problem, stage)]
    estimate, kept = _refined(problem, estimate, refinements, config)
    details: dict[str, Any] = {
        "tonality": round(tonality, 3),
        "candidates": [candidate.as_json() for candidate in candidates],
        "window_ms": window_ms,
        "chain": [stage["method"] for stage in polishes + kept],
    }
    note = _describe(candidates, details["chain"])
    return dataclasses.replace(estimate, details=details, note=note)


def _refined(
    problem: Problem, start: Estimate, chain: list[Stage], config: Config
) -> tuple[Estimate, list[Stage]]:
    """The result, and the stages that were kept. Its model refines the whole band."""
    kept: list[Stage] = []

    def solve(low: Problem) -> Estimate:
        assert low.start is not None
        refined, kept[:] = refine_while_better(low, low.start, chain, config.thresholds.good_db)
        return refined

    bandwidth = config.refining_bandwidth if chain and problem.n_sources <= problem.n_channels else None
    estimate = refine_below(dataclasses.replace(problem, start=start), bandwidth, chain, solve)
    if not estimate.model and (model := model_of(problem, start)):
        for stage in kept:
            model = Refined(model, {key: value for key, value in stage.items() if key != "start"})
        estimate = dataclasses.replace(estimate, model=model)
    return estimate, kept


def _compete(problem: Problem, starts: list[Stage], config: Config) -> tuple[Estimate, list[Candidate]]:
    """The blend, and the candidates behind it. They work in a narrower band, which then guides the rest."""
    # With more sources than microphones, direction alone could not carry the result up.
    bandwidth = config.start_bandwidth if problem.n_sources <= problem.n_channels else None
    narrow, rate = narrowed(problem, bandwidth, [*starts, config.polish])
    narrow = dataclasses.replace(narrow, modeller=None, denoise=False)
    candidates: list[Candidate] = []

    def solve(low: Problem) -> Estimate:
        weighed = weigh(run_candidates(low, starts, config.polish), config.temperature)
        candidates.extend(dataclasses.replace(one, images=np.empty(0)) for one in weighed)
        return Estimate(blend(weighed))

    if narrow.bandwidth == problem.bandwidth:
        return solve(narrow), candidates
    return add_upper_band(narrow, solve_at(rate, narrow, solve)), candidates


def _choose_starts(problem: Problem, starts: Starts, *, is_music: bool) -> list[Stage]:
    """Those meant for this kind of recording, each once. If none of them can take it, any that can."""
    meant = [*(starts.music if is_music else []), *(starts.two_sources if problem.n_sources == 2 else [])]
    for stages in [*meant, *starts.always], starts.all:
        if chosen := [one for k, one in enumerate(stages) if one not in stages[:k] and fits(problem, one)]:
            return chosen
    raise UnsuitableError(
        f"none of auto's starts finds {problem.n_sources} sources in {problem.n_channels} channels. "
        "Lower --sources."
    )


def _describe(candidates: list[Candidate], chain: list[str]) -> str:
    best, *others = candidates
    chosen = [best, *(other for other in others if other.weight >= _WORTH_MENTION)]
    starts = " + ".join(f"{one.method} at {one.window_ms} ms ({one.weight:.0%})" for one in chosen)
    return f"auto chose {starts}" + (f", then {', '.join(chain)}" if chain else "")
