"""The default method. It finds what kind of recording it has, and runs the method that suits.

It holds no separation algorithm of its own. `learn` takes the routes that need the whole recording, and
`separate` those that work on audio at hand.
"""

import dataclasses
import functools
import statistics
from typing import Any

from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.stages import fits
from bss_cli.methods.auto.static import separate_static
from bss_cli.methods.auto.tonality import measure_tonality
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import Afresh, Problem, Scene, Stage, Whole
from bss_cli.methods.shared.closeness import measure_closeness
from bss_cli.methods.shared.denoising import after_denoising, run_in_noise
from bss_cli.methods.shared.motion import measure_motion
from bss_cli.methods.shared.noise_floor import measure_headroom
from bss_cli.turns import Turns

_USUAL_DELAY_MS = 4  # For the test of motion, where the moving route has no limit of its own.
_MOTION_SAMPLES, _MOTION_SECONDS = 5, 12  # Of a long recording. A splice would pass for a step.
_MOST_MOVING_SECONDS = 450  # Of all images together, in one piece.
_REASONS = {
    "close": "each source has its own microphone",
    "conversation": "the talkers take turns",
    "moving": "the sources move",
    "noisy": "there is much noise",
}


@dataclasses.dataclass(frozen=True)
class Choice:
    """A route, and the measurements that led to it."""

    route: str
    stage: Stage | None
    evidence: dict[str, Any]
    advice: str = ""

    def stated(self, estimate: Estimate) -> Estimate:
        details = {"route": self.route, "moving": self.route == "moving", "motion": None} | self.evidence
        note = estimate.note
        if self.stage:
            details |= {"candidates": [], "chain": [self.stage["method"]]}
            note = f"{_REASONS[self.route]}, so auto chose {self.stage['method']}"
        return dataclasses.replace(
            estimate,
            details=estimate.details | details,
            note=f"{note}{self.advice}",
            moving=self.route == "moving",
        )


@dataclasses.dataclass(frozen=True)
class _Chosen:
    scene: Scene
    choice: Choice

    @property
    def n_sources(self) -> int:
        return self.scene.n_sources

    @property
    def turns(self) -> Turns | None:
        return self.scene.turns

    def apply(self, problem: Problem) -> Estimate:
        return self.choice.stated(self.scene.apply(problem))


def learn(problem: Problem, whole: Whole, config: Config) -> Scene | Afresh | None:
    """One route for all of the recording, if it has close microphones, turns, or is long and has movement."""
    if problem.n_sources == 1 and problem.turns is None:
        return None
    if problem.turns is None and config.close and problem.n_sources == problem.n_channels:
        closeness = round(measure_closeness(problem), 1)
        if closeness > config.thresholds.closeness_db and (scene := _scene(problem, whole, config.close)):
            return _Chosen(scene, Choice("close", config.close, {"closeness_db": closeness}))
    if config.conversation and (scene := _scene(problem, whole, config.conversation)):
        headroom = round(measure_headroom(problem), 1)
        advice = _advice(problem, is_noisy=headroom < config.thresholds.headroom_db)
        return _Chosen(scene, Choice("conversation", config.conversation, {"headroom_db": headroom}, advice))
    if problem.turns is not None:
        raise UnsuitableError("only auto's route for conversations can follow turns. Use --method meeting.")
    if _would_move_in_blocks(problem) and config.moving and fits(problem, config.moving):
        motion = statistics.median(_motion(one, config.moving) for one in _samples(problem, whole))
        if motion > config.thresholds.motion:
            return Afresh(config.moving, Choice("moving", config.moving, {"motion": motion}).stated)
    return None


def separate(problem: Problem, config: Config) -> Estimate:
    """Use the filters if they are given. Otherwise test for movement and noise, and take what suits."""
    if problem.filters is not None:
        note = f"the filters are known, so auto chose {config.with_filters['method']}"
        return dataclasses.replace(registry.run(problem, config.with_filters), note=note)
    choice = _choose(problem, config)
    if choice.stage:
        return choice.stated(run_in_noise(problem, choice.stage))
    static = functools.partial(separate_static, config=config)
    return choice.stated(after_denoising(problem, static) if problem.denoise else static(problem))


def _choose(problem: Problem, config: Config) -> Choice:
    headroom = round(measure_headroom(problem), 1)
    evidence: dict[str, Any] = {"headroom_db": headroom}
    thresholds = config.thresholds  # Held notes make a floor too.
    is_noisy = headroom < thresholds.headroom_db and measure_tonality(problem) <= thresholds.tonality
    advice = _advice(problem, is_noisy=is_noisy)
    if config.moving and fits(problem, config.moving) and not _would_move_in_blocks(problem):
        evidence["motion"] = _motion(problem, config.moving)
        if evidence["motion"] > thresholds.motion:
            return Choice("moving", config.moving, evidence, advice)
    if config.noisy and is_noisy:
        return Choice("noisy", config.noisy, evidence, advice)
    return Choice("static", None, evidence, advice)


def _would_move_in_blocks(problem: Problem) -> bool:
    """Then `learn` tests for movement. The moving route takes twice the memory of the others."""
    is_large = problem.n_sources * problem.audio.size > _MOST_MOVING_SECONDS * problem.rate
    return bool(problem.modeller) or is_large


def _scene(problem: Problem, whole: Whole, stage: Stage) -> Scene | None:
    learnt = registry.learn(problem, whole, stage)
    return None if isinstance(learnt, Afresh) else learnt


def _motion(problem: Problem, moving: Stage) -> float:
    reaches = (stage["max_delay_ms"] for stage in registry.stages(moving) if "max_delay_ms" in stage)
    return round(measure_motion(problem, float(max(reaches, default=_USUAL_DELAY_MS))), 3)


def _samples(problem: Problem, whole: Whole) -> list[Problem]:
    length = min(_MOTION_SECONDS * problem.rate, whole.n_samples)
    count = min(_MOTION_SAMPLES, -(-whole.n_samples // length))
    starts = {k * (whole.n_samples - length) // max(count - 1, 1) for k in range(count)}
    return [whole.problem_at(slice(start, start + length)) for start in starts]


def _advice(problem: Problem, *, is_noisy: bool) -> str:
    return "; --denoise would keep the noise out of the sources" if is_noisy and not problem.denoise else ""
