"""`close-mic`: cancel the bleed with linear filters, then turn down what they leave.

Cancelling subtracts only what the other sources predict, so it leaves a microphone's own source as it was.
The mask that follows has little left to do while that source sounds, and closes when it is silent.
"""

import dataclasses
from typing import Literal

import numpy as np

from bss_cli.analysis.gains import RATE, Assumed, Gains, follow_gains, narrow_band
from bss_cli.arrays import Real
from bss_cli.config import Positive
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Lesson, MethodConfig, Problem, Whole
from bss_cli.dsp.masks import apply_masks, image_powers, shares
from bss_cli.dsp.stft import Stft
from bss_cli.methods.close_mic.canceller import Cancelled, CancellerSettings, cancel
from bss_cli.methods.close_mic.fallback import find_failures
from bss_cli.methods.close_mic.findings import Findings, Shown
from bss_cli.methods.close_mic.gaps import Gaps, find_gaps
from bss_cli.methods.close_mic.links import Links, find_links
from bss_cli.methods.close_mic.mask import MaskSettings, mask_leftovers
from bss_cli.methods.close_mic.microphones import compare_microphones
from bss_cli.methods.close_mic.stretches import Stretches

_MAX_SAMPLES = 20_000_000  # In a stretch, over all channels: 100 s of four at 48 kHz, in under 1 GiB.


class Config(MethodConfig, frozen=True):
    gains: Assumed
    fallback: Literal["auto", "always", "never"]
    canceller: CancellerSettings
    mask: MaskSettings
    stretch_seconds: Positive
    images: bool


def separate(problem: Problem, config: Config) -> Estimate:
    return _solve(problem, problem.first_sample + problem.n_samples, Findings(problem.n_channels), config)


def learn(problem: Problem, whole: Whole, config: Config) -> Lesson:
    """A block is too short to hear everyone in, so a long recording is solved in longer stretches."""
    n_signals = problem.n_channels * (1 + config.images * problem.n_channels // 2)
    length = min(round(config.stretch_seconds * problem.rate), _MAX_SAMPLES // n_signals)
    findings = Findings(problem.n_channels)
    model = Stretches(whole, length, lambda part: _solve(part, whole.n_samples, findings, config))
    return Lesson(problem.n_channels, model)


def _solve(problem: Problem, n_in_all: int, findings: Findings, config: Config) -> Estimate:
    """A channel that shares no sound with another, as a remote guest's, is left as it is."""
    sound = narrow_band(problem.audio, problem.rate)
    links = find_links(sound)
    width = problem.n_channels if config.images else 1
    images = np.zeros((problem.n_channels, width, problem.n_samples), np.float32)
    every, used = np.arange(problem.n_channels), np.flatnonzero(links.shared)
    images[every, every if config.images else 0] = problem.audio
    if len(used):
        part = dataclasses.replace(problem, audio=problem.audio[used])
        cleaned, shown = _clean(part, sound[used], links.among(used), config)
        images[used[:, None], used if config.images else 0] = cleaned
        findings.stretches.append(shown._replace(channels=used))
    if problem.first_sample + problem.n_samples < n_in_all:
        return Estimate(images)
    return findings.told(Estimate(images, config.canceller.iterations), n_in_all / problem.rate, problem.warn)


def _clean(problem: Problem, sound: Real, links: Links, config: Config) -> tuple[Real, Shown]:
    """Divide each channel's gain out, cancel and mask, and put the gain back."""
    gaps = find_gaps(sound)
    assumed = "moving" if gaps.are_choppy and config.gains == "auto" else config.gains
    gains = follow_gains(sound, links.rivals, problem.workers, assumed)
    dies_at = problem.first_sample / problem.rate + gaps.deaths(sound, gains)
    scale = np.ones((problem.n_channels, 1), np.float32)
    if gains.move:  # A soft gate is a gain, and leaves no gap once that is divided out.
        scale = gains.per_sample(problem.n_samples, problem.rate)
        gaps = find_gaps(sound / gains.per_sample(sound.shape[1], RATE))
    microphones = compare_microphones(
        problem.about(gaps.without_dead(problem.audio, problem.rate) / scale), links.copies
    )
    together = not microphones.hear_several_sources and not gaps.are_turns
    scale *= microphones.gains
    rivals = microphones.rivals * links.rivals
    # Full images have room for a microphone's noise in the other sources, so its own source is spared.
    levelled = dataclasses.replace(
        problem, audio=problem.audio / scale, denoise=problem.denoise or config.images
    )
    tracks, bleed = _cancel_around(gaps, levelled, rivals, config)
    voices, fallback = _masked(levelled, tracks, rivals, gains, gaps, config)
    shown = Shown(np.arange(problem.n_channels), dies_at, fallback, gains.move, together)
    voices *= scale
    if bleed is None:
        return voices[:, None], shown
    bleed *= scale
    return _full_images(problem, voices, bleed, problem.stft(config.mask.stft)), shown


def _cancel_around(gaps: Gaps, problem: Problem, rivals: Real, config: Config) -> Cancelled:
    """Nothing is learnt from a gap, or taken out of it.

    A gate may leave few long frames whole, so a second pass has its gaps filled with what the first predicts.
    """
    cancelled = cancel(problem, rivals, gaps, config.canceller, keep_bleed=config.images)
    if not gaps.closed.any():
        return cancelled
    closed = gaps.per_sample(problem.n_samples, problem.rate)
    if gaps.are_choppy:
        filled = problem.about(problem.audio - closed * cancelled.tracks)
        cancelled = cancel(filled, rivals, None, config.canceller, keep_bleed=config.images)
    tracks, bleed = cancelled
    return Cancelled(
        tracks + closed * (problem.audio - tracks), None if bleed is None else bleed * (1 - closed)
    )


def _masked(
    problem: Problem, tracks: Real, rivals: Real, gains: Gains, gaps: Gaps, config: Config
) -> tuple[Real, Real]:
    """The voices, and the share of each that is taken from the uncancelled track."""
    if config.fallback == "always":
        return mask_leftovers(problem, None, rivals, gains, gaps, config.mask), np.ones(problem.n_channels)
    voices = mask_leftovers(problem, tracks, rivals, gains, gaps, config.mask)
    failed = find_failures(problem, tracks, rivals) if config.fallback == "auto" else None
    if failed is None:
        return voices, np.zeros(problem.n_channels)
    voices += failed * (mask_leftovers(problem, None, rivals, gains, gaps, config.mask) - voices)
    return voices, failed.mean(axis=1)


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
