"""Cheap tests, which rule out the routes that are hopeless for a recording."""

import statistics

from bss_cli.methods import registry
from bss_cli.methods.auto.choice import Choice, Route
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.stages import fits
from bss_cli.methods.auto.tonality import measure_tonality
from bss_cli.methods.problem import Problem, Stage
from bss_cli.methods.shared.motion import measure_motion
from bss_cli.methods.shared.noise_floor import measure_headroom

_FEW_SOURCES = 2  # More make a floor of their own when they all sound at once.
_USUAL_DELAY_MS = 4  # For the test of motion, where the moving route has no limit of its own.


def hopeful_routes(problem: Problem, config: Config, unbroken: list[Problem]) -> list[Choice]:
    """Of the routes for audio at hand. Movement is sought in `unbroken`, since a splice looks like a step."""
    limits = config.thresholds
    headroom, motion = round(measure_headroom(problem), 1), _motion(unbroken, config)
    has_floor = headroom < limits.may_be_noisy and measure_tonality(problem) <= limits.tonality
    is_noisy = has_floor and headroom < limits.noisy
    evidence = {"headroom_db": headroom, "motion": motion}

    def choice(route: Route, stage: Stage | None) -> Choice:
        return Choice(route, stage, evidence, (is_noisy or route == "noisy") and not problem.denoise)

    if motion is not None and motion > limits.motion:
        return [choice("moving", config.moving)]
    can_be_noisy = has_floor and config.noisy and fits(problem, config.noisy)
    is_static_out = can_be_noisy and is_noisy and problem.n_sources <= _FEW_SOURCES
    routes = [] if is_static_out else [choice("static", None)]
    if can_be_noisy:
        routes.append(choice("noisy", config.noisy))
    if motion is not None and motion > limits.may_move:
        routes.append(choice("moving", config.moving))
    return routes


def _motion(stretches: list[Problem], config: Config) -> float | None:
    if not (stretches and config.moving and fits(stretches[0], config.moving)):
        return None
    reaches = (stage["max_delay_ms"] for stage in registry.stages(config.moving) if "max_delay_ms" in stage)
    reach = float(max(reaches, default=_USUAL_DELAY_MS))
    return round(statistics.median(measure_motion(stretch, reach) for stretch in stretches), 3)
