"""Cheap tests, which rule out the routes that are hopeless for a recording."""

import statistics

from bss_cli.analysis.motion import measure_motion
from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.analysis.tonality import measure_tonality
from bss_cli.core.problem import Problem, Stage
from bss_cli.methods import registry
from bss_cli.methods.auto.choice import Choice, Route
from bss_cli.methods.auto.config import Config

FEW_SOURCES = 2  # More make a floor of their own when they all sound at once.
_USUAL_DELAY_MS = 4  # For the test of motion, where the moving route has no limit of its own.


def hopeful_routes(problem: Problem, config: Config, unbroken: list[Problem]) -> list[Choice]:
    """Of the routes for audio at hand. Movement is sought in `unbroken`, since a splice looks like a step."""
    limits = config.thresholds
    headroom, motion = round(measure_headroom(problem), 1), _motion(unbroken, config)
    is_speech = measure_tonality(problem) <= limits.tonality  # Held notes make a floor too.
    has_floor, is_noisy = (is_speech and headroom < limit for limit in (limits.may_be_noisy, limits.noisy))
    evidence = {"headroom_db": headroom, "motion": motion}

    def choice(route: Route, stage: Stage | None, *, is_reserve: bool = False) -> Choice:
        hears_noise = is_noisy or (has_floor and route == "noisy")
        return Choice(route, stage, evidence, hears_noise and not problem.denoise, is_reserve)

    if motion is not None and motion > limits.motion:
        return [choice("moving", config.moving)]
    can_be_noisy = is_speech and config.noisy and registry.fits(problem, config.noisy)
    are_few = problem.n_sources <= FEW_SOURCES
    routes = [] if can_be_noisy and is_noisy and are_few else [choice("static", None)]
    if can_be_noisy and (has_floor or are_few):
        routes.append(choice("noisy", config.noisy, is_reserve=not has_floor))
    if motion is not None and motion > limits.may_move:
        routes.append(choice("moving", config.moving))
    return routes


def _motion(stretches: list[Problem], config: Config) -> float | None:
    if not (stretches and config.moving and registry.fits(stretches[0], config.moving)):
        return None
    reaches = (stage["max_delay_ms"] for stage in registry.stages(config.moving) if "max_delay_ms" in stage)
    reach = float(max(reaches, default=_USUAL_DELAY_MS))
    return round(statistics.median(measure_motion(stretch, reach) for stretch in stretches), 3)
