"""The steps from a recording to a stream of separated pieces."""

import dataclasses
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from bss_cli.analysis.activity import TurnFinder
from bss_cli.arrays import Real
from bss_cli.audio.recording import SAMPLES_PER_READ, Recording
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Afresh, Problem, Scene, Whole, ignore
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.rates import working_rate
from bss_cli.runtime.parallel import Workers, slices
from bss_cli.separation import routes
from bss_cli.separation.bands import working_bandwidth
from bss_cli.separation.blocks import cross_fade, overlapping_blocks
from bss_cli.separation.checks import check_layout, check_length, choose_source_count
from bss_cli.separation.clip import check_finite
from bss_cli.separation.excerpts import choose_excerpts, join_excerpts
from bss_cli.separation.inspection import BlindFigures
from bss_cli.separation.lengths import Lengths, Size, choose_lengths
from bss_cli.separation.noise import set_noise_aside
from bss_cli.separation.remedies import remedies
from bss_cli.separation.report import Report
from bss_cli.separation.request import Request
from bss_cli.separation.reverberation import drier_sources, dry_voices, without_reverberation
from bss_cli.separation.survey import survey
from bss_cli.turns import Turns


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
        turns: Turns | None = None,
        warn: Callable[[str], None],
        progress: Callable[[int, int], None] = ignore,
    ) -> None:
        has_images = references is not None and references.shape[1] == recording.n_channels
        request.check_side_inputs(
            has_filters=filters is not None, has_references=has_images, error=UnsuitableError
        )
        check_layout(recording)
        check_length(recording, request, warn)
        self._recording, self._request, self._settings = recording, request, request.recording
        takes_all = filters is not None or registry.find(request.method).family == "close_mic"
        self._survey = survey(recording, warn, keep_all_channels=takes_all)
        self.report = Report(turns=turns)
        self._mended = self._wet = self._survey.mend(recording)
        self._references = (
            self._survey.rescale(references) if request.oracle and references is not None else None
        )
        self._problem = Problem(
            np.empty((self._mended.n_channels, 0), np.float32),
            recording.rate,
            0,
            request.seed,
            workers=workers,
            progress=progress,
            warn=warn,
            filters=filters,
            bandwidth=np.inf if takes_all else self._settings.bandwidth or np.inf,
            denoise=request.denoise,
            denoiser=request.config.get("denoiser"),
            turns=turns,
        )
        self._scene: Scene | None = None
        self._afresh: Afresh | None = None
        self._held_seconds = 0.0
        self._take_audio()
        if not takes_all:
            self._limit_bandwidth()
        self._whole = Whole(recording.n_samples, self._problem_at)
        counts_itself = request.is_counted and request.counts_for_itself and turns is None
        if counts_itself:
            self._learn_scene()
        if not self._scene:
            self._pose(n_sources=choose_source_count(self._problem, self._whole, request, self.report))
            self._take_audio()
            if not counts_itself:
                self._learn_scene()
        if self._settings.dereverb and not (self._scene and self._scene.turns):
            self._dry_the_recording()

    @property
    def n_sources(self) -> int:
        return self._problem.n_sources

    def pieces(self) -> Iterator[Estimate]:
        """Consecutive stretches of the result, on the recording's scale and with all its channels."""
        request, rate, blocks = self._request, self._mended.rate, self._blocks()
        estimates = self._estimates(blocks)
        if self._settings.dereverb:
            estimates = map(self._dry_the_sources, estimates, blocks)
        figures, start = BlindFigures(rate, self._problem.workers), 0
        finder = TurnFinder(rate) if request.finds_turns and self.report.turns is None else None
        for done, piece in enumerate(cross_fade(blocks, self.report.following(estimates)), 1):
            check_finite(piece.images, request.method)
            span = slice(start, start + piece.images.shape[-1])
            figures.add(self._mended.read(span) if self._is_long else self._problem.audio[:, span], piece)
            if finder:
                finder.add(piece.images)
            if len(blocks) > 1:
                self._problem.progress(done, len(blocks))
            for part in slices(span.stop - start, SAMPLES_PER_READ):  # Each step from here on makes a copy.
                yield self._restore(piece.cut(part), slice(start + part.start, start + part.stop))
            start = span.stop
        if self._is_long:
            self.report.details["blocks"] = len(blocks)
        if finder:
            self.report.turns = finder.turns()
        self.report.blind = figures.as_json()
        figures.warn_of_failure(self._problem.warn, lambda: remedies(self._problem, request))

    def _pose(self, **changes: Any) -> None:
        self._problem = dataclasses.replace(self._problem, **changes)

    @property
    def _lengths(self) -> Lengths:
        problem, n_channels = self._problem, self._recording.n_channels
        n_images = problem.n_sources * (1 if self._request.at_own_microphones else n_channels)
        stage = self._afresh.stage if self._afresh else self._request.stage
        rate, family = working_rate(problem, stage), registry.find(stage["method"]).family
        return choose_lengths(
            self._settings, Size(n_channels, problem.n_sources, n_images, problem.rate, rate, family)
        )

    def _take_audio(self) -> None:
        """All of it, or excerpts. Once the number of sources is known, less of it may fit."""
        lengths, recording = self._lengths, self._mended
        self._is_long = recording.n_samples > lengths.whole * recording.rate
        seconds = lengths.excerpts if self._is_long else np.inf
        if seconds != self._held_seconds:
            self._held_seconds = seconds
            audio, truth = self._excerpts() if self._is_long else (recording.whole(), self._references)
            modeller = self._settings.modeller if self._is_long else None
            self._pose(audio=audio, references=truth, modeller=modeller)

    def _dry_the_recording(self) -> None:
        stack, settings = ExitStack(), self._request.dereverberation
        weakref.finalize(self, stack.close)
        with self.report.timing():
            self._mended = without_reverberation(self._wet, settings, self._problem.workers, stack)
        self._held_seconds = 0
        self._take_audio()
        if self._scene:
            self._learn_scene()

    def _dry_the_sources(self, estimate: Estimate, block: slice) -> Estimate:
        settings, rate, workers = self._request.dereverberation, self._wet.rate, self._problem.workers
        if self._mended is self._wet:
            return dry_voices(estimate, rate, settings, workers)
        if settings.per_source is None or self.n_sources == 1:
            return estimate
        return drier_sources(estimate, self._wet.read(block), rate, settings.per_source, workers)

    def _limit_bandwidth(self) -> None:
        self._pose(bandwidth=np.inf)
        if (bandwidth := working_bandwidth(self._problem, self._settings.bandwidth)) < np.inf:
            self._pose(bandwidth=bandwidth)
            self.report.details["bandwidth"] = round(bandwidth)

    def _learn_scene(self) -> None:
        is_needed = self._is_long or registry.find(self._request.method).family != "close_mic"
        if is_needed and self._problem.n_channels > 1 and self._problem.filters is None:
            with self.report.timing():
                learnt = registry.learn(self._problem, self._whole.remembering(), self._request.stage)
            self._afresh, self._scene = (learnt, None) if isinstance(learnt, Afresh) else (None, learnt)
        if self._scene:
            self._pose(n_sources=self._scene.n_sources)

    def _blocks(self) -> list[slice]:
        rate, n_samples = self._mended.rate, self._mended.n_samples
        if not (self._is_long or self._scene or self._afresh):
            return [slice(0, n_samples)]
        return overlapping_blocks(n_samples, round(self._lengths.block * rate))

    def _estimates(self, blocks: list[slice]) -> Iterator[Estimate]:
        if self._scene:
            return routes.by_scene(self._problem, self._request.stage, self._scene, self._whole, blocks)
        if self._afresh:
            return routes.afresh(self._afresh, self._whole, blocks, self._problem.rate)
        if self._is_long:
            return routes.in_blocks(self._problem, self._request.stage, self._whole, blocks, self.report)
        return routes.in_one_piece(self._problem, self._request.stage)

    def _restore(self, piece: Estimate, span: slice) -> Estimate:
        dry = None if piece.dry is None else self._survey.level * piece.dry
        restored = Estimate(self._survey.restore(piece.images), dry=dry)
        if not self._request.keeps_noise:
            return restored
        return set_noise_aside(restored, self._recording.read(span), self._settings.max_reduction_db)

    def _problem_at(self, span: slice) -> Problem:
        audio = (
            self._mended.read(span) if self._is_long else np.ascontiguousarray(self._problem.audio[:, span])
        )
        truth = None if self._references is None else self._references[..., span]
        turns = self._problem.turns and self._problem.turns.shifted(-span.start / self._problem.rate)
        return dataclasses.replace(
            self._problem.about(audio), references=truth, modeller=None, turns=turns, first_sample=span.start
        )

    def _excerpts(self) -> tuple[Real, Real | None]:
        spans = choose_excerpts(self._mended, self._held_seconds)
        rate, truth = self._mended.rate, self._references
        audio = join_excerpts([self._mended.read(span) for span in spans], rate)
        return audio, None if truth is None else join_excerpts([truth[..., span] for span in spans], rate)
