"""Taking late reverberation out of a recording, before any method sees it."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording, spool
from bss_cli.config import Fraction, NonNegative, Positive, PositiveCount, Settings
from bss_cli.dsp.prediction import Prediction
from bss_cli.dsp.runs import drop_short
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.errors import UnsuitableError
from bss_cli.methods.estimate import Estimate
from bss_cli.parallel import Workers
from bss_cli.separation.blocks import cross_fade, overlapping_blocks

_FRAMES_PER_COEFFICIENT = 8  # With fewer, a predictor learns the sound and not the room.
_MOST_SAMPLES = 12_000_000  # In a block, over all channels. Its spectrogram takes 200 MB.


class ReverberationSettings(Settings, frozen=True):
    stft: StftSettings
    delay: PositiveCount
    coefficients: Annotated[int, msgspec.Meta(ge=1, le=512)]
    iterations: PositiveCount
    floor: Positive
    smoothing: Fraction
    caution: NonNegative
    block_seconds: Annotated[float, msgspec.Meta(ge=4)]

    def transform(self, n_samples: int, rate: int, workers: Workers) -> Stft:
        return Stft(*self.stft.in_samples(rate), n_samples, rate, self.stft.window, workers=workers)

    def prediction(self, n_channels: int, stft: Stft) -> Prediction:
        """With as many taps as the coefficients allow, and as the frames can teach."""
        affordable = stft.n_frames // (_FRAMES_PER_COEFFICIENT * n_channels)
        if not affordable:
            needed = _FRAMES_PER_COEFFICIENT * n_channels * stft.hop / stft.rate
            raise UnsuitableError(
                f"{stft.n_samples / stft.rate:.2f} s is too short to learn the reverberation of {n_channels} "
                f"channels. Give at least {needed:.2f} s, or drop --dereverb."
            )
        taps = min(max(round(self.coefficients / n_channels), 1), affordable)
        return Prediction(taps, self.delay, self.iterations, self.floor, self.smoothing, self.caution)


def without_reverberation(
    recording: Recording, settings: ReverberationSettings, workers: Workers, stack: ExitStack
) -> Recording:
    """Held until `stack` closes. Each block has its own predictor, which follows whoever is speaking."""
    size = min(round(settings.block_seconds * recording.rate), _MOST_SAMPLES // recording.n_channels)
    blocks = overlapping_blocks(recording.n_samples, size) if recording.n_samples > size else []
    blocks = blocks or [slice(0, recording.n_samples)]

    def dry_blocks() -> Iterator[Estimate]:
        for block in blocks:
            yield Estimate(_predicted_out(recording.read(block), recording.rate, settings, workers)[None])

    return spool((piece.images[0] for piece in cross_fade(blocks, dry_blocks())), recording.rate, stack)


def _predicted_out(audio: Real, rate: int, settings: ReverberationSettings, workers: Workers) -> Real:
    stft = settings.transform(audio.shape[1], rate, workers)
    spectra = stft.analyse(audio)
    settings.prediction(len(audio), stft).subtract(spectra, spectra, workers)
    # An echo that digital silence cuts off must not be predicted into it.
    silent = drop_short(np.count_nonzero(audio, axis=0) == 0, stft.hop)
    return stft.synthesise(spectra) * ~silent
