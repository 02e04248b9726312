"""Learning each talker's place in the scene from their turns, and filtering by it."""

import msgspec
import numpy as np

from bss_cli.analysis.noise_floor import background_rise, quiet_points
from bss_cli.analysis.talkers import blocks_of
from bss_cli.arrays import Flags, Indices, Real, f32
from bss_cli.config import Count, Settings
from bss_cli.core.problem import Problem, Whole
from bss_cli.dsp.stft import MIN_WINDOW, Stft, StftSettings
from bss_cli.models.gaussians import Gaussians, mean_eigenvalues, mix_covariances, normalised
from bss_cli.models.scene import Prior, Scene, first_covariances
from bss_cli.runtime.lanes import COMPLEX, zeros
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
    problem: Problem, whole: Whole, settings: VoiceSettings, turns: Turns, n_places: int, n_heard: int
) -> Scene:
    """In each block, start from the frames that each place has alone, then run EM.

    Each block's covariances count as much as the frames behind them. The window suits `n_heard` samples.
    """
    window = _window(settings.stft, n_heard, problem.rate)
    scene, heard = Scene.unlearnt(problem, window, _PRIOR)
    n_earlier = np.zeros(n_places + 1)
    pooled = zeros((len(scene.basis.forward), n_places + 1, *2 * scene.basis.forward.shape[1:2]), COMPLEX)
    for block in blocks_of(whole, problem.rate):
        if block.n_samples != problem.n_samples or problem.is_spliced:
            heard = scene.hear(block)
        places, talking = _talking(turns.shifted(-block.first_sample / problem.rate), heard.stft, n_places)
        classes = np.append(places, n_places)
        weights = (talking * np.where(talking.sum(axis=0) == 1, 1, _OVERLAP_WEIGHT)).astype(f32)
        n_frames = np.append(weights.sum(axis=1), heard.power.any(axis=1).sum()) + 1e-6
        n_earlier[classes] += n_frames
        share = n_frames / n_earlier[classes]
        earlier = 1 - share, pooled.take(classes, axis=1)

        quiet = quiet_points(heard.power, _QUIET_SHARE)
        first = first_covariances(heard, weights[..., None], quiet, _NOISE_LOADING)
        heard.covariances = mix_covariances((share, first), earlier)
        scene.fit(
            heard,
            _equal_shares(talking),
            talking,
            settings.learning_iterations,
            learn=True,
            level=_background(heard),
        )
        heard.covariances[:, :-1] = normalised(heard.covariances)[:, :-1]
        pooled[:, classes] = mix_covariances((share, heard.covariances), earlier)
        problem.progress(block.first_sample + block.n_samples, whole.n_samples)
    if (unheard := np.flatnonzero(n_earlier == 0)).size:
        pooled[:, unheard] = normalised(pooled.take(unheard, axis=1))
    return scene.with_covariances(pooled)


def filter_turns(
    scene: Scene, block: Problem, turns: Turns, owners: Indices, n_tracks: int, iterations: int
) -> Real:
    """For each track, the images of the places that it owns. A place sounds only in its `turns`."""
    places, talking = _talking(turns, block.stft(scene.stft), scene.n_places)
    scene = scene.of_places(places)
    heard = scene.hear(block)
    scene.fit(heard, _equal_shares(talking), talking, iterations, level=_background(heard))
    return heard.images(n_tracks, owners=owners[places])


def _background(heard: Gaussians) -> Real:
    """(frames, 1): its level against the one that was learnt."""
    stft, n_bins = heard.stft, len(heard.stft.frequencies)
    usual = mean_eigenvalues(heard.covariances)[-1, :n_bins, None]
    return background_rise(heard.power.T[:n_bins], usual, stft.hop / stft.rate)[:, None]


def _window(wanted: StftSettings, n_samples: int, rate: int) -> StftSettings:
    length, _ = wanted.in_samples(rate)
    if length <= n_samples / _LEAST_WINDOWS:
        return wanted
    shorter = max(length >> int(np.ceil(np.log2(_LEAST_WINDOWS * length / n_samples))), MIN_WINDOW)
    return msgspec.structs.replace(wanted, length=shorter, hop="50%")


def _talking(turns: Turns, stft: Stft, n_places: int) -> tuple[Indices, Flags]:
    """The places that sound at all, or else the first, and the frames in which they do."""
    margin = _TAIL_SECONDS / 2 + _REACH * stft.length / stft.rate
    talking = turns.shifted(_TAIL_SECONDS / 2).active(stft.times, n_places, margin)
    places = np.flatnonzero(talking.any(axis=1)) if talking.any() else np.arange(1)
    return places, talking[places]


def _equal_shares(talking: Flags) -> Real:
    return (talking / np.maximum(talking.sum(axis=0), 1)).astype(f32)[..., None]
