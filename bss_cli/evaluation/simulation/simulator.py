"""Playing dry sources in a scene."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import oaconvolve

from bss_cli.arrays import Indices, Real
from bss_cli.errors import BssError
from bss_cli.evaluation.simulation.acoustics import early_part, impulse_responses
from bss_cli.evaluation.simulation.conversation import spoken_turns, take_turns
from bss_cli.evaluation.simulation.dynamics import channel_gains
from bss_cli.evaluation.simulation.noise import make_noise
from bss_cli.evaluation.simulation.scene import Scene, Source
from bss_cli.turns import Turns

PEAK = 0.9
FADE_SECONDS = 0.01


@dataclass(frozen=True)
class Recording:
    mixture: Real  # (channels, samples): the sum of the images, plus noise.
    images: Real  # (sources, channels, samples)
    dry: Real  # (sources, samples), as played.
    filters: list[Real] | None  # (channels, taps) from each dry source to its image, unless any moves.
    early: Real | None  # The images without their late reverberation, if the scene asks for them.
    turns: Turns | None  # Of a conversation.
    played: list[int]  # How many samples each source was to play.


class Simulator:
    """A scene with its impulse responses, which all its recordings share.

    `responses`, (distinct points of its path, channels, taps) for each source, spare the room's simulation.
    """

    def __init__(self, scene: Scene, responses: Sequence[Real] | None = None) -> None:
        self.scene = scene
        microphones = scene.microphone_positions()
        self._moments, paths = zip(*map(scene.trajectory, scene.sources), strict=True)
        paths, self._points = zip(*map(_distinct, paths), strict=True)
        self.responses = responses or [
            impulse_responses(scene.room, microphones, path, scene.rate) for path in paths
        ]
        self._noise_responses = {
            place: impulse_responses(scene.room, microphones, scene.locate(place)[None], scene.rate)[0]
            for noise in scene.noises
            if (place := noise.position) is not None
        }

    def record(self, signals: Sequence[Real], rng: np.random.Generator) -> Recording:
        """Play one mono signal, at the scene's rate, from each source.

        While they are active, sources at the same `level` are equally loud at the microphones.
        """
        scene = self.scene
        dry, played = self._perform(signals, rng)
        images = self._hear(dry, self.responses)
        spread = scene.conversation.level_spread if scene.conversation else 0
        for k, source in enumerate(scene.sources):
            level = source.level + (rng.uniform(-spread, spread) if spread else 0)
            gain = 10 ** (level / 20) / np.sqrt(np.sum(images[k] ** 2) / played[k])
            dry[k] *= gain
            images[k] *= gain
        mixture = self._with_noise(images.sum(axis=0), signals, rng)
        gains = channel_gains(scene.dynamics, mixture, scene.rate)
        mixture *= gains
        images *= gains

        wet_gain = PEAK / max(np.abs(mixture).max(), np.abs(images).max())
        dry_gain = PEAK / np.abs(dry).max()
        is_ideal = not (scene.faults or any(scene.dynamics))
        fixed = is_ideal and all(len(responses) == 1 for responses in self.responses)
        filters = [responses[0] * (wet_gain / dry_gain) for responses in self.responses] if fixed else None
        early = None
        if scene.early:
            n_taps = round(scene.early * scene.rate)
            early = wet_gain * gains * self._hear(dry, [early_part(one, n_taps) for one in self.responses])
        for fault, signal in itertools.product(scene.faults, (mixture, images, early)):
            if signal is not None:
                fault.spoil(signal, scene.rate)
        turns = spoken_turns(dry, scene.rate) if scene.conversation else None
        return Recording(mixture * wet_gain, images * wet_gain, dry * dry_gain, filters, early, turns, played)

    def _perform(self, signals: Sequence[Real], rng: np.random.Generator) -> tuple[Real, list[int]]:
        """What the sources emit, as (sources, samples), and for how many samples each is active."""
        scene, lengths = self.scene, list(map(len, signals))
        own_length = sum(lengths) if scene.conversation else min(lengths)
        n_samples = round(scene.seconds * scene.rate) if scene.seconds else own_length
        if scene.conversation:
            walks = [move.at for source in scene.sources for move in source.moves]
            spans = take_turns(scene.conversation, signals, n_samples, scene.rate, rng, walks)
            signals = [np.resize(signal, n_samples) for signal in signals]
        else:
            spans = [_active_spans(source, n_samples, scene.rate) for source in scene.sources]
        fade = round(FADE_SECONDS * scene.rate)
        dry = np.stack([_schedule(*pair, n_samples, fade) for pair in zip(signals, spans, strict=True)])
        for k in np.flatnonzero(~dry.any(axis=1)):
            remedy = "give the conversation more seconds" if scene.conversation else "its active spans"
            raise BssError(f"source {k + 1} stays silent. Check its dry file and {remedy}.")
        return dry, [sum(map(len, own)) for own in spans]

    def _hear(self, dry: Real, responses: Sequence[Real]) -> Real:
        sources = zip(dry, responses, self._points, self._moments, strict=True)
        return np.stack([_propagate(*source) for source in sources])

    def _with_noise(self, clean: Real, voices: Sequence[Real], rng: np.random.Generator) -> Real:
        scene, mixture, power = self.scene, clean.copy(), np.mean(clean**2)
        if scene.snr is not None:
            mixture += rng.standard_normal(clean.shape) * np.sqrt(power / 10 ** (scene.snr / 10))
        microphones = scene.microphone_positions()
        for noise in scene.noises:
            response = None if noise.position is None else self._noise_responses[noise.position]
            sound = make_noise(noise, microphones, response, voices, clean.shape[1], scene.rate, rng)
            mixture += sound * np.sqrt(power / 10 ** (noise.snr / 10))
        return mixture


def _active_spans(source: Source, n_samples: int, rate: int) -> list[range]:
    """The samples during which a source plays."""
    if source.active is None:
        return [range(n_samples)]
    return [range(n_samples)[round(start * rate) : round(end * rate)] for start, end in source.active]


def _schedule(signal: Real, spans: list[range], n_samples: int, fade: int) -> Real:
    """Each span resumes the signal where the last one stopped. Fades keep the cuts from clicking."""
    played = np.zeros(n_samples)
    for span in spans:
        piece, signal = signal[: len(span)], signal[len(span) :]
        from_edge = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1]) + 1
        played[span.start : span.start + len(piece)] = piece * np.minimum(from_edge / fade, 1)
    return played


def _distinct(path: Real) -> tuple[Real, Indices]:
    """Its places in the order in which they are first reached, and the place of each of its points."""
    places: dict[tuple[float, ...], int] = {}
    points = [places.setdefault(tuple(point), len(places)) for point in path.tolist()]
    return np.array(list(places)), np.array(points)


def _propagate(signal: Real, responses: Real, points: Indices, moments: Real) -> Real:
    """(channels, samples). What a moving source emits is cross-faded between the points of its path."""
    n_samples, n_points, (_, n_channels, n_taps) = len(signal), len(points), responses.shape
    knots = moments * n_samples
    edges = [0, *np.ceil(knots[:-1]).astype(int), n_samples, n_samples]
    image = np.zeros((n_channels, n_samples + n_taps))
    for point, place in enumerate(points):
        start, stop = edges[point], edges[point + 2]
        if stop > start:
            share = np.interp(np.arange(start, stop), knots, np.arange(n_points) == point)
            emitted = share * signal[start:stop]
            image[:, start : stop + n_taps - 1] += oaconvolve(emitted[None], responses[place], axes=1)
    return image[:, :n_samples]
