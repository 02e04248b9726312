"""Learning each talker's place in the scene from their turns, and filtering by it."""

import msgspec
import numpy as np

from bss_cli.analysis.noise_floor import quiet_points
from bss_cli.analysis.talkers import blocks_of
from bss_cli.arrays import Flags, Real, f32
from bss_cli.config import Count, Settings
from bss_cli.core.problem import Problem, Whole
from bss_cli.dsp.stft import MIN_WINDOW, Stft, StftSettings
from bss_cli.models.gaussians import mix_covariances, normalised
from bss_cli.models.scene import Prior, Scene, first_covariances
from bss_cli.runtime.lanes import Blocks
from bss_cli.turns import Turns

_LEAST_WINDOWS = 24  # In the recording. Fewer could not show the covariances.
_TAIL_SECONDS = 0.35  # For which a turn's echoes still matter to the others.
_REACH = 0.3  # Of a window, on each side of its centre: beyond that it barely hears a turn.
_OVERLAP_WEIGHT = 0.02  # Of a frame that a talker shares, against one alone, in the first covariances.
_NOISE_LOADING = 0.1  # Few frames are quiet, so the noise's first covariance is rough.
_QUIET_SHARE = 0.05
_PRIOR = Prior(smoothing_bins=2, frees_last_step=True)


class VoiceSettings(Settings, frozen=True):
    stft: StftSettings
    learning_iterations: Count
    iterations: Count


def learn_scene(
    problem: Problem, whole: Whole, settings: VoiceSettings, turns: Turns, n_places: int
) -> Scene:
    """In each block, start from the frames that each place has alone, then run EM.

    Each block's covariances count as much as the frames behind them.
    """
    scene, heard = Scene.unlearnt(problem, _window(settings.stft, whole.n_samples, problem.rate), _PRIOR)
    n_earlier = np.zeros(n_places + 1)
    for block in blocks_of(whole, problem.rate):
        if block.n_samples != problem.n_samples or problem.is_spliced:
            heard = scene.hear(block)
        talking = _talking(turns.shifted(-block.first_sample / problem.rate), heard.stft, n_places)
        weights = (talking * np.where(talking.sum(axis=0) == 1, 1, _OVERLAP_WEIGHT)).astype(f32)
        n_frames = np.append(weights.sum(axis=1), heard.power.any(axis=1).sum()) + 1e-6
        n_earlier += n_frames

        quiet = quiet_points(heard.power, _QUIET_SHARE)
        first = first_covariances(heard, weights[..., None], quiet, _NOISE_LOADING)
        heard.covariances = _pooled(scene, first, n_frames / n_earlier)
        scene.fit(heard, _equal_shares(talking), talking, settings.learning_iterations, learn=True)
        heard.covariances[:, :-1] = normalised(heard.covariances)[:, :-1]
        scene = scene.with_covariances(_pooled(scene, heard.covariances, n_frames / n_earlier))
        problem.progress(block.first_sample + block.n_samples, whole.n_samples)
    return scene


def filter_turns(scene: Scene, block: Problem, turns: Turns, iterations: int) -> Real:
    """The image of each place, which sounds only in its `turns`."""
    heard = scene.hear(block)
    talking = _talking(turns, heard.stft, scene.n_places)
    scene.fit(heard, _equal_shares(talking), talking, iterations)
    return heard.images(scene.n_places)


def _window(wanted: StftSettings, n_samples: int, rate: int) -> StftSettings:
    length, _ = wanted.in_samples(rate)
    if length <= n_samples / _LEAST_WINDOWS:
        return wanted
    shorter = max(length >> int(np.ceil(np.log2(_LEAST_WINDOWS * length / n_samples))), MIN_WINDOW)
    return msgspec.structs.replace(wanted, length=shorter, hop="50%")


def _talking(turns: Turns, stft: Stft, n_places: int) -> Flags:
    margin = _TAIL_SECONDS / 2 + _REACH * stft.length / stft.rate
    return turns.shifted(_TAIL_SECONDS / 2).active(stft.times, n_places, margin)


def _equal_shares(talking: Flags) -> Real:
    return (talking / np.maximum(talking.sum(axis=0), 1)).astype(f32)[..., None]


def _pooled(scene: Scene, covariances: Blocks, share: Real) -> Blocks:
    if scene.covariances is None:
        return covariances
    return mix_covariances((share, covariances), (1 - share, scene.covariances))
