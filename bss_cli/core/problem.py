"""What a method is given."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import Settings
from bss_cli.core.estimate import Estimate
from bss_cli.core.facts import Facts
from bss_cli.core.model import Model
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.runtime.parallel import Workers
from bss_cli.turns import Turns

# A method's name under "method", beside its settings. The registry resolves and checks one wherever it
# stands in a config, and `registry.run` runs it.
Stage = dict[str, Any]

# What is no noise: voices alone, any sound that stands out from the background, or voices if there are any.
Wanted = Literal["speech", "any", "auto"]


class MethodConfig(Settings, frozen=True):
    """Base of each method's settings.

    A method that can refine another's result declares `start: Stage | None`. That stage then runs first,
    and its result arrives as `Problem.start`.
    """

    @property
    def oracle(self) -> bool:
        """Whether these settings read the true sources. Only then is `Problem.references` filled."""
        return False


def ignore(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Problem:
    """One checked mixture: finite, with no dead or repeated channel and no offset, at unit RMS."""

    audio: Real  # (channels, samples)
    rate: int
    n_sources: int
    seed: int = 0
    bandwidth: float = np.inf  # Hz. What lies above is shared among the sources after the method.
    workers: Workers = field(default_factory=Workers)
    progress: Callable[[int, int], None] = ignore  # Steps done, steps in all.
    warn: Callable[[str], None] = ignore
    start: Estimate | None = None
    filters: Real | None = None  # (sources, channels, taps)
    references: Real | None = None  # (sources, channels, samples), on the scale of `audio`.
    modeller: Stage | None = None  # If a model is needed: fits one to a result that brings none.
    denoise: bool = False  # Keep noise out of the images. Only a method that declares it can need heed this.
    denoiser: Stage | None = None  # What takes the noise out for the other methods.
    turns: Turns | None = None  # Who speaks when, if that is known, timed from the start of `audio`.
    first_sample: int = 0  # Where `audio` begins in the recording.
    is_spliced: bool = False  # `audio` is excerpts of a long recording, end to end.
    most_sources: int | None = None  # For a method that counts them itself.
    has_spare_sources: bool = False  # `n_sources` is only how many tracks there are, and nobody's count.
    hints: Turns | None = None  # A few turns of some talkers, timed from the start of the recording.
    channel_numbers: tuple[int, ...] = ()  # By which the user knows them, for messages.
    wanted: Wanted = "auto"
    facts: Facts = field(default_factory=Facts, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.facts.subject != id(self.audio):
            object.__setattr__(self, "facts", Facts(id(self.audio)))

    @property
    def n_channels(self) -> int:
        return self.audio.shape[0]

    @property
    def n_samples(self) -> int:
        return self.audio.shape[1]

    def about(self, audio: Real) -> "Problem":
        """The same question about other audio from the same scene."""
        return replace(self, audio=audio, progress=ignore, start=None, references=None)

    def with_same_sound(self, audio: Real, **changes: Any) -> "Problem":
        """With `audio` that differs only in level, rate or silences, so that the facts still hold."""
        return replace(self, audio=audio, facts=Facts(id(audio), self.facts.known), **changes)

    def as_whole(self) -> "Whole":
        return Whole(
            self.n_samples, lambda span: replace(self.about(self.audio[:, span]), first_sample=span.start)
        )

    def in_band(self, signal: Real) -> Real:
        """What lies below `bandwidth` of a signal as long as `audio`."""
        if self.bandwidth == np.inf:
            return signal
        stft = self.stft(StftSettings("256ms", "50%", "sine"))
        return stft.synthesise(stft.analyse(signal))

    def stft(self, settings: StftSettings) -> Stft:
        length, hop = settings.in_samples(self.rate)
        return Stft(length, hop, self.n_samples, self.rate, settings.window, self.bandwidth, self.workers)

    def rng(self, *keys: int) -> np.random.Generator:
        """Random numbers that depend on the seed and `keys` alone. Draw them before splitting the work."""
        return np.random.default_rng([self.seed, *keys])


class Whole(NamedTuple):
    """A recording of any length, to be read a block at a time."""

    n_samples: int
    problem_at: Callable[[slice], Problem]

    def remembering(self) -> "Whole":
        """It keeps the last block, so that passes over a recording of one block read it once."""
        read = functools.lru_cache(1)(lambda start, stop: self.problem_at(slice(start, stop)))
        return Whole(self.n_samples, lambda span: read(span.start, span.stop))


@dataclass(frozen=True, eq=False)
class Lesson:
    """What a method's learner has found in the whole of a recording: a model, or the stage that suits it."""

    n_sources: int
    model: Model | None = None
    stage: Stage | None = None
    turns: Turns | None = None  # In which the model has each source sound, if they take turns.
    turn_taking: float = 1.0  # The share of those turns' speech that is one talker's alone.
    stated: Callable[[Estimate], Estimate] = lambda estimate: estimate  # Adds its details and its note.
    failing: tuple[
        int, ...
    ] = ()  # The channels that hear nothing for a time, and where the sources are silent.
