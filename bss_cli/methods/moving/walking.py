"""Talkers who walk and talkers who sit, in one model.

Tracks give first masks. Each round then asks of every point who owns it, by its direction and by the rest of
the spectrogram, and turns the answer into images with a Wiener filter. The next round looks at those images
through another window, which shows mistakes that the last one could not.
"""

import dataclasses
from collections import deque
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.config import Fraction, PositiveCount, Settings
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem, ignore
from bss_cli.dsp.masks import apply_masks, share_residual
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.methods.moving.delays import Tracks, follow_sources
from bss_cli.methods.moving.direct_path import Onsets
from bss_cli.methods.moving.polarity import in_phase
from bss_cli.methods.moving.track_mask import cluster
from bss_cli.methods.moving.view import STILL, Round, View, Weights

# The first masks are those of track-mask with its defaults.
_FIRST_STFT = StftSettings("96ms", "25%", "hann")
_FIRST_ITERATIONS, _FIRST_COMPONENTS = 10, 6
_FIRST_CHANNELS = 4  # More cost much time and memory, and the rounds use them all anyway.


class Phase(Settings, frozen=True):
    windows: Annotated[list[StftSettings], msgspec.Meta(min_length=1)]
    passes: PositiveCount
    weights: Weights


class Config(MethodConfig, frozen=True):
    max_delay_ms: Annotated[float, msgspec.Meta(gt=0, le=12)]
    search: Phase
    settle: Phase
    blend: Fraction


def separate(problem: Problem, config: Config) -> Estimate:
    return in_phase(problem, config.max_delay_ms, lambda upright: _separate(upright, config))


def _separate(problem: Problem, config: Config) -> Estimate:
    tracks = follow_sources(problem, config.max_delay_ms)
    onsets = Onsets(problem, tracks)
    stft = problem.stft(_FIRST_STFT)
    first_masks = _first_masks(problem, stft, tracks)
    images = stft.synthesise(apply_masks(first_masks, stft.analyse(problem.audio)))

    phases = config.search, config.settle
    n_rounds = sum(phase.passes * len(phase.windows) for phase in phases)
    changes: list[float] = []
    for phase in phases:
        views = [View(problem, window, tracks, onsets) for window in phase.windows]
        last_pass: deque[Round] = deque(maxlen=len(views))
        for view in views * phase.passes:
            last_pass.append(view.improve(images, phase.weights))
            images = last_pass[-1].images
            changes.append(last_pass[-1].change)
            problem.progress(len(changes), n_rounds)
        images = np.mean([one.images for one in last_pass], axis=0)  # Each window errs in its own way.

    stillness = np.mean([one.stillness for one in last_pass], axis=0)
    fixed = np.delete(stillness > STILL, tracks.absent)
    if not fixed.any():
        # Nothing then anchors the rounds, and with few microphones they can drift from the first masks.
        first = stft.synthesise(apply_masks(first_masks, stft.analyse(images.sum(axis=0))))
        images += f32(config.blend / (problem.n_channels - 1)) * (first - images)
    if not problem.denoise:
        images = stft.synthesise(share_residual(stft.analyse(problem.audio), stft.analyse(images)))
    return Estimate(
        images,
        n_rounds,
        changes,
        {"n_fixed": int(fixed.sum()), "n_moving": int((~fixed).sum())},
        noise=problem.audio - images.sum(axis=0) if problem.denoise else None,
        tracks=tracks.reported(problem.n_samples / problem.rate),
        moving=True,
    )


def _first_masks(problem: Problem, stft: Stft, tracks: Tracks) -> Real:
    """(bins, sources, frames)"""
    mixture = stft.analyse(problem.audio)
    some = np.linspace(0, problem.n_channels - 1, min(problem.n_channels, _FIRST_CHANNELS), dtype=int)
    masks, _ = cluster(
        dataclasses.replace(problem, progress=ignore),
        stft,
        mixture[:, some],
        tracks._replace(delays=tracks.delays[:, some]),
        _FIRST_ITERATIONS,
        _FIRST_COMPONENTS,
    )
    return masks.swapaxes(0, 1)
