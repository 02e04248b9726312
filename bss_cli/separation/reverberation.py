"""Taking late reverberation out, so that prediction and separation help each other.

Sources that sound together come apart better in a drier room, so the recording is treated first. Then each
source's own pauses show the echoes that are left in it. Talkers who take turns are separated first: the room
is what tells their seats apart, and one voice alone is far easier to predict.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Flags, Real
from bss_cli.audio.recording import Recording, spool
from bss_cli.config import Fraction, NonNegative, Positive, PositiveCount, Settings
from bss_cli.core.estimate import Estimate
from bss_cli.dsp.runs import drop_short
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.errors import UnsuitableError
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.blocks import cross_fade, overlapping_blocks

_FRAMES_PER_COEFFICIENT = 8  # With fewer, a predictor learns the sound and not the room.
_MOST_SAMPLES = 12_000_000  # In a block, over all channels. Its spectrogram takes 200 MB.


class Predictor(Settings, frozen=True):
    stft: StftSettings
    delay: PositiveCount
    coefficients: Annotated[int, msgspec.Meta(ge=1, le=512)]
    iterations: PositiveCount
    floor: Positive
    smoothing: Fraction
    caution: NonNegative

    def shortest_seconds(self, n_channels: int, rate: int) -> float:
        """That can teach one tap."""
        return _FRAMES_PER_COEFFICIENT * n_channels * self.stft.in_samples(rate)[1] / rate

    def subtract(self, targets: Real, audio: Real, rate: int, workers: Workers) -> None:
        """Take out of each of `targets` (targets, channels, samples) what the past of `audio` predicts."""
        from bss_cli.dsp.prediction import Prediction  # Checking a config must not load numba.

        stft = Stft(*self.stft.in_samples(rate), audio.shape[1], rate, self.stft.window, workers=workers)
        affordable = stft.n_frames // (_FRAMES_PER_COEFFICIENT * len(audio))
        taps = max(min(round(self.coefficients / len(audio)), affordable), 1)
        prediction = Prediction(taps, self.delay, self.iterations, self.floor, self.smoothing, self.caution)
        history = stft.analyse(audio)
        for target in (target for target in targets if target.any()):
            spectra = history if np.shares_memory(target, audio) else stft.analyse(target)
            prediction.subtract(spectra, history, workers)
            # An echo that digital silence cuts off must not be predicted into it.
            target[:] = stft.synthesise(spectra) * ~_silences(target, stft.hop)


class ReverberationSettings(Predictor, frozen=True):
    block_seconds: Annotated[float, msgspec.Meta(ge=4)]
    per_source: Predictor | None


def without_reverberation(
    recording: Recording, settings: ReverberationSettings, workers: Workers, stack: ExitStack
) -> Recording:
    """Held until `stack` closes. Each block has its own predictor, which follows whoever is speaking."""
    if recording.seconds < (needed := settings.shortest_seconds(recording.n_channels, recording.rate)):
        raise UnsuitableError(
            f"{recording.seconds:.2f} s is too short to learn the reverberation of {recording.n_channels} "
            f"channels. Give at least {needed:.2f} s, or drop --dereverb."
        )
    size = min(round(settings.block_seconds * recording.rate), _MOST_SAMPLES // recording.n_channels)
    blocks = overlapping_blocks(recording.n_samples, size) if recording.n_samples > size else []
    blocks = blocks or [slice(0, recording.n_samples)]

    def dry_blocks() -> Iterator[Estimate]:
        for block in blocks:
            audio = np.array(recording.read(block))
            settings.subtract(audio[None], audio, recording.rate, workers)
            yield Estimate(audio[None])

    return spool((piece.images[0] for piece in cross_fade(blocks, dry_blocks())), recording.rate, stack)


def drier_sources(
    estimate: Estimate, audio: Real, rate: int, predictor: Predictor, workers: Workers
) -> Estimate:
    """Take out of each source what the past of `audio`, the recording with its reverberation, predicts."""
    images = np.array(estimate.images)
    if audio.shape[1] >= predictor.shortest_seconds(len(audio), rate) * rate:
        predictor.subtract(images, audio, rate, workers)
    return replace(estimate, images=images)


def dry_voices(estimate: Estimate, rate: int, predictor: Predictor, workers: Workers) -> Estimate:
    """Take out of each source what its own past predicts. Its silences teach nothing, and are skipped."""
    images = np.array(estimate.images)
    for image in images:
        sounding = np.flatnonzero(~_silences(image, predictor.stft.in_samples(rate)[1]))
        if len(sounding) >= predictor.shortest_seconds(len(image), rate) * rate:
            voice = image.take(sounding, axis=1)
            predictor.subtract(voice[None], voice, rate, workers)
            image[:, sounding] = voice
    return replace(estimate, images=images)


def _silences(audio: Real, shortest: int) -> Flags:
    return drop_short(np.count_nonzero(audio, axis=0) == 0, shortest)
