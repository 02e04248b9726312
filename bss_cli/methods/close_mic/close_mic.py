"""`close-mic`: cancel the bleed with linear filters, then turn down what they leave.

Cancelling subtracts only what the other sources predict, so it leaves a microphone's own source as it was.
The mask that follows has little left to do while that source sounds, and closes when it is silent.
"""

import dataclasses

import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import Positive
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem, Scene, Whole, ignore
from bss_cli.dsp.masks import apply_masks, image_powers, shares
from bss_cli.dsp.stft import Stft
from bss_cli.methods.close_mic.canceller import CancellerSettings, cancel
from bss_cli.methods.close_mic.mask import MaskSettings, mask_leftovers
from bss_cli.methods.close_mic.microphones import compare_microphones
from bss_cli.methods.close_mic.stretches import Stretches

_MAX_SAMPLES = 20_000_000  # In a stretch, over all channels: 100 s of four at 48 kHz, in under 1 GiB.


class Config(MethodConfig, frozen=True):
    canceller: CancellerSettings
    mask: MaskSettings
    stretch_seconds: Positive
    images: bool


def separate(problem: Problem, config: Config) -> Estimate:
    microphones = compare_microphones(problem)
    if not microphones.hear_several_sources:
        problem.warn(
            "the levels hardly change from one microphone to another, so at most one source has its own. "
            "For microphones that stand together, use --method auto."
        )
    gains, rivals = microphones.gains, microphones.rivals
    # Full images have room for a microphone's noise in the other sources, so its own source is spared.
    levelled = dataclasses.replace(
        problem, audio=problem.audio / gains, denoise=problem.denoise or config.images
    )
    tracks, bleed = cancel(levelled, rivals, config.canceller, keep_bleed=config.images)
    voices = gains * mask_leftovers(levelled, tracks, rivals, config.mask)
    if bleed is None:
        return Estimate(voices[:, None], config.canceller.iterations)
    bleed *= gains
    images = _full_images(problem, voices, bleed, problem.stft(config.mask.stft))
    return Estimate(images, config.canceller.iterations)


def learn(problem: Problem, whole: Whole, config: Config) -> Scene:
    """A block is too short to hear everyone in, so a long recording is solved in longer stretches."""
    n_signals = problem.n_channels * (1 + config.images * problem.n_channels // 2)
    length = min(round(config.stretch_seconds * problem.rate), _MAX_SAMPLES // n_signals)
    # One stretch of many may well be a monologue, which is nothing to warn of.
    warn = problem.warn if whole.n_samples <= length else ignore
    return Stretches(
        whole, problem.n_channels, length, lambda part: separate(dataclasses.replace(part, warn=warn), config)
    )


def _full_images(problem: Problem, voices: Real, bleed: Real, stft: Stft) -> Real:
    """Fill `bleed` in with each source at its own microphone and, unless it is noise, with all the rest."""
    for channel, voice in enumerate(voices):
        bleed[channel, channel] = voice
        if not problem.denoise:
            others = np.delete(np.arange(len(voices)), channel)
            masks = shares(image_powers(stft.analyse(bleed[others, channel, None])))
            rest = problem.audio[channel] - bleed[:, channel].sum(axis=0)
            bleed[others, channel] += stft.synthesise(apply_masks(masks, stft.analyse(rest[None])))[:, 0]
    return bleed
