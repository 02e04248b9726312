"""The lessons of a live meeting: who is there, which track is theirs, and how they reach the microphones."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bss_cli.analysis import places
from bss_cli.analysis.live_places import Ear, Register
from bss_cli.analysis.places import Heard, Listener
from bss_cli.analysis.talkers import Talker, search_places
from bss_cli.arrays import Flags, Real, f32
from bss_cli.config import Fraction, NonNegative, PositiveCount
from bss_cli.core.live import Feed, LessonSettings, LiveConfig, Recent, Seconds
from bss_cli.core.problem import Problem
from bss_cli.dsp.sliding import Framing
from bss_cli.models import live_scene
from bss_cli.models.live_scene import FrameFilter, Room
from bss_cli.models.scene import Prior

_QUIET_SHARE = 0.05
_ONE_PLACE = 0.4  # Of the likeness of two that one search has found.
_FADING = 0.5  # Of a place's signature, in each lesson's reach for which it sounds.
_ALONE = (0.15, 0.45)  # Of a place's share in a segment: from teaching nothing to teaching fully.
_RIPPLE_HZ = 150  # On each side, over which a stranger's covariance is smoothed.
_SMOOTHING_BINS = 2


class Config(LiveConfig, frozen=True):
    lessons: LessonSettings
    same_place: Fraction
    least_evidence: Fraction
    memory_seconds: Seconds
    noise_rise_db: NonNegative
    iterations: PositiveCount


@dataclass(frozen=True, eq=False)
class Known:
    """All that has been learnt."""

    register: Register
    room: Room
    owners: tuple[int, ...]  # Each place's track.
    last_heard: tuple[int, ...]  # In which lesson.

    @property
    def n_taken(self) -> int:
        return max(self.owners, default=-1) + 1


class Ready(NamedTuple):
    """The same, made ready for some channels."""

    known: Known
    ear: Ear
    wiener: FrameFilter


def _first_known(feed: Feed, framing: Framing, n_bins: int) -> Known:
    silence = Problem(np.zeros((feed.n_channels, feed.rate), f32), feed.rate, 1, bandwidth=feed.bandwidth)
    stft, band = places.analyse_band(silence)
    covariances = np.zeros((len(band), 0, feed.n_channels, feed.n_channels), np.complex64)
    if feed.start:
        search = Framing(stft.length, stft.length, stft.hop, feed.rate)
        covariances = live_scene.saved_covariances(feed, search, len(stft.frequencies))[-len(band) :]
    owners = tuple(range(covariances.shape[1]))
    return Known(
        Register.of(covariances), live_scene.first_room(feed, framing, n_bins), owners, (0,) * len(owners)
    )


class Learner:
    """Only `learn` changes it, and that runs on the tutor's thread."""

    def __init__(self, feed: Feed, config: Config, framing: Framing, n_bins: int) -> None:
        self._feed, self._config, self._framing, self._n_bins = feed, config, framing, n_bins
        self.prior = Prior(_SMOOTHING_BINS)
        self.known = _first_known(feed, framing, n_bins)
        self._settled = self.known  # Without the sound that a later lesson may yet rethink.
        self._n_lessons = 0

    def learn(self, recent: Recent) -> Ready | None:
        config, problem = self._config, recent.problem
        if recent.alive.sum() < 2:
            return None
        self._n_lessons += 1
        stft, mixture = places.analyse_band(problem)
        known = replace(self._settled, register=self._settled.register.hearing(problem, mixture))
        listener = known.register.listener(recent.alive)
        scale = 1 / (np.abs(mixture).mean() + f32(1e-20))  # The search expects a level near one.
        heard = listener.hear_band(stft, scale * mixture)
        for talker in search_places(heard, _ONE_PLACE, problem.workers):
            if talker.evidence >= config.least_evidence:
                known = self._enrolled(
                    known, listener, talker, recent.new_seconds / config.lessons.reach_seconds
                )

        frames, times = self._framing.analyse_all(problem.audio, self._n_bins)
        points = live_scene.hear(frames, self._framing)
        most_rise = 10 ** (config.noise_rise_db * recent.new_seconds / 10)
        room = known.room.hearing_noise(points, _QUIET_SHARE, most_rise)
        if not known.owners:
            self._settled = self.known = replace(known, room=room)
            return None
        ear, rooms = known.register.ear(listener), []
        alone, step = _alone(ear, heard, times), self._framing.length / 2 / problem.rate
        # Each frame is settled once, in the lesson that is the last to see it.
        leaving = np.clip((recent.leaving_seconds - (times - times[0])) / step, 0, 1).astype(f32)
        for held in alone * leaving, alone * (1 - leaving):
            room = room.hearing(points, held[..., None], step * held.sum(axis=1), config.memory_seconds)
            rooms.append(room)
        self._settled, self.known = (replace(known, room=one) for one in rooms)
        return self.ready(self.known, recent.alive, ear)

    def ready(self, known: Known, alive: Flags, ear: Ear | None = None) -> Ready | None:
        if not known.owners:
            return None
        framing, voices = self._framing, known.room.places()
        stranger = live_scene.anywhere(voices, round(_RIPPLE_HZ * framing.length / framing.rate))
        scene = known.room.scene(framing, self.prior, np.concatenate([voices, stranger], axis=1), alive)
        ear = ear or known.register.ear(known.register.listener(alive))
        return Ready(known, ear, FrameFilter(scene, framing, alive, self._config.iterations))

    def _enrolled(self, known: Known, listener: Listener, talker: Talker, share: float) -> Known:
        """Each moment is heard in several lessons, so one counts with that `share`."""
        ripples = places.ripples(
            np.concatenate([known.register.heard_by(listener), talker.sums[:, None]], axis=1)
        )
        likeness = ripples[:-1] @ ripples[-1]
        owners, last_heard, room = list(known.owners), list(known.last_heard), known.room
        if owners and likeness.max() > self._config.same_place:
            place, kept = int(likeness.argmax()), 1 - share * _FADING
        else:
            place, kept, share = len(owners), 0.0, 0.5
            owners.append(
                known.n_taken if known.n_taken < self._feed.n_sources else owners[int(likeness.argmax())]
            )
            last_heard.append(0)
            room = room.with_places(len(owners))
        last_heard[place] = self._n_lessons
        register = known.register.adding(listener, talker, place, kept, share)
        return Known(register, room, tuple(owners), tuple(last_heard))


def _alone(ear: Ear, heard: Heard, times: Real) -> Real:
    """(places, times): how surely each place, and no other, sounds then."""
    shares, _ = ear.shares(places.segment_sums(heard, heard.stft.workers))
    centres = (
        heard.stft.times[: places.SEGMENT_FRAMES * shares.shape[1]].reshape(shares.shape[1], -1).mean(axis=1)
    )
    shares = np.array([np.interp(times, centres, row) for row in shares])
    lead = shares**2 / (np.sum(shares**2, axis=0) + 1e-6)
    return (np.interp(shares, _ALONE, [0, 1]) * lead**4).astype(f32)
