"""`meeting` while the sound arrives.

Each frame is filtered with the talkers whose onsets have just been heard. Meanwhile each lesson searches the
last few seconds for places, gives a new one the next free track, and renews the covariances. Until then a
stranger has a class of their own, which goes to the track that will be theirs.
"""

import numpy as np

from bss_cli.analysis.live_places import Presence
from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.core.live import Feed, Lessons, Live
from bss_cli.core.model import Model
from bss_cli.methods import registry
from bss_cli.methods.conversation import meeting
from bss_cli.methods.conversation.live_learning import Config, Learner
from bss_cli.methods.conversation.scene import Conversation
from bss_cli.models import live_scene

_FAINTEST = 0.03  # Of the leading talker's presence. Anyone fainter is left out of the frame.


class LiveMeeting(Live):
    def __init__(self, feed: Feed, config: Config) -> None:
        super().__init__(feed, config)
        self._learner = Learner(feed, config, self.framing, self.n_bins)
        self._lessons = Lessons(feed, self.framing, config.lessons, self._learner.learn)
        self._presence = Presence(self.framing, feed.n_channels)
        self._ready = self._learner.ready(self._learner.known, np.ones(feed.n_channels, bool))

    def separate(self, block: Real, spectrum: Complex, alive: Flags) -> Complex:
        ready = self._lessons.hear(block, alive) or self._ready
        if ready and (ready.wiener.alive != alive).any():
            ready = self._learner.ready(ready.known, alive)
        self._ready, n_sources = ready, self.feed.n_sources
        has_room = not ready or ready.known.n_taken < n_sources
        presence = self._presence.hear(block, ready and ready.ear, has_room=has_room)

        sources, recorded = (
            np.zeros((n_sources, self.n_bins), np.complex64),
            self.as_recorded(spectrum, alive),
        )
        if not ready:
            sources[:1] = recorded
            return sources
        presence = presence * (presence > _FAINTEST)
        presence[-1] *= has_room
        images = ready.wiener.images(spectrum, presence / (presence.sum() + f32(1e-9)))
        for image, track in zip(images, [*ready.known.owners, ready.known.n_taken], strict=True):
            if track < n_sources:
                sources[track] += image
        return sources if self.feed.denoise else live_scene.with_noise(sources, recorded)

    def model(self, alive: Flags) -> Model | None:
        """As `separate` learns it, so that either command can go on from it."""
        self._lessons.wait()
        known, learner = self._learner.known, self._learner
        if not (known.owners and known.room.floor.any()):
            return None
        usual = registry.find("meeting").configure(registry.resolve({"method": "meeting"}))
        assert isinstance(usual, meeting.Config)
        room = known.room.among(alive)
        return Conversation(
            room.scene(self.framing, learner.prior, room.places(), alive[alive]),
            known.register.seats(alive, usual.activity),
            self.feed.n_sources,
            np.array(known.owners),
            usual.voices.iterations,
            usual.lead_seconds,
            usual.tail_seconds,
        )
