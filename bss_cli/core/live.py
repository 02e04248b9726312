"""What a method does to separate sound that is still arriving: filter each hop, and learn on the side.

All that happens is timed by counting samples, so the result does not depend on how fast they come.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Annotated, Generic, NamedTuple, TypeVar

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.config import Settings
from bss_cli.core.model import Model
from bss_cli.core.problem import Problem, ignore
from bss_cli.dsp.sliding import Framing, OverlapAdd, Past

T = TypeVar("T")

Milliseconds = Annotated[float, msgspec.Meta(ge=8, le=4096)]
Seconds = Annotated[float, msgspec.Meta(ge=0.25, le=3600)]

_TINY = f32(1e-30)


class FrameSettings(Settings, frozen=True):
    latencies: Annotated[float, msgspec.Meta(ge=1, le=64)]  # A frame lasts this many times the latency,
    shortest_ms: Milliseconds  # within these bounds.
    longest_ms: Milliseconds
    hop_ms: Milliseconds  # Or less, so that the latency holds
    least_hops: Annotated[int, msgspec.Meta(ge=2, le=8)]  # so many.


class LiveConfig(Settings, frozen=True):
    """Base of each method's settings for a stream."""

    frames: FrameSettings


@dataclass(frozen=True)
class Feed:
    """What a method is told of a stream."""

    rate: int
    n_channels: int
    n_sources: int
    latency: int  # Samples.
    bandwidth: float  # Hz. What lies above is shared among the sources by what they hold below.
    denoise: bool
    tutor: Executor  # Runs the lessons, one at a time.
    start: Model | None = None  # To go on from,
    start_rate: int = 0  # and the rate that it was learnt at.
    warn: Callable[[str], None] = ignore

    def framing(self, settings: FrameSettings) -> Framing:
        wanted = 1000 * settings.latencies * self.latency / self.rate
        length = min(max(wanted, settings.shortest_ms), settings.longest_ms)
        return Framing.within(
            self.latency, length / 1000, settings.hop_ms / 1000, settings.least_hops, self.rate
        )


class Live:
    """One method at work on one stream. A method fills in `separate` and `model`."""

    def __init__(self, feed: Feed, config: LiveConfig) -> None:
        self.feed, self.framing = feed, feed.framing(config.frames)
        self.n_bins = len(self.framing.frequencies(feed.bandwidth))
        self._past = Past((feed.n_channels,), self.framing.length)
        self._sum = OverlapAdd(feed.n_sources, self.framing.span, self.framing.hop)

    def step(self, block: Real, alive: Flags) -> Real:
        """From one hop (channels, samples), a hop of the sources that is `framing.delay` samples older."""
        self._past.add(block)
        spectrum = self.framing.analyse(self._past.latest(self.framing.length))
        sources = self.separate(block, spectrum[: self.n_bins], alive)
        if self.n_bins < len(spectrum):
            sources = _with_upper_band(sources, self.as_recorded(spectrum, alive))
        return self._sum.add(self.framing.synthesise(sources))

    def run(self, audio: Real) -> Real:
        """All of a recording, as a stream of its own."""
        hop, delay, alive = self.framing.hop, self.framing.delay, np.ones(len(audio), bool)
        padded = np.pad(audio, ((0, 0), (0, delay + -(audio.shape[1] + delay) % hop)))
        sources = [self.step(block, alive) for block in np.hsplit(padded, padded.shape[1] // hop)]
        return np.hstack(sources)[:, delay : delay + audio.shape[1]]

    def separate(self, block: Real, spectrum: Complex, alive: Flags) -> Complex:
        """The sources (sources, bins) in the frame (bins, channels) that ends with `block`."""
        raise NotImplementedError

    def as_recorded(self, spectrum: Complex, alive: Flags) -> Complex:
        """(1 or sources, bins): the microphone at which each source is given."""
        return spectrum[None, :, alive.argmax()]

    def model(self, alive: Flags) -> Model | None:
        """What has been learnt so far, for those channels alone."""
        raise NotImplementedError


def _with_upper_band(sources: Complex, recorded: Complex) -> Complex:
    """Each source has as much of the band above as it has of the octave below."""
    n_bins = sources.shape[1]
    ours, whole = sources[:, n_bins // 2 :], recorded[:, n_bins // 2 : n_bins]
    shares = np.sum(ours * whole.conj(), axis=1).real / (np.sum(np.abs(whole) ** 2, axis=1) + _TINY)
    return np.hstack([sources, np.clip(shares, 0, 1)[:, None] * recorded[:, n_bins:]])


class LessonSettings(Settings, frozen=True):
    every_seconds: Seconds
    reach_seconds: Annotated[float, msgspec.Meta(ge=2, le=60)]  # How far back each one looks.

    def __post_init__(self) -> None:
        if self.every_seconds > self.reach_seconds:
            raise ValueError("'every_seconds' must not exceed 'reach_seconds'")


class Recent(NamedTuple):
    """What one lesson learns from."""

    problem: Problem  # The latest sound, at its own level, without digital silence.
    alive: Flags  # The channels that work. The others are zero.
    new_seconds: float  # So much at its end is new since the last lesson,
    leaving_seconds: float  # and so much at its start will not be seen again.
    since: int  # The sample at which `alive` last changed. What came before is not seen again either.


class Lessons(Generic[T]):
    """Learning on the tutor's thread. Each lesson takes effect as the next begins, however soon it ends."""

    def __init__(
        self, feed: Feed, framing: Framing, settings: LessonSettings, learn: Callable[[Recent], T | None]
    ) -> None:
        self._feed, self._learn = feed, learn
        self._period = framing.hop * framing.hops_in(settings.every_seconds)
        self._reach = max(round(settings.reach_seconds * feed.rate), 2 * framing.length)
        self._least = max(framing.length, feed.rate // 2)
        # The tutor joins them. Copying seconds of sound would take the output's thread longer than a hop.
        self._blocks: deque[Real] = deque(maxlen=-(-self._reach // framing.hop))
        self._n_seen = 0
        self._alive, self._since = np.ones(feed.n_channels, bool), 0  # No lesson looks back past a change.
        self._pending: Future[T | None] | None = None

    def hear(self, block: Real, alive: Flags) -> T | None:
        """Returns what a lesson has found, at the moment when that is due."""
        if not block.any():
            return None
        self._blocks.append(block)
        self._n_seen += block.shape[1]
        if (alive != self._alive).any():
            self._alive, self._since = alive, self._n_seen
        if self._n_seen % self._period:
            return None
        found, size = self.wait(), min(self._n_seen - self._since, self._reach)
        self._pending = None
        if size >= self._least:
            self._pending = self._feed.tutor.submit(self._take, list(self._blocks), size, alive, self._since)
        return found

    def wait(self) -> T | None:
        """Until the learner is at rest. What it has found is still handed out when it is due."""
        return self._pending.result() if self._pending else None

    def _take(self, blocks: list[Real], size: int, alive: Flags, since: int) -> T | None:
        feed, audio = self._feed, np.hstack(blocks)[:, -size:]
        problem = Problem(audio * alive[:, None], feed.rate, feed.n_sources, bandwidth=feed.bandwidth)
        n_leaving = max(audio.shape[1] + self._period - self._reach, 0)
        return self._learn(Recent(problem, alive, self._period / feed.rate, n_leaving / feed.rate, since))
