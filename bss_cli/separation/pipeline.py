"""The steps from a recording to a stream of separated pieces."""

import dataclasses
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.problem import Estimate, Problem, ignore
from bss_cli.parallel import Workers
from bss_cli.separation import long
from bss_cli.separation.bands import add_upper_band, working_bandwidth
from bss_cli.separation.blocks import cross_fade, overlapping_blocks
from bss_cli.separation.checks import check_layout, check_length, choose_source_count
from bss_cli.separation.clip import separate_clip
from bss_cli.separation.excerpts import choose_excerpts, join_excerpts
from bss_cli.separation.inspection import BlindFigures, end_spectra, order_by_direction
from bss_cli.separation.request import Request
from bss_cli.separation.survey import survey


class Piece(NamedTuple):
    images: Real  # (sources, channels, samples)
    dry: Real | None  # (sources, samples)


@dataclass
class Report:
    """What a run has to say. It is complete once the last piece has been taken."""

    iterations: int = 0
    solve_seconds: float = 0.0
    convergence: list[float] = dataclasses.field(default_factory=list)
    details: dict[str, Any] = dataclasses.field(default_factory=dict)
    blind: dict[str, Any] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)


class Separation:
    """Checks a recording and settles the source count. `pieces` then separates it."""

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
        self.report = Report()
        self._recording, self._request, self._settings = recording, request, request.recording
        self._survey = survey(recording, warn, keep_all_channels=filters is not None)
        self._references = references if request.oracle else None
        self._is_long = recording.n_samples > self._settings.whole_seconds * recording.rate
        self._problem = Problem(
            np.empty((0, 0), np.float32),
            recording.rate,
            0,
            request.seed,
            np.inf,
            workers,
            progress,
            warn,
            filters=filters,
        )

        # From here on, `_problem` holds the whole recording, or the excerpts of a long one.
        self._problem = self._excerpts() if self._is_long else self._problem_at(slice(0, recording.n_samples))
        if filters is None:
            bandwidth = working_bandwidth(self._problem, self._settings.bandwidth)
            self._problem = dataclasses.replace(self._problem, bandwidth=bandwidth)
        self.n_sources, count = choose_source_count(self._problem, request)
        self._problem = dataclasses.replace(self._problem, n_sources=self.n_sources)
        if count:
            self.report.details["count"] = count
            self.report.notes.append(
                f"counted {count['count']} source(s), with confidence {count['confidence']:.2f}"
            )
        if self._problem.bandwidth < np.inf:
            self.report.details["bandwidth"] = round(self._problem.bandwidth)

    def pieces(self) -> Iterator[Piece]:
        """Consecutive stretches of the sources, on the recording's scale and with all its channels."""
        size = round(self._settings.block_seconds * self._recording.rate)
        n_samples = self._recording.n_samples
        blocks = overlapping_blocks(n_samples, size) if self._is_long else [slice(0, n_samples)]
        figures = BlindFigures(self._recording.rate)
        level, start = np.float32(self._survey.level), 0
        for rows in cross_fade(blocks, map(_stack, self._timed(self._estimates(blocks)))):
            n_usable = len(self._survey.usable)
            images, span = rows[:, :n_usable], slice(start, start + rows.shape[-1])
            figures.add(self._read(span) if self._is_long else self._problem.audio, images)
            dry = level * rows[:, n_usable] if rows.shape[1] > n_usable else None
            yield Piece(self._survey.restore(level * images), dry)
            start = span.stop
        self.report.blind = figures.as_json()
        figures.warn_of_failure(self._problem.warn)

    def _estimates(self, blocks: list[slice]) -> Iterator[Estimate]:
        """One estimate for each block."""
        problem, stage = self._problem, self._request.stage
        every_block = problem.filters is not None or registry.find(stage["method"]).family == "moving"
        if not (self._is_long and every_block):
            estimate = self._solve_once()
            every_block = bool(estimate.details.get("moving"))
            if not self._is_long:
                self._record(estimate)
                yield dataclasses.replace(estimate, images=add_upper_band(problem, estimate.images))
                return

        quiet = dataclasses.replace(problem, progress=ignore)
        if every_block:
            estimates = long.solve_blocks(stage, self._problem_at, blocks, problem.rate)
        else:
            self._record(estimate)
            estimates = long.apply_to_blocks(long.learn_separator(quiet, estimate), self._problem_at, blocks)
        self.report.details["blocks"] = len(blocks)
        for done, estimate in enumerate(estimates, 1):
            self._record(estimate)
            problem.progress(done, len(blocks))
            yield estimate

    def _solve_once(self) -> Estimate:
        estimate = separate_clip(self._problem, self._request.stage)
        if self._problem.filters is not None or self._problem.n_channels == 1:
            return estimate
        rate = self._recording.rate
        return long.reorder(estimate, order_by_direction(end_spectra(estimate.images, rate), rate))

    def _record(self, estimate: Estimate) -> None:
        """The first estimate that ran a solver speaks for the run; later ones add only their tracks."""
        report = self.report
        long.extend_tracks(report.details, estimate.details)
        if not report.iterations:
            report.iterations, report.convergence = estimate.iterations, estimate.convergence
            report.details = estimate.details | report.details
            report.notes += [estimate.note] if estimate.note and estimate.note not in report.notes else []

    def _timed(self, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
        start = time.perf_counter()
        for estimate in estimates:
            self.report.solve_seconds += time.perf_counter() - start
            yield estimate
            start = time.perf_counter()

    def _read(self, span: slice) -> Real:
        return self._survey.mend(self._recording.read(span))[self._survey.usable]

    def _problem_at(self, span: slice) -> Problem:
        references = self._references
        if references is not None:
            references = references[:, self._survey.usable, span] / np.float32(self._survey.level)
        progress = ignore if self._is_long else self._problem.progress
        return dataclasses.replace(
            self._problem, audio=self._read(span), references=references, progress=progress
        )

    def _excerpts(self) -> Problem:
        rate = self._recording.rate
        mended = dataclasses.replace(self._recording, read=self._read)
        parts = [self._problem_at(span) for span in choose_excerpts(mended, self._settings.excerpt_seconds)]
        truths = [part.references for part in parts if part.references is not None]
        audio = join_excerpts([part.audio for part in parts], rate)
        return dataclasses.replace(
            self._problem, audio=audio, references=join_excerpts(truths, rate) if truths else None
        )


def _stack(estimate: Estimate) -> Real:
    """The dry sources as one more channel, so that they are joined as the images are."""
    if estimate.dry is None:
        return estimate.images
    return np.concatenate([estimate.images, estimate.dry[:, None]], axis=1)
