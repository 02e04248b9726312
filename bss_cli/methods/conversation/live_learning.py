"""The lessons of a live meeting: who is there, which track is theirs, and how they reach the microphones."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bss_cli.analysis import places
from bss_cli.analysis.live_places import Ear, Register
from bss_cli.analysis.live_voices import Voices, is_voice
from bss_cli.analysis.places import Heard, Listener
from bss_cli.analysis.speech import hear
from bss_cli.analysis.talkers import Talker, search_places
from bss_cli.analysis.voice import Cepstra, Sample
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
_SPARE_PLACES = 6  # Beyond one for each track. Then the one that has been silent longest is forgotten.
_HEARD = 0.3  # Of a place's likeness to a segment, or of its being alone there: enough to hear its voice.
_ODDS_PER_LIKENESS = 15  # A head that has only leant is still a little like its earlier place.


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
    voices: Voices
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
    room, voices = live_scene.first_room(feed, framing, n_bins), Voices.unheard(feed.n_sources)
    return Known(Register.of(covariances), room, voices, owners, (0,) * len(owners))


class _Listening(NamedTuple):
    """One lesson's sound, in the forms that tell places and voices."""

    recent: Recent
    listener: Listener
    heard: Heard
    segments: Real  # Their sums.
    cepstra: Cepstra

    def at(self, times: Real, values: Real) -> Real:
        """`values` (..., segments), at other times."""
        n_segments = self.segments.shape[1]
        centres = self.heard.stft.times[: places.SEGMENT_FRAMES * n_segments].reshape(n_segments, -1)
        return np.apply_along_axis(lambda row: np.interp(times, centres.mean(axis=1), row), -1, values)

    def alone(self, ear: Ear, times: Real) -> Real:
        """(places, times): how surely each place, and no other, sounds then."""
        shares = self.at(times, ear.shares(self.segments)[0])
        lead = shares**2 / (np.sum(shares**2, axis=0) + 1e-6)
        return (np.interp(shares, _ALONE, [0, 1]) * lead**4).astype(f32)

    def voice_of(self, talker: Talker) -> Sample | None:
        """None if its sound is no speech."""
        likeness = places.signatures(self.segments, doubt=1) @ places.signatures(talker.sums[:, None])[0]
        least, problem = max(_HEARD, likeness.max() / 2), self.recent.problem
        hearing = hear(problem.audio[self.recent.alive.argmax()], problem.rate)
        if not is_voice(hearing, self.at(hearing.times, likeness) > least):
            return None
        return self.cepstra.sample(self.at(self.cepstra.times, likeness) > least)


class Learner:
    """Only `learn` changes it, and that runs on the tutor's thread."""

    def __init__(self, feed: Feed, config: Config, framing: Framing, n_bins: int) -> None:
        self._feed, self._config, self._framing, self._n_bins = feed, config, framing, n_bins
        self.prior = Prior(_SMOOTHING_BINS)
        self.known = _first_known(feed, framing, n_bins)
        self._settled = self.known  # Without the sound that a later lesson may yet rethink.
        self._n_lessons = self._since = 0

    def learn(self, recent: Recent) -> Ready | None:
        config, problem = self._config, recent.problem
        if recent.alive.sum() < 2:
            return None
        self._n_lessons += 1
        if recent.since != self._since:
            self._settled, self._since = self.known, recent.since
        known, listening = self._listen(recent)
        for talker in search_places(listening.heard, _ONE_PLACE, problem.workers):
            if talker.evidence >= config.least_evidence:
                known = self._enrolled(known, listening, talker)

        frames, times = self._framing.analyse_all(problem.audio, self._n_bins)
        points = live_scene.hear(frames, self._framing)
        most_rise = 10 ** (config.noise_rise_db * recent.new_seconds / 10)
        room = known.room.hearing_noise(points, _QUIET_SHARE, most_rise)
        if not known.owners:
            self._settled = self.known = replace(known, room=room)
            return None
        ear, rooms = known.register.ear(listening.listener), []
        known = replace(known, voices=_with_latest_voices(known, listening, ear))
        alone, step = listening.alone(ear, times), self._framing.length / 2 / problem.rate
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

    def _listen(self, recent: Recent) -> tuple[Known, _Listening]:
        problem = recent.problem
        stft, mixture = places.analyse_band(problem)
        register = self._settled.register.hearing(problem, mixture)
        listener = register.listener(recent.alive)
        scale = 1 / (np.abs(mixture).mean() + f32(1e-20))  # The search expects a level near one.
        heard = listener.hear_band(stft, scale * mixture)
        cepstra = Cepstra.of(problem.about(scale * problem.audio[recent.alive][[0, -1]]))
        listening = _Listening(recent, listener, heard, places.segment_sums(heard, problem.workers), cepstra)
        return replace(self._settled, register=register), listening

    def _enrolled(self, known: Known, listening: _Listening, talker: Talker) -> Known:
        """With the talker added to the place that it is, or as a new one."""
        sums = np.concatenate([known.register.heard_by(listening.listener), talker.sums[:, None]], axis=1)
        ripples = places.ripples(sums)
        likeness = ripples[:-1] @ ripples[-1]
        owners, last_heard, room = list(known.owners), list(known.last_heard), known.room
        if owners and likeness.max() > self._config.same_place:
            # Each moment is heard in several lessons, so one counts with only a share.
            share = listening.recent.new_seconds / self._config.lessons.reach_seconds
            place, kept = int(likeness.argmax()), 1 - share * _FADING
        elif sample := listening.voice_of(talker):
            place, kept, share = self._free_place(known), 0.0, 0.5
            owners[place : place + 1] = [self._owner(known, likeness, sample)]
            room = room.with_places(len(owners), forgotten=place)
        else:
            return known
        last_heard[place : place + 1] = [self._n_lessons]
        register = known.register.adding(listening.listener, talker, place, kept, share)
        return Known(register, room, known.voices, tuple(owners), tuple(last_heard))

    def _free_place(self, known: Known) -> int:
        """Everyone keeps at least one."""
        if len(known.owners) < self._feed.n_sources + _SPARE_PLACES:
            return len(known.owners)
        spare = [place for place, owner in enumerate(known.owners) if known.owners.count(owner) > 1]
        return min(spare, key=known.last_heard.__getitem__)

    def _owner(self, known: Known, likeness: Real, sample: Sample) -> int:
        """The next free track. With none free, someone has moved: the likeliest by place and voice."""
        if known.n_taken < self._feed.n_sources:
            return known.n_taken
        nearest = np.array([likeness[np.equal(known.owners, k)].max() for k in range(known.n_taken)])
        return int(np.argmax(known.voices.odds(sample) + _ODDS_PER_LIKENESS * np.maximum(nearest, 0)))


def _with_latest_voices(known: Known, listening: _Listening, ear: Ear) -> Voices:
    """From the sound that no earlier lesson has heard."""
    recent, cepstra, voices = listening.recent, listening.cepstra, known.voices
    is_new = cepstra.times > recent.problem.n_samples / recent.problem.rate - recent.new_seconds
    for owner, alone in zip(known.owners, listening.alone(ear, cepstra.times), strict=True):
        if (frames := is_new & (alone > _HEARD)).any():
            voices = voices.hearing(owner, cepstra.sample(frames))
    return voices
