"""Taking late reverberation out of a stream, at no cost in latency.

A frame's echo is predicted from frames that ended before it began. So it is known before the frame has
arrived, and can be subtracted from the samples as they come. The lessons keep the predictor's sums.
"""

from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Flags, Real, f32
from bss_cli.config import Fraction, NonNegative, Positive, Settings
from bss_cli.core.live import Feed, Lessons, LessonSettings, Milliseconds, Recent, Seconds
from bss_cli.dsp import prediction_kernels as kernels
from bss_cli.dsp.prediction import Prediction
from bss_cli.dsp.sliding import Framing, OverlapAdd, Past
from bss_cli.dsp.stft import fast_length
from bss_cli.runtime.lanes import NARROW_COMPLEX, NARROW_REAL, Blocks, from_blocks, to_blocks, zeros

_HOPS_PER_FRAME = 3
_RIDGE = 1  # The inverse prior variance of a coefficient. The first seconds would teach huge ones.
_LESSONS = LessonSettings(every_seconds=1, reach_seconds=2)


class DryingSettings(Settings, frozen=True):
    kept_ms: Milliseconds
    coefficients: Annotated[int, msgspec.Meta(ge=1, le=256)]
    memory_seconds: Seconds
    floor: Positive
    smoothing: Fraction
    caution: NonNegative


class Dryer:
    def __init__(self, feed: Feed, main: Framing, settings: DryingSettings) -> None:
        hop = fast_length(round(settings.kept_ms / 1000 * feed.rate / _HOPS_PER_FRAME))
        self._framing = framing = Framing(_HOPS_PER_FRAME * hop, _HOPS_PER_FRAME * hop, hop, feed.rate)
        self._n_bins = len(framing.frequencies(feed.bandwidth))
        taps = max(round(settings.coefficients / feed.n_channels), 1)
        prediction = Prediction(
            taps, _HOPS_PER_FRAME, 1, settings.floor, settings.smoothing, settings.caution
        )
        learner = _Learner(framing, self._n_bins, prediction, settings.memory_seconds)
        self._lessons = Lessons(feed, main, _LESSONS, learner.learn)
        self._predictors: list[Blocks] | None = None
        self._alive = np.ones(feed.n_channels, bool)
        self._past = Past((feed.n_channels,), framing.length + hop + main.hop)
        self._history = self._blocks(np.zeros((self._n_bins, taps * feed.n_channels)))
        self._sum = OverlapAdd(feed.n_channels, framing.span, hop)
        self._echo = np.zeros((feed.n_channels, hop), f32)  # Of the samples that are to come.

    def dry(self, block: Real, alive: Flags) -> Real:
        self._predictors = self._lessons.hear(block, alive) or self._predictors
        hop, n_before = self._framing.hop, self._past.n_seen
        self._past.add(block)
        echoes = [self._echo]
        for end in range(n_before + hop - n_before % hop, self._past.n_seen + 1, hop):
            frame = self._past.latest(self._framing.length + self._past.n_seen - end)[
                :, : self._framing.length
            ]
            echoes.append(self._next_echo(frame))
        echo, self._echo = np.hsplit(np.hstack(echoes), [block.shape[1]])
        return (block - echo) * block.any(axis=1, keepdims=True)  # No echo is predicted into digital silence.

    def _next_echo(self, frame: Real) -> Real:
        framing, step = self._framing, len(frame)
        latest = self._blocks(framing.analyse(frame)[: self._n_bins])
        self._history[:, :-step] = self._history[:, step:]
        self._history[:, -step:] = latest
        errors, nothing = zeros((len(latest), 1, step), NARROW_COMPLEX), zeros((1, step), NARROW_COMPLEX)
        power = zeros((1,), NARROW_REAL)
        for history, predictor, error in zip(self._history, self._predictors or [], errors, strict=False):
            kernels.subtract(history, step, len(history), nothing, predictor, error, power)
        return self._sum.add(framing.synthesise(-from_blocks(errors[:, 0], self._n_bins).T))

    @staticmethod
    def _blocks(spectra: np.ndarray) -> Blocks:
        return to_blocks(spectra, NARROW_COMPLEX)


class _Learner:
    def __init__(self, framing: Framing, n_bins: int, prediction: Prediction, memory: float) -> None:
        self._framing, self._n_bins, self._prediction, self._memory = framing, n_bins, prediction, memory
        self._sums: list[Blocks] = []
        self._predictors: list[Blocks] = []
        self._n_frames, self._level = 0.0, np.zeros(1, f32)

    def learn(self, recent: Recent) -> list[Blocks]:
        framing, prediction = self._framing, self._prediction
        n_new = framing.hops_in(recent.new_seconds)
        n_frames = n_new + prediction.taps + prediction.delay - 1
        audio = recent.problem.audio[:, -(n_frames * framing.hop + framing.delay) :]
        audio = np.pad(audio, ((0, 0), (n_frames * framing.hop + framing.delay - audio.shape[1], 0)))
        frames = framing.analyse_all(audio, self._n_bins, framing.hop)[0]
        blocks, kept = to_blocks(frames.mT, NARROW_COMPLEX), f32(np.exp(-recent.new_seconds / self._memory))
        self._n_frames = float(kept) * self._n_frames + n_new
        level = to_blocks(np.mean(np.abs(frames) ** 2, axis=(1, 2)), NARROW_REAL)["real"]
        self._level = self._level + (level - self._level) * f32(n_new / self._n_frames)

        sums, predictors, inputs = [], [], np.arange(prediction.taps * len(audio))
        for k, history in enumerate(blocks):
            before = self._predictors[k] if self._predictors else None
            found = prediction.sums(history[-n_new:], history.ravel(), before, self._level[k])
            if self._sums:
                found.view(f32)[:] += kept * self._sums[k].view(f32)
            sums.append(found)
            found = found.copy()
            found["real"][inputs, inputs] += f32(_RIDGE)
            predictors.append(prediction.solved(found, len(audio), self._n_frames, len(audio)))
        self._sums, self._predictors = sums, predictors
        return predictors
