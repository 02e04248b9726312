"""All that is settled about a recording before anything is learnt from it. A change gives a new plan."""

import weakref
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.core.problem import Problem, Stage, Whole, ignore
from bss_cli.errors import UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.rates import working_rate
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.bands import working_bandwidth
from bss_cli.separation.checks import check_layout, check_length
from bss_cli.separation.excerpts import choose_excerpts, join_excerpts
from bss_cli.separation.fitted import Fitted
from bss_cli.separation.guides import Guides
from bss_cli.separation.lengths import Lengths, Size, choose_lengths
from bss_cli.separation.request import Request
from bss_cli.separation.reverberation import without_reverberation
from bss_cli.separation.survey import Survey, survey

_ONE_CHANNEL = (
    "one channel allows little: a few dB less of an even noise or of an echo, and no less of knocks, music "
    "or other voices. A second microphone, or a trained denoiser such as DeepFilterNet, does more"
)


@dataclass(frozen=True, eq=False)
class Plan:
    request: Request
    recording: Recording  # As given.
    survey: Survey
    wet: Recording  # Its usable channels, mended and near unit level.
    mended: Recording  # The same, or without its reverberation.
    references: Real | None  # On that scale, for an oracle.
    fitted: Fitted | None
    problem: Problem  # With all of `mended`, or excerpts. It has no sources until they are settled.
    held_seconds: float = 0.0  # How much audio that is. Infinite for all.

    @property
    def is_long(self) -> bool:
        return self.held_seconds < np.inf

    @property
    def whole(self) -> Whole:
        return Whole(self.mended.n_samples, self._problem_at)

    def read(self, span: slice) -> Real:
        return self.mended.read(span) if self.is_long else np.ascontiguousarray(self.problem.audio[:, span])

    def lengths(self, stage: Stage, block_seconds: float | None = None) -> Lengths:
        problem, n_channels = self.problem, self.recording.n_channels
        n_images = problem.n_sources * (1 if self.request.at_own_microphones else n_channels)
        rate, appetite = working_rate(problem, stage), registry.traits_of(stage).appetite
        size = Size(n_channels, problem.n_sources, n_images, problem.rate, rate, appetite)
        return choose_lengths(self.request.recording, size, block_seconds)

    def posed(self, **changes: Any) -> Self:
        return replace(self, problem=replace(self.problem, **changes))

    def holding_audio(self) -> Self:
        """All of it, or excerpts. Once the number of sources is known, less of it may fit."""
        lengths, settings = self.lengths(self.request.stage), self.request.recording
        is_long = self.mended.n_samples > lengths.whole * self.mended.rate
        if (seconds := lengths.excerpts if is_long else np.inf) == self.held_seconds:
            return self
        audio, truth = self._excerpts(seconds) if is_long else (self.mended.whole(), self.references)
        modeller = settings.modeller if is_long or self.request.keeps_model else None
        held = replace(self, held_seconds=seconds)
        return held.posed(audio=audio, references=truth, modeller=modeller, is_spliced=is_long)

    def dried(self) -> Self:
        stack = ExitStack()
        dry = without_reverberation(self.wet, self.request.dereverberation, self.problem.workers, stack)
        weakref.finalize(dry, stack.close)
        return replace(self, mended=dry, held_seconds=0).holding_audio()

    def _problem_at(self, span: slice) -> Problem:
        problem = self.problem
        return replace(
            problem.about(self.read(span)),
            references=None if self.references is None else self.references[..., span],
            modeller=None,
            is_spliced=False,
            turns=problem.turns and problem.turns.shifted(-span.start / problem.rate),
            first_sample=span.start,
        )

    def _excerpts(self, seconds: float) -> tuple[Real, Real | None]:
        spans, rate, truth = choose_excerpts(self.mended, seconds), self.mended.rate, self.references
        audio = join_excerpts([self.mended.read(span) for span in spans], rate)
        return audio, None if truth is None else join_excerpts([truth[..., span] for span in spans], rate)


def make_plan(
    recording: Recording,
    request: Request,
    guides: Guides,
    workers: Workers,
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] = ignore,
) -> Plan:
    """Check that the request suits the recording, mend that, and take from it what is to be learnt from."""
    filters, references, fitted = guides.filters, guides.references, guides.fitted
    has_images = references is not None and references.shape[1] == recording.n_channels
    request.check_side_inputs(
        has_filters=filters is not None,
        has_references=has_images,
        error=UnsuitableError,
        has_turns=guides.turns is not None,
        has_hints=guides.hints is not None,
        has_model=fitted is not None,
    )
    if fitted:
        fitted.check_suits(recording, request.n_sources)
    if guides.hints and isinstance(request.n_sources, int) and len(guides.hints.names) > request.n_sources:
        raise UnsuitableError(
            f"the hints name {len(guides.hints.names)} talkers, but --sources is {request.n_sources}. "
            "Raise that, or drop it."
        )
    check_layout(recording, request)
    if recording.n_channels == 1:
        warn(_ONE_CHANNEL)
    check_length(recording, None if fitted else request, warn)

    at_own = request.traits.at_own_microphones
    takes_all = filters is not None or at_own
    surveyed = survey(recording, warn, keep_all_channels=filters is not None, at_own_microphones=at_own)
    surveyed = _as_learnt(surveyed, fitted, recording) if fitted else surveyed
    mended, limit = surveyed.mend(recording), None if takes_all else request.recording.bandwidth
    problem = Problem(
        np.empty((mended.n_channels, 0), np.float32),
        recording.rate,
        fitted.n_sources if fitted else 0,
        request.seed,
        workers=workers,
        progress=progress,
        warn=warn,
        filters=filters,
        bandwidth=fitted.bandwidth_at(recording.rate) if fitted else limit or np.inf,
        denoise=request.denoise,
        denoiser=request.config.get("denoiser"),
        wanted=request.recording.wanted,
        turns=guides.turns,
        hints=guides.hints,
        most_sources=request.config.get("counting", {}).get("max_sources"),
        channel_numbers=tuple(recording.numbers[channel] for channel in surveyed.usable),
        has_spare_sources=not isinstance(request.n_sources, int),
    )
    truth = surveyed.rescale(references) if request.oracle and references is not None else None
    plan = Plan(request, recording, surveyed, mended, mended, truth, fitted, problem).holding_audio()
    if fitted:
        return plan
    return plan.posed(bandwidth=working_bandwidth(replace(plan.problem, bandwidth=np.inf), limit))


def _as_learnt(surveyed: Survey, fitted: Fitted, recording: Recording) -> Survey:
    """With the channels that the model uses."""
    if missing := [recording.numbers[channel] for channel in fitted.usable if channel not in surveyed.usable]:
        raise UnsuitableError(
            f"the model needs channel {missing[0]}, which is silent or repeats another here. "
            "Check that microphone, or drop --model."
        )
    return replace(surveyed, usable=fitted.usable, to_all_channels=fitted.to_all_channels)
