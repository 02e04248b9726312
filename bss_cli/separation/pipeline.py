"""The steps from a recording to a stream of separated pieces."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.errors import ConfigError, UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import Problem, ignore
from bss_cli.parallel import Workers
from bss_cli.separation import long
from bss_cli.separation.bands import add_upper_band, working_bandwidth
from bss_cli.separation.blocks import cross_fade, overlapping_blocks
from bss_cli.separation.checks import check_layout, check_length, choose_source_count
from bss_cli.separation.clip import check_finite, separate_clip
from bss_cli.separation.excerpts import choose_excerpts, join_excerpts
from bss_cli.separation.inspection import BlindFigures
from bss_cli.separation.order import in_order_of_direction
from bss_cli.separation.report import Report
from bss_cli.separation.request import Request
from bss_cli.separation.survey import survey


class Separation:
    """Checks a recording and settles `n_sources`. `pieces` then separates it, and completes `report`."""

    def __init__(
        self,
        recording: Recording,
        request: Request,
        workers: Workers,
        *,
        filters: Real | None = None,
        references: Real | None = None,
        warn: Callable[[str], None],
        progress: Callable[[int, int], None] = ignore,
    ) -> None:
        has_images = references is not None and references.shape[1] == recording.n_channels
        request.check_side_inputs(
            has_filters=filters is not None, has_references=has_images, error=UnsuitableError
        )
        check_layout(recording)
        check_length(recording, request, warn)
        self._request, self._settings = request, request.recording
        self._survey = survey(recording, warn, keep_all_channels=filters is not None)
        self._mended = self._survey.mend(recording)
        self._references = (
            self._survey.rescale(references) if request.oracle and references is not None else None
        )
        self._is_long = recording.n_samples > self._settings.whole_seconds * recording.rate
        self.report = Report()

        audio, truth = self._excerpts() if self._is_long else self._read(slice(0, recording.n_samples))
        problem = Problem(
            audio,
            recording.rate,
            0,
            request.seed,
            workers=workers,
            progress=progress,
            warn=warn,
            filters=filters,
            references=truth,
            modeller=self._settings.modeller if self._is_long else None,
        )
        if filters is None and (bandwidth := working_bandwidth(problem, self._settings.bandwidth)) < np.inf:
            problem = dataclasses.replace(problem, bandwidth=bandwidth)
            self.report.details["bandwidth"] = round(bandwidth)
        self.n_sources = choose_source_count(problem, request, self.report)
        self._problem = dataclasses.replace(problem, n_sources=self.n_sources)

    def pieces(self) -> Iterator[Estimate]:
        """Consecutive stretches of the sources, on the recording's scale and with all its channels."""
        rate, n_samples = self._mended.rate, self._mended.n_samples
        size = round(self._settings.block_seconds * rate)
        blocks = overlapping_blocks(n_samples, size) if self._is_long else [slice(0, n_samples)]
        estimates = self.report.following(
            self._separate_blocks(blocks) if self._is_long else self._separate_whole()
        )
        figures, start = BlindFigures(rate), 0
        for piece in cross_fade(blocks, estimates):
            check_finite(piece.images, self._request.method)
            span = slice(start, start + piece.images.shape[-1])
            figures.add(self._mended.read(span) if self._is_long else self._problem.audio, piece.images)
            dry = None if piece.dry is None else self._survey.level * piece.dry
            yield Estimate(self._survey.restore(piece.images), dry=dry)
            start = span.stop
        self.report.blind = figures.as_json()
        figures.warn_of_failure(self._problem.warn)

    def _separate_whole(self) -> Iterator[Estimate]:
        estimate = self._solve_once()
        yield dataclasses.replace(estimate, images=add_upper_band(self._problem, estimate.images))

    def _separate_blocks(self, blocks: list[slice]) -> Iterator[Estimate]:
        problem, stage = self._problem, self._request.stage
        is_local = problem.filters is not None or registry.find(stage["method"]).family == "moving"
        learnt = None if is_local else self._solve_once()
        if learnt is None or learnt.moving:
            estimates = long.solve_blocks(stage, self._problem_at, blocks, problem.rate)
        else:
            self.report.record(learnt)
            model = registry.model_of(problem, learnt)
            if model is None:
                raise ConfigError(
                    "recording.modeller learns no model. Choose a method that does, such as full-rank."
                )
            estimates = long.apply_to_blocks(model, self._problem_at, blocks)
        self.report.details["blocks"] = len(blocks)
        for done, estimate in enumerate(estimates, 1):
            problem.progress(done, len(blocks))
            yield estimate

    def _solve_once(self) -> Estimate:
        """Run the method on the whole of a short recording, or on the excerpts of a long one."""
        estimate = separate_clip(self._problem, self._request.stage)
        keeps_order = self._problem.filters is not None or self._problem.n_channels == 1
        return estimate if keeps_order else in_order_of_direction(estimate, self._problem.rate)

    def _problem_at(self, span: slice) -> Problem:
        audio, truth = self._read(span)
        return dataclasses.replace(
            self._problem, audio=audio, references=truth, progress=ignore, modeller=None
        )

    def _read(self, span: slice) -> tuple[Real, Real | None]:
        """The audio and, for an oracle, the true images."""
        return self._mended.read(span), None if self._references is None else self._references[..., span]

    def _excerpts(self) -> tuple[Real, Real | None]:
        spans = choose_excerpts(self._mended, self._settings.excerpt_seconds)
        rate, truth = self._mended.rate, self._references
        audio = join_excerpts([self._mended.read(span) for span in spans], rate)
        return audio, None if truth is None else join_excerpts([truth[..., span] for span in spans], rate)
