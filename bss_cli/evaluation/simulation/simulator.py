"""Playing dry sources in a scene."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import oaconvolve

from bss_cli.arrays import Real
from bss_cli.errors import BssError
from bss_cli.evaluation.simulation.acoustics import impulse_responses
from bss_cli.evaluation.simulation.scene import Scene, Source

PEAK = 0.9
FADE_SECONDS = 0.01


@dataclass(frozen=True)
class Recording:
    mixture: Real  # (channels, samples): the sum of the images, plus noise.
    images: Real  # (sources, channels, samples)
    dry: Real  # (sources, samples), as played.
    filters: list[Real] | None  # (channels, taps) from each dry source to its image, unless any moves.


class Simulator:
    """A scene with its impulse responses, which all its recordings share."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        microphones = scene.microphone_positions()
        self._moments, paths = zip(*map(scene.trajectory, scene.sources), strict=True)
        self._responses = [impulse_responses(scene.room, microphones, path, scene.rate) for path in paths]

    def record(self, signals: Sequence[Real], rng: np.random.Generator) -> Recording:
        """Play one mono signal, at the scene's rate, from each source.

        While they are active, sources at the same `level` are equally loud at the microphones.
        """
        scene = self.scene
        n_samples = self.n_samples(signals)
        dry = np.zeros((len(signals), n_samples))
        images = np.zeros((len(signals), self._responses[0].shape[1], n_samples))
        for k, (source, signal) in enumerate(zip(scene.sources, signals, strict=True)):
            spans = active_spans(source, n_samples, scene.rate)
            dry[k] = _schedule(signal, spans, n_samples, round(FADE_SECONDS * scene.rate))
            images[k] = _propagate(dry[k], self._responses[k], self._moments[k])
            if not dry[k].any():
                raise BssError(f"source {k + 1} stays silent. Check its dry file and its active spans.")
            power = np.sum(images[k] ** 2) / sum(map(len, spans))
            gain = 10 ** (source.level / 20) / np.sqrt(power)
            dry[k] *= gain
            images[k] *= gain

        mixture = images.sum(axis=0)
        if scene.snr is not None:
            mixture += rng.standard_normal(mixture.shape) * np.sqrt(
                np.mean(mixture**2) / 10 ** (scene.snr / 10)
            )

        wet_gain = PEAK / max(np.abs(mixture).max(), np.abs(images).max())
        dry_gain = PEAK / np.abs(dry).max()
        fixed = all(len(responses) == 1 for responses in self._responses)
        filters = [responses[0] * (wet_gain / dry_gain) for responses in self._responses] if fixed else None
        return Recording(mixture * wet_gain, images * wet_gain, dry * dry_gain, filters)

    def n_samples(self, signals: Sequence[Real]) -> int:
        """The scene's length, or else the shortest signal's."""
        return round(self.scene.seconds * self.scene.rate) if self.scene.seconds else min(map(len, signals))


def active_spans(source: Source, n_samples: int, rate: int) -> list[range]:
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


def _propagate(signal: Real, responses: Real, moments: Real) -> Real:
    """(channels, samples). What a moving source emits is cross-faded between the points of its path."""
    n_samples, (n_points, n_channels, n_taps) = len(signal), responses.shape
    knots = moments * n_samples
    edges = [0, *np.ceil(knots[:-1]).astype(int), n_samples, n_samples]
    image = np.zeros((n_channels, n_samples + n_taps))
    for point, response in enumerate(responses):
        start, stop = edges[point], edges[point + 2]
        if stop > start:
            share = np.interp(np.arange(start, stop), knots, np.arange(n_points) == point)
            emitted = share * signal[start:stop]
            image[:, start : stop + n_taps - 1] += oaconvolve(emitted[None], response, axes=1)
    return image[:, :n_samples]
