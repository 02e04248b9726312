"""The one step in which a recording is learnt. Whatever the method and the length, it ends with a model."""

from dataclasses import dataclass, replace

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import Lesson, Stage
from bss_cli.errors import ConfigError, UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.rates import AtRate
from bss_cli.separation.checks import choose_source_count, count
from bss_cli.separation.fitted import Fitted
from bss_cli.separation.order import order_of_direction
from bss_cli.separation.plan import Plan
from bss_cli.separation.report import Report
from bss_cli.separation.solving import Afresh, Solved, has_own_order, solve
from bss_cli.turns import Turns, unnamed

_EXAMPLE_SECONDS = 5


@dataclass(frozen=True, eq=False)
class Learnt:
    plan: Plan  # With its number of sources, and dried if that comes first.
    lesson: Lesson
    model: Model
    takes_turns: bool = False
    names: tuple[str, ...] = ()
    has_noise: bool = False  # The method has kept some out of the sources, asked or not.

    @property
    def stage(self) -> Stage:
        return self.lesson.stage or self.plan.request.stage

    def fitted(self) -> Fitted:
        """What of it holds for other recordings."""
        plan, problem = self.plan, self.plan.problem
        if (model := self.model.lasting()) is None:
            raise UnsuitableError(
                f"{self.stage['method']} has learnt nothing here that would hold for other audio, so "
                "there is no model to save. Drop --save-model."
            )
        return plan.fitted or Fitted(
            model.scaled(float(plan.survey.level)),
            plan.request.config,
            problem.rate,
            None if problem.bandwidth == np.inf else problem.bandwidth,
            plan.survey.usable,
            plan.survey.to_all_channels,
            problem.n_sources,
            list(self.names) or None,
            self.takes_turns,
        )


def learn(plan: Plan, report: Report) -> Learnt:
    """Settle the number of sources, ask the method's learner, dry the room if need be, and solve."""
    if plan.fitted:
        return _recalled(plan, plan.fitted)
    request, given = plan.request, plan.problem.turns
    counts_itself = request.is_counted and request.traits.finds_talkers and given is None
    lesson = _ask_learner(plan) if counts_itself else None
    if (
        lesson
        and lesson.turns
        and lesson.n_sources == 1
        and count(plan.problem, plan.whole, request).count > 1
    ):
        lesson = None  # Its one talker is several who speak at once.
    if lesson is None:
        n_sources = choose_source_count(plan.problem, plan.whole, request, report, plan.recording.n_channels)
        plan = plan.posed(n_sources=n_sources).holding_audio()
        lesson = (None if counts_itself else _ask_learner(plan)) or Lesson(n_sources)
    plan = plan.posed(n_sources=lesson.n_sources)

    if request.recording.dereverb and not lesson.turns:
        plan = plan.dried()
        lesson = (lesson.model and _ask_learner(plan)) or lesson
    if not lesson.model:
        return _solved(plan, lesson, report)
    model, turns = lesson.model, lesson.turns
    if turns and not has_own_order(plan.problem, request.stage):
        order = _order_of_talkers(plan, model, turns)
        model, turns = model.reordered(order), turns.reordered(order)
    names = given.names if given else turns.names if turns else ()
    names = tuple(name or unnamed(source) for source, name in enumerate(names))
    return Learnt(plan, replace(lesson, turns=turns), model, turns is not None, names)


def _recalled(plan: Plan, fitted: Fitted) -> Learnt:
    model = fitted.model if fitted.rate == plan.problem.rate else AtRate(fitted.model, fitted.rate)
    if plan.request.recording.dereverb and not fitted.takes_turns:
        plan = plan.dried()
    model = model.scaled(1 / float(plan.survey.level))
    return Learnt(plan, Lesson(fitted.n_sources), model, fitted.takes_turns, tuple(fitted.names or ()))


def _ask_learner(plan: Plan) -> Lesson | None:
    if plan.problem.n_channels == 1 or plan.problem.filters is not None:
        return None
    return registry.learn(plan.problem, plan.whole.remembering(), plan.request.stage)


def _solved(plan: Plan, lesson: Lesson, report: Report) -> Learnt:
    """Run the method on the audio that is held. If that is all of it, the result is at hand too."""
    problem, stage = plan.problem, lesson.stage or plan.request.stage
    is_local = problem.filters is not None or registry.traits_of(stage).solves_afresh
    if is_local and (plan.is_long or lesson.stage):
        # A plug-in shows only by running whether it gives noise, and the files must be known before that.
        opening = plan.whole.problem_at(slice(0, min(_EXAMPLE_SECONDS * problem.rate, plan.whole.n_samples)))
        has_noise = not registry.is_inert(stage) and solve(opening, stage).noise is not None
        return Learnt(plan, lesson, Afresh(stage, problem.rate), has_noise=has_noise)
    estimate = solve(problem, stage)
    has_noise = estimate.noise is not None
    if plan.is_long and estimate.moving:
        return Learnt(plan, lesson, Afresh(stage, problem.rate), has_noise=has_noise)

    model = None if is_local or estimate.moving else registry.model_of(problem, estimate)
    if not plan.is_long:
        return Learnt(plan, lesson, Solved(estimate, model), has_noise=has_noise)
    if model is None:
        raise ConfigError("recording.modeller learns no model. Choose a method that does, such as full-rank.")
    report.record(lesson.stated(estimate))
    return Learnt(plan, replace(lesson, stated=_as_it_is), model, has_noise=has_noise)


def _as_it_is(estimate: Estimate) -> Estimate:
    return estimate


def _order_of_talkers(plan: Plan, model: Model, turns: Turns) -> Indices:
    """By direction, as each talker's longest turn shows it. Tracks without a talker come last."""
    whole, rate, n_sources = plan.whole, plan.problem.rate, plan.problem.n_sources
    length = min(_EXAMPLE_SECONDS * rate, whole.n_samples)
    longest = {turn.source: turn for turn in sorted(turns.spans, key=lambda turn: turn.end - turn.start)}
    talkers = np.array(sorted(source for source in longest if source < n_sources), int)

    def example(talker: int) -> Real:
        start = min(max(round(longest[talker].start * rate), 0), whole.n_samples - length)
        return model.apply(whole.problem_at(slice(start, start + length))).images[talker, [0, -1]]

    order = talkers[order_of_direction(np.stack([example(talker) for talker in talkers]), rate)]
    return np.concatenate([order, np.setdiff1d(np.arange(n_sources), talkers)])
