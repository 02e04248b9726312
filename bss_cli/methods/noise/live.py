"""`noisy` while the sound arrives: one talker, or the sources of a saved model, who may sound at any time.

Each lesson takes the noise from the quietest points of the last seconds, and each source's place from the
points that the model so far gives to it. Until the first has ended, the sound passes through.
"""

from dataclasses import replace

import numpy as np

from bss_cli.analysis.noise_floor import QUIET_SHARE
from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.config import NonNegative, Positive, PositiveCount
from bss_cli.core.live import Feed, Lessons, LessonSettings, Live, LiveConfig, Recent, Seconds
from bss_cli.core.model import Model
from bss_cli.methods.noise.excess import Excess
from bss_cli.methods.noise.noisy import InNoise
from bss_cli.models import live_scene
from bss_cli.models.gaussians import mix_covariances
from bss_cli.models.live_scene import FrameFilter, Room
from bss_cli.models.scene import Prior, Scene

_SPEAKING = 0.1  # The mean claim on the points of a source that sounds throughout.


class Config(LiveConfig, frozen=True):
    lessons: LessonSettings
    memory_seconds: Seconds
    noise_rise_db: NonNegative
    noise_margin: Positive
    smoothing_hz: NonNegative
    iterations: PositiveCount


class LiveInNoise(Live):
    def __init__(self, feed: Feed, config: Config) -> None:
        super().__init__(feed, config)
        self._config = config
        self._prior = Prior(round(config.smoothing_hz * self.framing.length / feed.rate))
        self._room = live_scene.first_room(feed, self.framing, self.n_bins).with_places(feed.n_sources)
        self._lessons = Lessons(feed, self.framing, config.lessons, self._learn)
        self._shown = self._room
        self._wiener: FrameFilter | None = None
        self._shares = np.full(feed.n_sources, 1 / feed.n_sources, f32)

    def separate(self, block: Real, spectrum: Complex, alive: Flags) -> Complex:
        if found := self._lessons.hear(block, alive):
            self._shown, self._wiener = found
        recorded = self.as_recorded(spectrum, alive)
        if not (self._wiener or self.feed.start):
            return recorded
        if not self._wiener or (self._wiener.alive != alive).any():
            self._wiener = self._filter(self._shown, alive)
        sources = self._wiener.images(spectrum, self._shares)
        return sources if self.feed.denoise else live_scene.with_noise(sources, recorded)

    def model(self, alive: Flags) -> Model | None:
        self._lessons.wait()
        if not self._room.floor.any():
            return None
        scene = self._scene(self._room.among(alive), alive[alive])
        return InNoise([scene], self._config.iterations, None, Excess.none(), 0.0)

    def _scene(self, room: Room, alive: Flags) -> Scene:
        room = replace(room, noise=mix_covariances((self._config.noise_margin, room.noise)))
        return room.scene(self.framing, self._prior, room.places(), alive)

    def _filter(self, room: Room, alive: Flags) -> FrameFilter:
        return FrameFilter(self._scene(room, alive), self.framing, alive, self._config.iterations)

    def _learn(self, recent: Recent) -> tuple[Room, FrameFilter]:
        """Runs on the tutor's thread."""
        config = self._config
        frames, _ = self.framing.analyse_all(recent.problem.audio, self.n_bins)
        points = live_scene.hear(frames, self.framing)
        most_rise = 10 ** (config.noise_rise_db * recent.new_seconds / 10)
        room = self._room.hearing_noise(points, QUIET_SHARE, most_rise)
        scene = self._scene(room, recent.alive)
        held = live_scene.shares_of(scene, frames, self.framing, config.iterations)[:-1] ** 2
        seconds = recent.new_seconds * np.minimum(held.mean(axis=(1, 2)) / _SPEAKING, 1)
        self._room = room.hearing(points, held, seconds, config.memory_seconds)
        return self._room, self._filter(self._room, recent.alive)
