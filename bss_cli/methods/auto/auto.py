"""The default method. It finds what kind of recording it has, and runs the method that suits.

It holds no separation algorithm of its own. `learn` takes the routes that need the whole recording, and
`separate` those that work on audio at hand. Cheap tests rule out the hopeless, and the others compete.
Whichever of the two makes the choice, it is made once.
"""

from dataclasses import replace

import numpy as np

from bss_cli.analysis.closeness import measure_closeness
from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Lesson, Problem, Whole, ignore
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.auto.choice import Choice
from bss_cli.methods.auto.config import Config
from bss_cli.methods.auto.contest import compete, run_route, share_their_work
from bss_cli.methods.auto.evidence import hopeful_routes
from bss_cli.methods.auto.stages import quality_of
from bss_cli.methods.rates import at_rate, working_rate

_SAMPLES, _SAMPLE_SECONDS = 5, 12  # Stretches that stand for a long recording.
_CONTEST_SECONDS, _WORTH_SAMPLING = 6, 4  # Rivals meet on one such stretch, if the audio holds this many.
_MOST_MOVING_SECONDS = 450  # Of all images together, in one piece.
_SCENES_LEAD_DB = 2  # A rival has had to fit only the sample, and a scene all of the recording.


def separate(problem: Problem, config: Config) -> Estimate:
    """Use the filters if they are given, and otherwise the best route for the audio at hand."""
    if problem.filters is not None:
        note = f"the filters are known, so auto chose {config.with_filters['method']}"
        return replace(registry.run(problem, config.with_filters), note=note)
    choice, *others = rivals = hopeful_routes(problem, config, [] if _is_large(problem) else [problem])
    is_short = problem.n_samples < _WORTH_SAMPLING * _CONTEST_SECONDS * problem.rate
    if others and (is_short or share_their_work(problem, rivals)):
        choice, estimate = compete(problem, config, rivals)
        return choice.stated(estimate)
    if others:
        samples = _samples(problem, problem.as_whole(), _CONTEST_SECONDS)
        choice = _settle(_loudest(samples), config, rivals)
    return choice.stated(run_route(problem, config, choice))


def learn(problem: Problem, whole: Whole, config: Config) -> Lesson | None:
    """One route for all of the recording, if it has close microphones or turns, or is long."""
    if problem.turns is not None or problem.hints:
        if found := _conversation(problem, whole, config):
            return found[0].teaching(found[1])
        raise UnsuitableError("only auto's route for conversations can follow turns. Use --method meeting.")
    if problem.n_sources == 1:
        return None
    found = _close(problem, whole, config) or _conversation(problem, whole, config)
    if not found and not _is_large(problem):
        return None

    samples = _samples(problem, whole, _SAMPLE_SECONDS)
    loudest = _loudest(samples)
    if not found:
        rivals = hopeful_routes(problem, config, samples)
        return _handed_over(_settle(loudest, config, rivals) if rivals[1:] else rivals[0], problem, config)

    choice, lesson = found
    assert lesson.model is not None
    quality, limits = quality_of(loudest, lesson.model.apply(loudest)), config.thresholds
    # Where talkers mostly overlap, another route may beat even a good result.
    if (lesson.turn_taking >= limits.turn_taking and quality >= limits.good_db) or not loudest.audio.any():
        return choice.after({choice.route: quality}).teaching(lesson)
    best = _settle(loudest, config, hopeful_routes(problem, config, samples))
    contest = best.evidence["contest"] | {choice.route: quality}
    if quality + _SCENES_LEAD_DB >= contest[best.route]:
        return choice.after(contest).teaching(lesson)
    return _handed_over(best.after(contest), problem, config)


def _close(problem: Problem, whole: Whole, config: Config) -> tuple[Choice, Lesson] | None:
    if not config.close or problem.n_sources != problem.n_channels:
        return None
    closeness = round(measure_closeness(problem), 1)
    lesson = closeness > config.thresholds.closeness_db and registry.learn(problem, whole, config.close)
    if not lesson or not lesson.model:
        return None
    return Choice("close", config.close, {"closeness_db": closeness}), lesson


def _conversation(problem: Problem, whole: Whole, config: Config) -> tuple[Choice, Lesson] | None:
    lesson = registry.learn(problem, whole, config.conversation) if config.conversation else None
    if not lesson or not lesson.model:
        return None
    headroom = round(measure_headroom(problem), 1)
    suggests = headroom < config.thresholds.may_be_noisy and not problem.denoise
    return Choice("conversation", config.conversation, {"headroom_db": headroom}, suggests), lesson


def _settle(sample: Problem, config: Config, rivals: list[Choice]) -> Choice:
    """The winner on a sample, at the working rate and at unit level, as every method expects."""
    sample = at_rate(sample, working_rate(sample, config.as_stage()))
    audio = sample.audio / (sample.audio.std() or 1)
    return compete(replace(sample, audio=audio, warn=ignore, modeller=None), config, rivals)[0]


def _handed_over(choice: Choice, problem: Problem, config: Config) -> Lesson:
    """The static route is this method with no other."""
    alone = dict.fromkeys(["close", "conversation", "moving", "noisy"])
    stage = choice.stage or config.as_stage() | alone
    return choice.teaching(Lesson(problem.n_sources, stage=stage))


def _is_large(problem: Problem) -> bool:
    """Then `learn` tests for movement. The moving route takes twice the memory of the others."""
    return problem.is_spliced or problem.n_sources * problem.audio.size > _MOST_MOVING_SECONDS * problem.rate


def _samples(problem: Problem, whole: Whole, seconds: float) -> list[Problem]:
    seconds = min(seconds, _MOST_MOVING_SECONDS / problem.n_sources / problem.n_channels)
    length = min(round(seconds * problem.rate), whole.n_samples)
    count = min(_SAMPLES, -(-whole.n_samples // length))
    starts = np.linspace(0, whole.n_samples - length, count, dtype=int).tolist()
    return [whole.problem_at(slice(start, start + length)) for start in starts]


def _loudest(samples: list[Problem]) -> Problem:
    return max(samples, key=lambda sample: float(np.abs(sample.audio[0]).mean()))
