"""Running a method on audio that fits in memory, whatever its level, silences and bandwidth."""

import dataclasses

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.errors import BssError
from bss_cli.methods import registry
from bss_cli.methods.denoising import after_denoising, run_in_noise
from bss_cli.methods.rates import solve_at, working_rate
from bss_cli.models.undivided import Undivided

_KEPT_SILENCE_SECONDS = 0.5  # On each side of a cut, for what a window or a filter spreads there.


def separate_clip(problem: Problem, stage: Stage) -> Estimate:
    """Run `stage` at unit level and without long digital silences, which would skew its statistics."""
    is_undivided = 1 in (problem.n_sources, problem.n_channels) and problem.filters is None
    if is_undivided and not problem.denoise:
        return _undivided(problem)
    if not problem.audio.any():
        width = 1 if registry.is_at_own_microphones(stage) else problem.n_channels
        images = np.zeros((problem.n_sources, width, problem.n_samples), np.float32)
        return Estimate(images, dry=None if problem.filters is None else images[:, 0])

    kept = _outside_silences(problem.audio, round(_KEPT_SILENCE_SECONDS * problem.rate))
    energy = np.einsum("ct,ct", problem.audio, problem.audio, dtype=float)
    level = np.float32(np.sqrt(energy / (len(kept) * problem.n_channels)))
    whole, rate = len(kept) == problem.n_samples, working_rate(problem, stage)

    def shorten(signal: Real) -> Real:
        return (signal if whole else np.take(signal, kept, axis=-1)) / level

    def lengthen(signal: Real) -> Real:
        check_finite(signal, stage["method"])
        if whole:  # A resampled signal is large, and belongs to no plug-in.
            return np.multiply(level, signal, out=signal if rate < problem.rate else None)
        full = np.zeros((*signal.shape[:-1], problem.n_samples), np.float32)
        full[..., kept] = level * signal
        return full

    def solve(clip: Problem) -> Estimate:
        is_own_denoiser = registry.traits_of(stage).is_denoiser and clip.n_sources == 1
        if is_undivided and not is_own_denoiser:
            return after_denoising(clip, _undivided)
        return run_in_noise(clip, stage)

    references = None if problem.references is None else shorten(problem.references)
    estimate = solve_at(rate, problem.with_same_sound(shorten(problem.audio), references=references), solve)
    estimate = estimate.map_signals(lengthen).retimed(
        lambda times: times + _cut_before(times, kept, problem.rate)
    )
    return dataclasses.replace(estimate, model=estimate.model and estimate.model.scaled(float(level)))


def _undivided(problem: Problem) -> Estimate:
    return Undivided(problem.n_sources).apply(problem)


def check_finite(result: Real, method: str) -> None:
    if not np.isfinite(result).all():
        raise BssError(f"{method} diverged. Try its default settings, or another method.")


def _outside_silences(audio: Real, margin: int) -> Indices:
    """The samples within `margin` of a sound."""
    sounding = np.count_nonzero(audio, axis=0) > 0
    if np.count_nonzero(~sounding) <= margin:
        return np.arange(len(sounding))
    heard = np.cumsum(np.pad(sounding, (margin + 1, margin)))
    return np.flatnonzero(heard[2 * margin + 1 :] > heard[: len(sounding)])


def _cut_before(seconds: Real, kept: Indices, rate: int) -> Real:
    positions = np.clip((seconds * rate).astype(int), 0, len(kept) - 1)
    return (kept[positions] - positions) / rate
