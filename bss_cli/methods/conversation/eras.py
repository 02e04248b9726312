"""A conversation through which channels come and go. Each set of working channels has a scene of its own."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.outages import Outages
from bss_cli.arrays import f32
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import Problem, Whole
from bss_cli.methods.conversation.cast import Cast

_MOST_SECONDS = 40  # Of an era, that stand for all of it.

Learner = Callable[[Problem, Whole, Cast], Model]


@dataclass(frozen=True, eq=False)
class Era:
    """The times at which just these channels work. It counts time from the first of them."""

    channels: list[int]
    spans: list[slice]  # In samples of the recording.

    @property
    def start(self) -> int:
        return self.spans[0].start

    def within(self, block: Problem) -> Problem:
        """With its channels alone, and silence at other times."""
        audio = np.zeros((len(self.channels), block.n_samples), f32)
        for part in self.parts_of(block):
            audio[:, part] = block.audio[self.channels, part]
        return replace(block.about(audio), first_sample=block.first_sample - self.start)

    def parts_of(self, block: Problem) -> list[slice]:
        ends = np.array([[span.start, span.stop] for span in self.spans]) - block.first_sample
        return [slice(start, stop) for start, stop in ends.clip(0, block.n_samples).tolist() if start < stop]

    def whole(self, recording: Whole) -> Whole:
        def problem_at(span: slice) -> Problem:
            return self.within(recording.problem_at(slice(self.start + span.start, self.start + span.stop)))

        return Whole(self.spans[-1].stop - self.start, problem_at).remembering()

    def excerpts(self, whole: Whole, most_samples: int) -> Problem:
        """Its first spans end to end, from its own `whole`."""
        parts: list[Problem] = []
        for span in self.spans:
            if (room := most_samples - sum(part.n_samples for part in parts)) > 0:
                first = span.start - self.start
                parts.append(whole.problem_at(slice(first, min(span.stop - self.start, first + room))))
        return replace(parts[0].about(np.hstack([part.audio for part in parts])), is_spliced=True)


@dataclass(frozen=True, eq=False)
class ByEra(Model):
    models: dict[Era, Model]
    n_sources: int
    n_channels: int

    def apply(self, problem: Problem) -> Estimate:
        images, iterations = np.zeros((self.n_sources, *problem.audio.shape), f32), 0
        for era, model in self.models.items():
            if parts := era.parts_of(problem):
                estimate = model.apply(era.within(problem))
                iterations = estimate.iterations
                for part in parts:
                    images[:, era.channels, part] = estimate.images[..., part]
        if not problem.denoise:  # A dead channel's hiss.
            images += (problem.in_band(problem.audio) - images.sum(axis=0)) / f32(self.n_sources)
        return Estimate(images, iterations)

    def lasting(self) -> Model | None:
        """That of all the channels, if they ever worked together."""
        complete = (model for era, model in self.models.items() if len(era.channels) == self.n_channels)
        return next((model.lasting() for model in complete), None)


def learn_by_era(problem: Problem, whole: Whole, cast: Cast, outages: Outages, learner: Learner) -> Model:
    if not outages.spans:
        return learner(problem, whole, cast)
    models = {}
    for era in _eras(outages, whole.n_samples, problem.rate):
        own, turns = era.whole(whole), cast.turns.shifted(-era.start / problem.rate)
        models[era] = learner(
            era.excerpts(own, _MOST_SECONDS * problem.rate), own, cast._replace(turns=turns)
        )
    return ByEra(models, problem.n_sources, problem.n_channels)


def _eras(outages: Outages, n_samples: int, rate: int) -> list[Era]:
    edges = sorted({0, n_samples, *(round(time * rate) for time in outages.edges)})
    spans: dict[tuple[int, ...], list[slice]] = {}
    for start, stop in itertools.pairwise(edges):
        spans.setdefault(outages.working((start + stop) / 2 / rate), []).append(slice(start, stop))
    return [Era(list(channels), own) for channels, own in spans.items() if channels]
