"""How much a signal sounds like a person talking, whatever its level.

Speech has harmonics whose pitch glides, and a level that swings with the syllables. Knocks, wind and fans
have no pitch. Hum, instruments and singers hold theirs. A crowd has little of either sign.
A whisper has no pitch, and is missed.
"""

from dataclasses import dataclass

import numpy as np

from bss_cli.arrays import Flags, Real, f32
from bss_cli.dsp.masks import average_rows, power
from bss_cli.dsp.stft import Stft, fast_length
from bss_cli.runtime.parallel import slices

SPEECH = 0.5  # A score above this is speech.

_HOP_SECONDS, _HOPS_PER_FRAME = 0.016, 3
_FRAMES_AT_ONCE = 4096
_BANDWIDTH = 3500  # Hz
_BAND_EDGES = (150, 500, 1200)  # Hz. Rumble lies below the first.
_HARMONICS_HZ = (70, 2000)
_ENVELOPE_BINS = 7  # On each side: as wide as the harmonics of a high voice are apart.
_LOWEST_PITCH, _SEMITONES, _STEPS_PER_SEMITONE = 65, 32.4, 8
_HALF_WEIGHT_HZ = 500  # A glide smears the higher harmonics.
_VOICED = 0.4  # Correlation with a comb. Noise seldom reaches it twice running.
_PITCHED = 0.3  # Enough where the pitch also holds from frame to frame.
_LARGEST_STEP = 1.2  # Semitones from one frame to the next. More is another note, or chance.
_RUN = 4  # Steps over which a glide is measured.
_HELD, _GLIDING = 0.1, 0.4  # Semitones in a run.
_SYLLABLE, _PHRASE = 2, 16  # Frames on each side. What lies between these averages swings at 2 to 8 Hz.
_STEADY, _SWINGING = 0.1, 0.35  # A crowd swings by 0.1 to 0.2 of its level, and a talker by 0.3 to 0.8.
_EVEN_ODDS = 0.08  # Of the sound, the share that glides. Music has about 0.02, and a talker in a room 0.3.
_CROWD_SWING, _TELLING_SWINGS, _CHANCE_GLIDE = 0.15, (0.17, 0.7), 0.003  # Knocks swing by more.
_FORMANT_EDGES = np.geomspace(190, 3750, 13)  # Hz
_FIXED_TIMBRE, _ARTICULATED = 0.55, 0.75  # Instruments measure 0.4 to 0.65, and talkers 0.73 to 1.15.
_TALKING = 0.18  # Instruments stay under 0.12, and a breathy voice in noise has 0.3.
_TINY = f32(1e-12)


@dataclass(frozen=True, eq=False)
class Hearing:
    """The signs of speech in each frame of a signal."""

    times: Real  # Seconds.
    level: Real
    glide: Real  # From 0 to 1: how surely the frame has a pitch that moves.
    swing: Real  # How far the level is from that of its phrase.
    pitched: Flags  # The frame has a pitch, near that of the one before.

    def score(self, frames: Flags | slice = slice(None)) -> float:
        """From 0 to 1, for these frames together. It needs about a second of sound, and silence scores 0."""
        level, swing = self.level[frames], self.swing[frames]
        return float(_score(level.sum(), level @ self.glide[frames], swing.sum()))

    def pitched_share(self, frames: Flags | slice = slice(None)) -> float:
        """Of the sound in these frames. A knock has under 0.3, and a hoarse voice in a hall over 0.5."""
        level = self.level[frames]
        return float(level @ self.pitched[frames] / (level.sum() + _TINY))

    def likeness(self) -> float:
        """For ranking sounds, where `score` saturates. A crowd glides, but swings less than a talker."""
        total = self.level.sum() + _TINY
        swing = np.clip(self.swing.sum() / total, *_TELLING_SWINGS) - _CROWD_SWING
        return float((self.level @ self.glide / total + _CHANCE_GLIDE) * swing**2)

    def keeps_time_with(self, other: "Hearing") -> float:
        """The correlation of their syllables."""
        levels = np.stack([self.level, other.level])
        ours, theirs = average_rows(levels, _SYLLABLE) - average_rows(levels, 2 * _PHRASE)
        return float(ours @ theirs / (np.linalg.norm(ours) * np.linalg.norm(theirs) + _TINY))

    def between(self, start: float, end: float) -> float:
        """The score of a stretch, in seconds."""
        return self.score(slice(*np.searchsorted(self.times, [start, end])))

    def curve(self, seconds: float = 1.0) -> Real:
        """For each frame, the score of a stretch of this length around it."""
        signs = np.stack([self.level, self.level * self.glide, self.swing])
        return _score(*average_rows(signs, round(seconds / 2 / _HOP_SECONDS)))


def speech_score(signal: Real, rate: int) -> float:
    """From 0 to 1, for all of a mono signal. Loud stretches count for most, and pauses for nothing."""
    return hear(signal, rate).score()


def is_talking(signal: Real, rate: int) -> bool:
    """Stricter on music than a score: a guitar can glide and swing, but it forms no vowels."""
    articulation = _ramp(np.array(_articulation(signal, rate)), _FIXED_TIMBRE, _ARTICULATED)
    return bool(articulation > 0 and articulation * speech_score(signal, rate) > _TALKING)


