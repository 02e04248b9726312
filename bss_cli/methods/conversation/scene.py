"""A conversation once it is learnt, and how it separates any block of audio from its room."""

from dataclasses import dataclass, replace

import numpy as np

from bss_cli.analysis.noise_floor import share_evenly
from bss_cli.analysis.seats import Seats
from bss_cli.arrays import Indices, Real, f32
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial, check_shapes
from bss_cli.core.problem import Problem
from bss_cli.methods.conversation.trimming import gate, give_back_spill, without_knocks
from bss_cli.methods.conversation.voices import filter_turns
from bss_cli.models.scene import Scene
from bss_cli.turns import Turns


@dataclass(frozen=True)
class Nobody(Model):
    """A room in which no one speaks."""

    n_sources: int

    def apply(self, problem: Problem) -> Estimate:
        silence = np.zeros((self.n_sources, *problem.audio.shape), f32)
        return Estimate(silence if problem.denoise else share_evenly(problem, silence))

    def lasting(self) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Conversation(Model):
    scene: Scene
    seats: Seats | None  # What finds the turns in audio that was not learnt from.
    n_sources: int  # Spare tracks are silent.
    owners: Indices  # The track of each of the scene's places, or -1 for what is no voice.
    iterations: int
    lead_seconds: float
    tail_seconds: float
    turns: Turns | None = None  # Of each place, in the recording that it was learnt from.

    def __post_init__(self) -> None:
        check_shapes((self.owners, (self.scene.n_places,)))

    def apply(self, problem: Problem) -> Estimate:
        turns = self._turns_in(problem)
        images = filter_turns(self.scene, problem, turns, self.owners, self.n_sources, self.iterations)
        spoken, rate = turns.grouped(self.owners), problem.rate
        if self.seats:  # Turns that the user gave are not in doubt.
            spoken = without_knocks(spoken, images, rate)

        def silence(source: int) -> None:
            images[source] *= gate(
                spoken, source, problem.n_samples, rate, self.lead_seconds, self.tail_seconds
            )

        problem.workers.map(silence, range(len(images)))
        give_back_spill(images, spoken, rate)
        if not problem.denoise:
            self._give_back_noise(problem, images)
        return Estimate(images, self.iterations)

    def lasting(self) -> Model | None:
        """Each seat stays with whoever held it last."""
        if not self.seats:
            return None
        held = np.arange(self.seats.shapes.shape[1])
        return replace(self, scene=self.scene.of_places(held), owners=self.owners[held], turns=None)

    def spatial(self) -> Spatial:
        """Of each talker's first place."""
        owners, places = np.unique(self.owners, return_index=True)
        return self.scene.of_places(places[owners >= 0]).spatial()

    def _turns_in(self, problem: Problem) -> Turns:
        if self.turns is None:
            assert self.seats is not None
            return self.seats.find_turns(problem)
        seconds, start = problem.n_samples / problem.rate, problem.first_sample / problem.rate
        reach = self.lead_seconds + self.tail_seconds + 2  # Turns outside the block still reach into it.
        return self.turns.within(start - reach, start + seconds + reach).shifted(-start)

    def _give_back_noise(self, problem: Problem, images: Real) -> None:
        """To a spare track if there is one, and else to all in equal shares, which cannot pump."""
        noise = problem.in_band(problem.audio) - images.sum(axis=0)
        if (spare := self.owners.max() + 1) < self.n_sources:
            images[spare] = noise
        else:
            images += noise / f32(self.n_sources)
