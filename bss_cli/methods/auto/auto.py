"""The default method. It finds what kind of recording it has, and runs the method that suits.

It holds no separation algorithm of its own. `learn` takes the routes that need the whole recording, and
`separate` those that work on audio at hand. Cheap tests rule out the hopeless, and the others compete.
"""

from dataclasses import replace

import msgspec
import numpy as np

from bss_cli.analysis.closeness import measure_closeness
from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Afresh, Problem, Scene, Stage, Whole, ignore
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.auto.choice import Choice, ChosenScene
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.contest import compete, run_route
from bss_cli.methods.auto.evidence import hopeful_routes
from bss_cli.methods.auto.stages import quality_of
from bss_cli.methods.rates import RateChange, working_rate

_SAMPLES, _SAMPLE_SECONDS = 5, 12  # Stretches that stand for a long recording.
_MOST_MOVING_SECONDS = 450  # Of all images together, in one piece.
_SCENES_LEAD_DB = 2  # A rival has had to fit only the sample, and a scene all of the recording.


def separate(problem: Problem, config: Config) -> Estimate:
    """Use the filters if they are given, and otherwise the best route for the audio at hand."""
    if problem.filters is not None:
        note = f"the filters are known, so auto chose {config.with_filters['method']}"
        return replace(registry.run(problem, config.with_filters), note=note)
    rivals = hopeful_routes(problem, config, [] if _would_move_in_blocks(problem) else [problem])
    if len(rivals) == 1:
        return rivals[0].stated(run_route(problem, config, rivals[0]))
    choice, estimate = compete(problem, config, rivals)
    return choice.stated(estimate)


def learn(problem: Problem, whole: Whole, config: Config) -> Scene | Afresh | None:
    """One route for all of the recording, if it has close microphones, turns, or is long and has movement."""
    if problem.turns is not None:
        if chosen := _conversation(problem, whole, config):
            return chosen
        raise UnsuitableError("only auto's route for conversations can follow turns. Use --method meeting.")
    if problem.n_sources == 1:
        return None
    chosen = _close(problem, whole, config) or _conversation(problem, whole, config)
    if not chosen and not _would_move_in_blocks(problem):
        return None

    samples = _samples(problem, whole)
    loudest = max(samples, key=lambda sample: float(np.abs(sample.audio[0]).mean()))
    quality, is_settled = _trial(chosen, loudest, config) if chosen else (-np.inf, False)
    if chosen and is_settled:
        return replace(chosen, choice=chosen.choice.after({chosen.choice.route: quality}))

    rivals = hopeful_routes(problem, config, samples)
    best = rivals[0]
    if chosen or (len(rivals) > 1 and rivals[-1].route == "moving"):
        best, _ = compete(_at_working_rate(loudest, config), config, rivals)
    if chosen:
        contest = best.evidence["contest"] | {chosen.choice.route: quality}
        if quality + _SCENES_LEAD_DB >= contest[best.route]:
            return replace(chosen, choice=chosen.choice.after(contest))
        best = best.after(contest)
    if best.route == "moving" and best.stage and _would_move_in_blocks(problem):
        return Afresh(best.stage, best.stated)
    return None


def _trial(chosen: ChosenScene, sample: Problem, config: Config) -> tuple[float, bool]:
    """The scene's quality, and whether it needs no rival. Where talkers mostly overlap, one may beat it."""
    estimate, limits = chosen.apply(sample), config.thresholds
    quality = quality_of(sample, estimate)
    is_at_home = estimate.details.get("turn_taking", 1) >= limits.turn_taking
    return quality, (is_at_home and quality >= limits.good_db) or not sample.audio.any()


def _close(problem: Problem, whole: Whole, config: Config) -> ChosenScene | None:
    if not config.close or problem.n_sources != problem.n_channels:
        return None
    closeness = round(measure_closeness(problem), 1)
    if closeness <= config.thresholds.closeness_db or not (scene := _scene(problem, whole, config.close)):
        return None
    return ChosenScene(scene, Choice("close", config.close, {"closeness_db": closeness}))


def _conversation(problem: Problem, whole: Whole, config: Config) -> ChosenScene | None:
    if not config.conversation or not (scene := _scene(problem, whole, config.conversation)):
        return None
    headroom = round(measure_headroom(problem), 1)
    suggests = headroom < config.thresholds.may_be_noisy and not problem.denoise
    return ChosenScene(
        scene, Choice("conversation", config.conversation, {"headroom_db": headroom}, suggests)
    )


def _scene(problem: Problem, whole: Whole, stage: Stage) -> Scene | None:
    learnt = registry.learn(problem, whole, stage)
    return None if isinstance(learnt, Afresh) else learnt


def _would_move_in_blocks(problem: Problem) -> bool:
    """Then `learn` tests for movement. The moving route takes twice the memory of the others."""
    is_large = problem.n_sources * problem.audio.size > _MOST_MOVING_SECONDS * problem.rate
    return bool(problem.modeller) or is_large


def _samples(problem: Problem, whole: Whole) -> list[Problem]:
    seconds = min(_SAMPLE_SECONDS, _MOST_MOVING_SECONDS / problem.n_sources / problem.n_channels)
    length = min(round(seconds * problem.rate), whole.n_samples)
    count = min(_SAMPLES, -(-whole.n_samples // length))
    starts = np.linspace(0, whole.n_samples - length, count, dtype=int).tolist()
    return [whole.problem_at(slice(start, start + length)) for start in starts]


def _at_working_rate(sample: Problem, config: Config) -> Problem:
    """And at unit level, as every method expects."""
    rate = working_rate(sample, msgspec.to_builtins(config))
    if rate < sample.rate:
        audio = RateChange(sample.rate, rate, sample.workers).down(sample.audio)
        sample = replace(sample, audio=audio, rate=rate, bandwidth=np.inf)
    return replace(sample, audio=sample.audio / (sample.audio.std() or 1), warn=ignore)
