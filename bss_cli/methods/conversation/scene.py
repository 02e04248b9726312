"""A conversation once it is learnt, and how it separates any block of its recording."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bss_cli.analysis.noise_floor import share_evenly
from bss_cli.arrays import Real, f32
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.conversation.voices import Voices
from bss_cli.turns import Turns


@dataclass(frozen=True)
class Nobody:
    """A room in which no one speaks."""

    n_sources: int
    turns: Turns | None = None

    def apply(self, problem: Problem) -> Estimate:
        silence = np.zeros((self.n_sources, *problem.audio.shape), f32)
        return Estimate(silence if problem.denoise else share_evenly(problem, silence))


@dataclass(frozen=True, eq=False)
class Conversation:
    voices: Voices
    turns: Turns
    n_talkers: int
    n_sources: int  # The first talkers get the tracks. Spare tracks are silent.
    lead_seconds: float
    tail_seconds: float
    details: dict[str, Any] = field(default_factory=dict)
    note: str | None = None

    def apply(self, problem: Problem) -> Estimate:
        seconds, start = problem.n_samples / problem.rate, problem.first_sample / problem.rate
        reach = self.lead_seconds + self.tail_seconds + 2  # Turns outside the block still reach into it.
        turns = self.turns.within(start - reach, start + seconds + reach).shifted(-start)
        images = self.voices.images(replace(problem, n_sources=self.n_talkers), turns)[: self.n_sources]

        def silence(source: int) -> None:
            images[source] *= self._gate(turns, source, problem)

        problem.workers.map(silence, range(len(images)))
        if self.n_sources > self.n_talkers:
            images = np.pad(images, ((0, self.n_sources - self.n_talkers), (0, 0), (0, 0)))
        if not problem.denoise:
            self._give_back_noise(problem, images)
        return Estimate(images, self.voices.settings.iterations, details=self.details, note=self.note)

    def _gate(self, turns: Turns, source: int, problem: Problem) -> Real:
        """One through each turn and half of its lead and tail, fading to zero over their other halves."""
        gate = np.zeros(problem.n_samples, f32)
        for _, start, end in (turn for turn in turns.spans if turn.source == source):
            offsets = [-self.lead_seconds, -self.lead_seconds / 2, self.tail_seconds / 2, self.tail_seconds]
            corners = problem.rate * np.add([start, start, end, end], offsets)
            first, last = np.clip(corners[[0, -1]], 0, problem.n_samples).astype(int)
            ramp = np.interp(np.arange(first, last), corners, [0, 1, 1, 0])
            np.maximum(
                gate[first:last], ramp * ramp * (3 - 2 * ramp), out=gate[first:last], casting="same_kind"
            )
        return gate

    def _give_back_noise(self, problem: Problem, images: Real) -> None:
        """To a spare track if there is one, and else to all in equal shares, which cannot pump."""
        noise = problem.in_band(problem.audio) - images.sum(axis=0)
        if self.n_sources > self.n_talkers:
            images[self.n_talkers] = noise
        else:
            images += noise / f32(self.n_sources)
