"""Random scenes in which things happen: people move, noise comes and goes, and recorders ride their gain."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from bss_cli.arrays import Real
from bss_cli.evaluation.simulation.noise import make_noise
from bss_cli.evaluation.simulation.scene import Noise, Room
from scripts.calibration import sounds
from scripts.calibration.halls import Hall
from scripts.calibration.people import at_once, chat, people, wandering
from scripts.calibration.sounds import RATE

_KINDS = ("meeting", "noise", "close", "meeting", "seated", "noise", "walking")
_KINDS += ("meeting", "close", "noise", "seated", "meeting", "music", "noise")
_MEETINGS = ("plain", "leaning", "swap", "door", "neighbours", "moves", "cafe", "slip", "shy", "fan", "plain")
_RIDERS = ("plain", "compressor", "level", "gate", "mixed", "plain", "level", "booths", "mixed")
_NOISES = ("steady", "murmur", "clatter", "traffic", "band", "steady", "murmur", "starts", "band", "faint")


class Take(NamedTuple):
    kind: str
    mixture: Real  # (channels, samples)
    images: Real  # (talkers, channels, samples)

    @property
    def microphones(self) -> list[int]:
        """Where each talker is scored."""
        return [k if self.kind == "close" else 0 for k in range(len(self.images))]


def kind_of(number: int) -> str:
    return _KINDS[number % len(_KINDS)]


def draw_take(number: int) -> Take:
    kind, rng = kind_of(number), np.random.default_rng([1, number])
    turn = sum(kind_of(earlier) == kind for earlier in range(number))
    images, noise = _BUILDERS[kind](turn, rng)
    mixture = images.sum(axis=0) + noise
    peak = np.abs(mixture).max()
    return Take(kind, (mixture / peak).astype(np.float32), (images / peak).astype(np.float32))


def _meeting(turn: int, rng: np.random.Generator) -> tuple[Real, Real]:
    event, count = _MEETINGS[turn % len(_MEETINGS)], int(rng.choice([2, 3, 3, 4, 4, 5]))
    hall, n_samples = _array(int(rng.choice([2, 2, 4, 4, 6])), rng), RATE * (14 + 6 * count)
    dry = chat(people(count, n_samples, rng), rng, last_is_shy=event == "shy" and count > 2)
    seats = _seats(hall, count + 1, rng, spread=0.3 if event == "neighbours" else 1)
    reach = rng.uniform(0.1, 0.25) if event == "leaning" else rng.choice([0, 0, 0.04, 0.08])
    is_late = np.arange(n_samples) > rng.uniform(0.35, 0.65) * n_samples
    if event in ("moves", "swap"):
        later = [count, *range(1, count)] if event == "moves" else [1, 0, *range(2, count)]
        responses = [hall.response(seat) for seat in seats]
        heard = [
            hall.through(voice * ~is_late, responses[k]) + hall.through(voice * is_late, responses[later[k]])
            for k, voice in enumerate(dry)
        ]
    else:
        heard = [_swaying(hall, voice, seat, reach, rng) for voice, seat in zip(dry, seats, strict=False)]
    images, noise = _levelled(heard, dry, rng), _noise(hall, "steady", rng.uniform(17, 35), n_samples, rng)
    if event == "door":
        slams = maximum_filter1d(rng.random(n_samples) < 0.3 / RATE, RATE // 2)
        noise += slams * _noise(hall, "clatter", rng.uniform(-10, 5), n_samples, rng, seats[-1])
    elif event == "cafe":
        noise += _noise(hall, "murmur", rng.uniform(6, 16), n_samples, rng)
    elif event == "fan":
        noise += is_late * _noise(hall, "steady", rng.uniform(5, 14), n_samples, rng)
    elif event == "slip":
        images[:, 1, is_late] = np.roll(images[:, 1], rng.integers(20, 100), axis=-1)[:, is_late]
    return images, noise


def _close(turn: int, rng: np.random.Generator) -> tuple[Real, Real]:
    rider, count = _RIDERS[turn % len(_RIDERS)], int(rng.choice([2, 3, 3, 4]))
    room, n_samples = _room(rng), RATE * (10 + 5 * count)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.3, count)) / count
    outward = np.stack([np.sin(angles), np.cos(angles), 0 * angles], axis=1)
    hall = Hall(room, _centre(room) + rng.uniform(0.35, 0.7) * outward, rng)
    dry = chat(people(count, n_samples, rng), rng)
    mouths = hall.microphones + rng.uniform(0.12, 0.35) * outward
    heard = [_swaying(hall, voice, mouth, 0.03, rng) for voice, mouth in zip(dry, mouths, strict=True)]
    images = _levelled(heard, dry, rng) * (np.eye(count)[..., None] if rider == "booths" else 1)
    noise = _noise(hall, "steady", rng.uniform(28, 50), n_samples, rng)
    riders = rng.choice(_RIDERS[:4], count) if rider == "mixed" else [rider] * count
    gains = np.array([_gain(*pair, rng) for pair in zip(riders, images.sum(axis=0) + noise, strict=True)])
    return gains * images, gains * noise


def _gain(rider: str, track: Real, rng: np.random.Generator) -> Real:
    """For each sample, as a recorder or an editor would set it."""

    def level(seconds: float) -> Real:
        return np.sqrt(np.abs(uniform_filter1d(track**2, round(seconds * RATE))) + 1e-9)

    gain = np.ones(len(track))
    if rider == "compressor":
        gain = np.maximum(level(0.05) / rng.uniform(0.15, 0.5), 1) ** -rng.uniform(0.5, 0.85)
    elif rider == "level":
        gain = np.minimum(1 / level(rng.uniform(0.5, 1.5)), rng.uniform(4, 10))
    elif rider == "gate":
        is_open = maximum_filter1d(level(0.02) > rng.uniform(0.3, 0.6), RATE // 4)
        gain = uniform_filter1d(np.where(is_open, 1, 0.03), RATE // 100)
    return 10 ** rng.uniform(-0.3, 0.3) * gain


def _in_noise(turn: int, rng: np.random.Generator) -> tuple[Real, Real]:
    kind, count = _NOISES[turn % len(_NOISES)], int(rng.choice([1, 1, 2, 2, 2]))
    hall, n_samples = _array(int(rng.choice([2, 2, 4, 4, 6])), rng), RATE * 10
    dry, seats = at_once(people(count, n_samples, rng), rng), _seats(hall, count + 1, rng)
    heard = [_swaying(hall, voice, seat, 0, rng) for voice, seat in zip(dry, seats, strict=False)]
    snr = rng.uniform(20, 35) if kind == "faint" else rng.uniform(1, 13)
    if kind == "band":
        music = hall.through(
            sum(sounds.instruments(n_samples, rng)[: rng.integers(2, 5)]), hall.response(seats[-1])
        )
        noise = music / music.std() * 10 ** (-rng.uniform(-8, 10) / 20)
    elif kind == "starts":
        noise = _noise(hall, "murmur", snr, n_samples, rng) * (
            np.arange(n_samples) > rng.uniform(1, 4) * RATE
        )
    else:
        place = seats[-1] if kind == "clatter" else None
        noise = _noise(hall, kind.replace("faint", "steady"), snr, n_samples, rng, place)
    return _levelled(heard, dry, rng), noise + _noise(hall, "steady", 30, n_samples, rng)


def _seated(_: int, rng: np.random.Generator) -> tuple[Real, Real]:
    return _still(at_once(people(int(rng.choice([2, 2, 2, 3, 3])), RATE * 9, rng), rng), rng)


def _music(_: int, rng: np.random.Generator) -> tuple[Real, Real]:
    return _still(np.array(sounds.band(2, RATE * 9, rng)), rng)


def _still(dry: Real, rng: np.random.Generator) -> tuple[Real, Real]:
    hall = _array(int(rng.choice([2, 2, len(dry)])), rng)
    heard = [_swaying(hall, *pair, 0, rng) for pair in zip(dry, _seats(hall, len(dry), rng), strict=True)]
    return _levelled(heard, dry, rng), _noise(hall, "steady", rng.uniform(30, 70), dry.shape[1], rng)


def _walking(turn: int, rng: np.random.Generator) -> tuple[Real, Real]:
    hall, n_samples = _array(int(rng.choice([2, 2, 2, 4])), rng, longest_rt60=0.3), RATE * 8
    dry, starts = at_once(people(2, n_samples, rng), rng), _seats(hall, 2, rng)
    ends = starts + [[turn % 2], [1]] * (_seats(hall, 2, rng) - starts) * rng.uniform(0.3, 0.7)
    heard = [hall.play(*walk, np.linspace(0, 1, n_samples)) for walk in zip(dry, starts, ends, strict=True)]
    return _levelled(heard, dry, rng), _noise(hall, "steady", 35, n_samples, rng)


def _room(rng: np.random.Generator, longest_rt60: float = 0.6) -> Room:
    return Room(tuple(rng.uniform([5, 4.6, 2.6], [7.5, 6.5, 3.3])), rng.uniform(0.16, longest_rt60))


def _centre(room: Room) -> Real:
    return np.array([0.52 * room.size[0], 0.47 * room.size[1], 1.0])


def _array(count: int, rng: np.random.Generator, longest_rt60: float = 0.6) -> Hall:
    room, angles = _room(rng, longest_rt60), 2 * np.pi * (np.arange(count) / count + rng.random())
    radius = np.exp(rng.uniform(np.log(0.03), np.log(0.3 if count == 2 else 0.12)))
    return Hall(room, _centre(room) + radius * np.stack([np.sin(angles), np.cos(angles), 0 * angles], 1), rng)


def _seats(hall: Hall, count: int, rng: np.random.Generator, spread: float = 1.0) -> Real:
    angles = (
        2 * np.pi * (rng.random() + spread * rng.permutation(7)[:count] / 7 + rng.uniform(0, 0.04, count))
    )
    outward = rng.uniform(0.7, 1.7, (count, 1)) * np.stack([np.sin(angles), np.cos(angles), 0 * angles], 1)
    return _centre(hall.room) + outward + [0, 0, 0.35]


def _swaying(hall: Hall, dry: Real, seat: Real, reach: float, rng: np.random.Generator) -> Real:
    angle = rng.uniform(0, np.pi)
    step = reach * np.array([np.sin(angle), np.cos(angle), 0])
    return hall.play(dry, seat - step, seat + step, (1 + wandering(len(dry), 5, rng)) / 2)


def _levelled(heard: list[Real], dry: Real, rng: np.random.Generator) -> Real:
    """Near unit level while each one sounds, at the microphone that hears them best."""
    levels = [image[:, voice != 0].std(axis=1).max() for image, voice in zip(heard, dry, strict=True)]
    return np.array(
        [10 ** rng.uniform(-0.17, 0.17) * image / level for image, level in zip(heard, levels, strict=True)]
    )


def _noise(
    hall: Hall, kind: Any, snr: float, n_samples: int, rng: np.random.Generator, place: Real | None = None
) -> Real:
    crowd = people(4, n_samples, rng) if kind == "murmur" else []
    response = None if place is None else hall.response(place)
    noise = make_noise(Noise(snr, kind), hall.microphones, response, crowd, n_samples, RATE, rng)
    return 10 ** (-snr / 20) * (noise + 0.03 * rng.standard_normal(noise.shape))


_BUILDERS: dict[str, Callable[[int, np.random.Generator], tuple[Real, Real]]] = {
    "meeting": _meeting,
    "close": _close,
    "noise": _in_noise,
    "seated": _seated,
    "music": _music,
    "walking": _walking,
}
