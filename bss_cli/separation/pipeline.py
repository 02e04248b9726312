"""The one way through, for every method and length: plan, learn, apply block by block, and finish."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.activity import TurnFinder
from bss_cli.audio.recording import SAMPLES_PER_READ, Recording
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import ignore
from bss_cli.models.upper_band import add_upper_band
from bss_cli.runtime.parallel import Workers, slices
from bss_cli.separation.blocks import cross_fade, overlapping_blocks
from bss_cli.separation.clip import check_finite
from bss_cli.separation.fitted import Fitted
from bss_cli.separation.guides import Guides
from bss_cli.separation.inspection import BlindFigures
from bss_cli.separation.learning import Learnt, learn
from bss_cli.separation.names import Namer
from bss_cli.separation.noise import set_noise_aside
from bss_cli.separation.placement import warn_if_side_on
from bss_cli.separation.plan import make_plan
from bss_cli.separation.report import Report
from bss_cli.separation.request import Request
from bss_cli.separation.reverberation import drier_sources, dry_voices
from bss_cli.separation.solving import Solved
from bss_cli.turns import Turns


def begin_separation(
    recording: Recording,
    request: Request,
    guides: Guides,
    workers: Workers,
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] = ignore,
) -> "Separation":
    """Plan and learn. The rest is done as the pieces are asked for."""
    plan, report = make_plan(recording, request, guides, workers, warn, progress), Report(turns=guides.turns)
    if plan.problem.bandwidth < np.inf:
        report.details["bandwidth"] = round(plan.problem.bandwidth)
    namer = Namer(guides.voices, plan.problem) if guides.voices else None
    with report.timing():
        learnt = learn(plan, report)
    warn_if_side_on(learnt)
    if learnt.takes_turns and request.recording.dereverb and request.changes_second_pass:
        warn("dereverberation.per_source has no effect: talkers who take turns are each dried in one pass")
    report.names = learnt.names
    return Separation(learnt, report, namer)


@dataclass(frozen=True, eq=False)
class Separation:
    learnt: Learnt
    report: Report  # Complete once `pieces` has ended.
    namer: Namer | None = None

    @property
    def n_sources(self) -> int:
        return self.learnt.plan.problem.n_sources

    @property
    def keeps_noise(self) -> bool:
        plan = self.learnt.plan
        return plan.request.keeps_noise or self.learnt.has_noise or bool(plan.survey.spares.aside)

    @property
    def steady_rows(self) -> list[int]:
        """The recording's channels that hear the sources throughout."""
        failing = self.learnt.lesson.failing
        return [row for index, row in enumerate(self.learnt.plan.survey.usable) if index not in failing]

    def fitted(self) -> Fitted:
        """With the names that the voices have earned, once `pieces` has ended."""
        return replace(self.learnt.fitted(), names=list(self.report.names) or None)

    def pieces(self) -> Iterator[Estimate]:
        """Consecutive stretches of the result, on the recording's scale and with all its channels."""
        plan, report, blocks = self.learnt.plan, self.report, self._blocks()
        request, problem = plan.request, plan.problem
        spares = plan.survey.spares.all if request.traits.at_own_microphones else []
        figures, start = BlindFigures(problem.rate, problem.workers, spares), 0
        finder = TurnFinder(problem.rate) if request.finds_turns and report.turns is None else None
        for done, piece in enumerate(cross_fade(blocks, report.following(map(self._apply, blocks))), 1):
            check_finite(piece.images, request.method)
            span = slice(start, start + piece.images.shape[-1])
            figures.add(plan.read(span), piece)
            if finder:
                finder.add(piece.images)
            if self.namer:
                self.namer.add(piece.images)
            if len(blocks) > 1:
                problem.progress(done, len(blocks))
            for part in slices(span.stop - start, SAMPLES_PER_READ):  # Each step from here on makes a copy.
                yield self._finish(piece.cut(part), slice(start + part.start, start + part.stop))
            start = span.stop
        if plan.is_long:
            report.details["blocks"] = len(blocks)
        if self.namer:
            report.names = self.namer.names(report.names)
        if turns := finder.turns(self.learnt.lesson.turns) if finder else report.turns:
            report.turns = Turns(
                tuple(turn for turn in turns.spans if turn.source not in spares), report.names
            )
        if spares:
            report.details["spare_sources"] = [source + 1 for source in spares]
        report.blind = figures.conclude(self.learnt)

    def _blocks(self) -> list[slice]:
        learnt, plan = self.learnt, self.learnt.plan
        if isinstance(learnt.model, Solved):
            return [slice(0, plan.mended.n_samples)]
        dries_voices = learnt.takes_turns and plan.request.recording.dereverb
        lengths = plan.lengths(learnt.stage, plan.request.voice_block_seconds if dries_voices else None)
        return overlapping_blocks(plan.mended.n_samples, round(lengths.block * plan.mended.rate))

    def _apply(self, block: slice) -> Estimate:
        learnt, plan = self.learnt, self.learnt.plan
        problem = plan.whole.problem_at(block)
        estimate = replace(learnt.lesson.stated(learnt.model.apply(problem)), noise=None)
        estimate = add_upper_band(problem, estimate)
        if not plan.request.recording.dereverb:
            return estimate
        settings = plan.request.dereverberation
        if learnt.takes_turns:
            return dry_voices(estimate, problem.rate, settings, problem.workers)
        if settings.per_source is None or self.n_sources == 1:
            return estimate
        return drier_sources(
            estimate, plan.wet.read(block), problem.rate, settings.per_source, problem.workers
        )

    def _finish(self, piece: Estimate, span: slice) -> Estimate:
        plan = self.learnt.plan
        dry = None if piece.dry is None else plan.survey.level * piece.dry
        restored = Estimate(plan.survey.restore(piece.images), dry=dry)
        if not self.keeps_noise:
            return restored
        return set_noise_aside(restored, plan.recording.read(span), plan.request.recording.max_reduction_db)
