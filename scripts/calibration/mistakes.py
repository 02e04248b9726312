"""More results for the price of one: a run's tracks made better, or mixed up as a method might."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter, oaconvolve

from bss_cli.arrays import Real, f32
from scripts.calibration.runs import Run
from scripts.calibration.sounds import RATE

_SOUND_DB = 6  # Of the worst talker. A worse run has mistakes enough.


def mistakes(run: Run, rng: np.random.Generator) -> Iterator[Run]:
    """Of the run by the method that suits the scene."""
    take, (sdr, outputs) = run.take, run.scores()
    if run.at_own_microphones:
        bleed = take.mixture[:, None] - run.images
        yield run._replace(name="as recorded", images=run.images + bleed)
        yield run._replace(name="more bleed", images=run.images + f32(rng.uniform(0.1, 0.6)) * bleed)
        return
    if take.kind == "close":
        return
    true = take.images[:, :1]
    noise, presence = take.mixture[:1] - true.sum(axis=0), _presence(true)
    plain = presence * (0.4 * noise + 0.08 * (true.sum(axis=0) - true))  # Stands in where the run has failed.
    errors = np.where((sdr > _SOUND_DB)[:, None, None], run.images[outputs, :1] - true, plain)
    tracks = true + f32(rng.uniform(0.4, 1)) * errors
    plain_ones = {
        "noisy": tracks + f32(rng.uniform(0.2, 1)) * noise * presence,
        "as recorded": take.mixture[None, :1],
        "bleed": tracks + f32(rng.uniform(0.15, 0.55) ** 2) * (np.roll(tracks, 1, axis=0) - tracks),
        "better": true + errors / 2,
        "noise in a track": np.concatenate([tracks, f32(rng.uniform(0.5, 1)) * noise[None]]),
    }
    made = {
        name: plain_ones[name] for name in rng.permutation(list(plain_ones))[: 1 + (take.kind == "noise")]
    }
    if len(true) > 1:
        for index in rng.permutation(len(_MIX_UPS))[: 3 if take.kind == "meeting" else 1]:
            made[_MIX_UPS[index].__name__.strip("_")] = _MIX_UPS[index](rng.permutation(tracks), rng)
    for name, images in made.items():
        yield Run(take, name, np.broadcast_to(images.astype(f32), (len(images), *take.mixture.shape)))
    if take.kind != "music" and rng.random() < 0.5:
        knocks = _knocks(take.mixture.shape, rng) * take.mixture.std()
        tracks[0] += knocks[0]
        yield Run(
            take._replace(mixture=take.mixture + knocks),
            "knocks",
            np.broadcast_to(tracks.astype(f32), take.images.shape),
        )


def _knocks(shape: tuple[int, ...], rng: np.random.Generator) -> Real:
    """From one place, about one in two seconds."""
    count, n_samples = shape
    strikes = np.bincount(rng.integers(n_samples, size=n_samples // (2 * RATE)), minlength=n_samples)
    ringing = lfilter([1], [1, -np.exp(-1 / (rng.uniform(0.01, 0.1) * RATE))], strikes)
    sound = lfilter([1], [1, -rng.uniform(-0.3, 0.95)], ringing * rng.standard_normal(n_samples))
    responses = rng.standard_normal((count, RATE // 4)) * np.exp(
        -np.arange(RATE // 4) / rng.uniform(100, 800)
    )
    heard = oaconvolve(sound[None], responses, axes=1)[:, :n_samples]
    return (10 ** rng.uniform(-0.9, 0) * heard / heard.std()).astype(f32)


def _presence(tracks: Real) -> Real:
    """Each one's share of each moment."""
    level = np.abs(uniform_filter1d(tracks**2, RATE // 2, axis=-1)) + 1e-4 * np.mean(tracks**2)
    return level / level.sum(axis=0)


def _some_time(track: Real, rng: np.random.Generator) -> Real:
    """1 for some of a track's turns: those from some point on, or one now and then."""
    steps = np.square(track[0, : track.shape[1] // RATE * RATE]).reshape(-1, RATE // 10).sum(axis=1)
    turn = np.cumsum(np.diff((uniform_filter1d(steps, 5) > 0.02 * steps.mean()).astype(int), prepend=0) > 0)
    if rng.random() < 0.6 or turn[-1] < 4:
        chosen = np.cumsum(steps) > rng.uniform(0.3, 0.75) * steps.sum()
        chosen = turn > turn[chosen.argmax()] if 0 < turn[chosen.argmax()] < turn[-1] else chosen
    else:
        chosen = rng.permutation(turn[-1] + 1)[turn] < 0.45 * turn[-1]
    return uniform_filter1d(
        np.pad(chosen.repeat(RATE // 10), (0, RATE), "edge")[: track.shape[1]] * f32(1), 320
    )


def _merged(tracks: Real, _: np.random.Generator) -> Real:
    return np.concatenate([tracks[:1] + tracks[1:2], tracks[2:]])


def _split(tracks: Real, rng: np.random.Generator) -> Real:
    part = tracks[:1] * _some_time(tracks[0], rng)
    return np.concatenate([tracks[:1] - part, tracks[1:], part])


def _swapped(tracks: Real, rng: np.random.Generator) -> Real:
    is_late = np.arange(tracks.shape[-1]) > rng.uniform(0.35, 0.65) * tracks.shape[-1]
    return np.concatenate([np.where(is_late, tracks[1::-1], tracks[:2]), tracks[2:]])


def _strayed(tracks: Real, rng: np.random.Generator) -> Real:
    part = tracks[:1] * _some_time(tracks[0], rng)
    return np.concatenate([tracks[:1] - part, tracks[1:2] + part, tracks[2:]])


def _dropped(tracks: Real, rng: np.random.Generator) -> Real:
    if rng.random() < 0.5:
        return tracks[1:]
    return np.concatenate([tracks[:1] * (1 - _some_time(tracks[0], rng)), tracks[1:]])


_MIX_UPS: list[Callable[[Real, np.random.Generator], Real]] = [_merged, _split, _swapped, _strayed, _dropped]