def _articulation(signal: Real, rate: int) -> float:
    """How far the shape of the spectrum, apart from its level, changes from syllable to syllable."""
    hop = fast_length(round(_HOP_SECONDS * rate))
    stft = Stft(2 * hop, hop, len(signal), rate, "hann", _FORMANT_EDGES[-1])
    members = np.digitize(stft.frequencies, _FORMANT_EDGES) == np.arange(1, len(_FORMANT_EDGES))[:, None]
    spectra = stft.analyse(signal[None] / f32(np.abs(signal).max() or 1))
    bands = members[members.any(axis=1)].astype(f32) @ power(spectra)
    levels = np.log(bands + f32(0.01) * bands.mean(axis=1, keepdims=True) + _TINY)
    change = average_rows(levels, _SYLLABLE) - average_rows(levels, _PHRASE)
    return float(np.sqrt(np.average(change.var(axis=0), weights=np.sqrt(bands.sum(axis=0)) + _TINY)))


def hear(signal: Real, rate: int) -> Hearing:
    """Of a mono signal of any length."""
    hop = fast_length(round(_HOP_SECONDS * rate))
    signal = signal if len(signal) else np.zeros(1, f32)
    scale = f32(np.abs(signal).max() or 1)
    pieces = [_frames(signal[span] / scale, rate, hop) for span in slices(len(signal), _FRAMES_AT_ONCE * hop)]
    bands, pitch, clarity = (np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True))
    swing = np.abs(average_rows(bands, _SYLLABLE) - average_rows(bands, _PHRASE)).sum(axis=0)
    times = (np.arange(len(pitch)) + 0.5) * hop / rate
    pitched = (clarity > _PITCHED) & (np.abs(np.diff(pitch, prepend=-np.inf)) < _LARGEST_STEP)
    return Hearing(times, bands.sum(axis=0), _glide(pitch, clarity), swing, pitched)


def _score(level: Real, gliding: Real, swing: Real) -> Real:
    evidence = gliding / (level + _TINY) * _ramp(swing / (level + _TINY), _STEADY, _SWINGING)
    return evidence**2 / (evidence**2 + _EVEN_ODDS**2)


def _ramp(values: Real, low: float, high: float) -> Real:
    return np.clip((values - low) / (high - low), 0, 1)


def _frames(signal: Real, rate: int, hop: int) -> tuple[Real, Real, Real]:
    """For each hop: the amplitudes of the bands, the pitch in semitones, and how clear that is."""
    stft = Stft(_HOPS_PER_FRAME * hop, hop, len(signal), rate, "hann", _BANDWIDTH)
    amplitudes = np.abs(stft.analyse(signal[None])[:, 0].T[1 : 1 + -(-len(signal) // hop)])
    members = np.digitize(stft.frequencies, _BAND_EDGES) == 1 + np.arange(len(_BAND_EDGES))[:, None]
    low = stft.frequencies <= _HARMONICS_HZ[1]
    return np.sqrt(members.astype(f32) @ amplitudes.T**2), *_pitch(amplitudes[:, low], stft.frequencies[low])


def _pitch(amplitudes: Real, frequencies: Real) -> tuple[Real, Real]:
    """The comb of harmonics that best matches the fine structure of each spectrum (frames, bins)."""
    compressed = np.sqrt(amplitudes)
    envelope = average_rows(compressed, _ENVELOPE_BINS)
    detail = (compressed - envelope) / np.sqrt(envelope + _TINY) * (frequencies >= _HARMONICS_HZ[0])
    detail /= np.linalg.norm(detail, axis=1, keepdims=True) + _TINY

    pitches = _LOWEST_PITCH * 2 ** (np.arange(0, _SEMITONES, 1 / _STEPS_PER_SEMITONE) / 12)
    harmonic = frequencies[:, None] / pitches
    combs = np.cos(2 * np.pi * harmonic) * (harmonic > 0.5)
    combs /= np.sqrt(1 + frequencies[:, None] / _HALF_WEIGHT_HZ)
    matches = detail @ (combs / (np.linalg.norm(combs, axis=0) + _TINY)).astype(f32)

    best = 1 + matches[:, 1:-1].argmax(axis=1)
    left, top, right = (matches[np.arange(len(best)), best + shift] for shift in (-1, 0, 1))
    vertex = 0.5 * (right - left) / np.maximum(2 * top - left - right, np.abs(right - left) + _TINY)
    return (best + vertex) / _STEPS_PER_SEMITONE, top


def _glide(pitch: Real, clarity: Real) -> Real:
    """How far the pitch moves in an unbroken run of voiced frames around each frame."""
    glide = np.zeros(len(pitch), f32)
    if len(pitch) > _RUN:
        is_voiced = clarity > _VOICED
        holds = is_voiced[1:] & is_voiced[:-1] & (np.abs(np.diff(pitch)) < _LARGEST_STEP)
        is_run = np.convolve(holds, np.ones(_RUN), "valid") == _RUN
        glide[_RUN // 2 : -_RUN // 2] = is_run * _ramp(np.abs(pitch[_RUN:] - pitch[:-_RUN]), _HELD, _GLIDING)
    return glide
