"""`close-mic` while the sound arrives: cancel the bleed, then turn down what is left.

The filters learn from every frame. The lessons measure what changes slowly: the noise, the microphones'
gains, and which channels repeat each other.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.config import NonNegative
from bss_cli.core.estimate import Estimate
from bss_cli.core.live import Feed, Lessons, LessonSettings, Live, LiveConfig, Recent
from bss_cli.core.model import Model, check_shapes
from bss_cli.core.problem import Problem
from bss_cli.errors import UnsuitableError
from bss_cli.methods.close_mic import leftovers
from bss_cli.methods.close_mic.leftovers import TINY, squared
from bss_cli.methods.close_mic.live_canceller import Canceller, CancellerSettings, around
from bss_cli.methods.close_mic.live_mask import Leftovers
from bss_cli.methods.close_mic.microphones import compare_microphones

_SCALE = f32(1000)  # `leftovers` expects a recording near unit level, or above.
_MOST_GROWTH = f32(4)  # Of a point's power by cancelling. The voices feed back, and must not run away.
_VOICE_GATE_DB = 25.0
_NOISE_RISE = f32(1.3)  # In a lesson.
_SPEECH = 10  # Times the noise's power. With less, a lesson learns nothing of the gains.
_SWINGS_DB, _WORTHS = (12, 25), (0.05, 1)  # What a lesson is worth, from one voice to several.
_MOST_WORTH = 10
_COPY = 0.95  # The correlation of two channels that are one microphone.


class Config(LiveConfig, frozen=True):
    lessons: LessonSettings
    canceller: CancellerSettings
    strength: NonNegative
    gate_db: NonNegative


class Table(NamedTuple):
    """What the lessons have found."""

    noise: Real | None  # (bins, channels, 1)
    gains: Real  # (channels, 1), of power.
    copies: Flags  # (channels, channels)
    worth: float  # Of the lessons behind the gains.

    @property
    def rivals(self) -> Real:
        return (self.gains / self.gains.T * ~self.copies).astype(f32)


class LiveCloseMic(Live):
    def __init__(self, feed: Feed, config: Config) -> None:
        super().__init__(feed, config)
        self._config, size = config, feed.n_channels
        self._canceller = Canceller(self.framing, self.n_bins, size, config.canceller)
        self._leftovers = Leftovers(self.framing, self.n_bins, size)
        self._lessons = Lessons(feed, self.framing, config.lessons, self._learn)
        self._learnt = Table(None, np.ones((size, 1), f32), np.eye(size, dtype=bool), 0.0)
        if feed.start:
            self._go_on_from(feed.start)
        self._heed(self._learnt)
        self._doubted: Real | float = 0.0

    def separate(self, block: Real, spectrum: Complex, alive: Flags) -> Complex:
        if table := self._lessons.hear(block, alive):
            self._heed(table)
        canceller, left, noise = self._canceller, self._leftovers, self._noise
        mixture = _SCALE * spectrum[..., None]
        recorded = squared(mixture)
        most = _MOST_GROWTH * around(recorded) * recorded.any(axis=0)

        def bounded(spectra: Complex) -> Complex:
            return spectra * np.sqrt(most / np.maximum(squared(spectra), most + TINY))

        first = bounded(canceller.begin(mixture))
        lead = _lead(squared(first) / self._gains)
        second = bounded(canceller.cleaned(first * lead))
        unwanted = left.hear(mixture, second, self._rivals, noise) + self._doubted + noise
        power = around(left.smoothed(squared(second)))
        errors = canceller.cleaned(
            second * leftovers.wiener_gain(power, unwanted, left.absence, _VOICE_GATE_DB)
        )

        tracks = bounded(errors)
        left.learn(squared(tracks), noise)
        heard = errors * recorded.any(axis=0)  # A channel that is off has no bleed to learn.
        self._doubted = canceller.learn(heard, around(left.power) + noise, recorded, lead)
        gain = leftovers.wiener_gain(
            left.power, f32(self._config.strength) * unwanted, left.absence, self._config.gate_db
        )
        if not self.feed.denoise:
            gain = leftovers.keeping_noise(gain, left.power, noise)
        return (tracks * gain)[..., 0].T / _SCALE

    def as_recorded(self, spectrum: Complex, alive: Flags) -> Complex:
        return spectrum.T

    def model(self, alive: Flags) -> Model | None:
        self._lessons.wait()
        if not self._learnt.worth:
            return None
        seconds = self.framing.span / self.feed.rate
        return Bleed(
            self._canceller.filters.copy(), self._learnt.gains, seconds, self.feed.bandwidth, self._config
        )

    def _go_on_from(self, model: Model) -> None:
        if not isinstance(model, Bleed):
            raise UnsuitableError("the model is not one of close microphones. Drop --method or --model.")
        self._learnt = self._learnt._replace(gains=model.gains, worth=_MOST_WORTH / 2)
        if model.filters.shape == self._canceller.filters.shape:
            self._canceller.filters[:] = model.filters
        else:
            self.feed.warn(
                f"the model's filters suit a latency of {1000 * model.latency:.0f} ms at its own rate, "
                "so they are learnt again"
            )

    def _heed(self, table: Table) -> None:
        self._noise = np.full((1, 1, 1), TINY) if table.noise is None else table.noise
        self._gains, self._rivals = table.gains, table.rivals
        self._canceller.expect(self._rivals)

    def _learn(self, recent: Recent) -> Table:
        """Runs on the tutor's thread."""
        problem, (noise, gains, copies, worth) = recent.problem, self._learnt
        power = squared(_SCALE * self.framing.analyse_all(problem.audio, self.n_bins, self.framing.length)[0])
        floor = leftovers.noise_floor(power)
        # A floor that is next to nothing came from a channel that was off.
        noise = (
            floor
            if noise is None
            else np.where(noise > 2 * TINY, np.minimum(floor, _NOISE_RISE * noise), floor)
        )
        if power.mean(axis=2).sum() > _SPEECH * floor.sum():
            products = problem.audio @ problem.audio.T
            levels = np.sqrt(np.diag(products))
            copies = (np.abs(products) > _COPY * np.outer(levels, levels)) | np.eye(len(levels), dtype=bool)
            microphones = compare_microphones(problem.about(problem.audio / problem.audio.std()), copies)
            weight = float(np.interp(microphones.widest_swing_db, _SWINGS_DB, _WORTHS))
            worth = min(worth + weight, _MOST_WORTH)
            gains = gains * (microphones.gains**2 / gains) ** f32(weight / worth)
        self._learnt = Table(noise, gains, copies, worth)
        return self._learnt


def _lead(power: Real) -> Real:
    """Near 1 at the microphone that hears a point loudest by far."""
    loudness = around(power, 2)
    loudness = (loudness / loudness.max(axis=1, keepdims=True)) ** 2
    return loudness / loudness.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Bleed(Model):
    """Heads move, so it goes on learning from whatever it is applied to."""

    filters: Complex
    gains: Real
    latency: float  # Seconds.
    bandwidth: float
    config: Config

    def __post_init__(self) -> None:
        check_shapes((self.gains, (self.filters.shape[1], 1)))

    def apply(self, problem: Problem) -> Estimate:
        size, latency = problem.n_channels, round(self.latency * problem.rate)
        with ThreadPoolExecutor(1) as tutor:
            feed = Feed(problem.rate, size, size, latency, self.bandwidth, problem.denoise, tutor, self)
            return Estimate(LiveCloseMic(feed, self.config).run(problem.audio)[:, None])
