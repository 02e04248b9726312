"""Rooms that are quick to simulate: a few reflections that follow a talker, and a diffuse tail."""

from dataclasses import dataclass

import numpy as np
import pyroomacoustics
from scipy.signal import butter, lfilter, oaconvolve, sosfilt

from bss_cli.arrays import Real
from bss_cli.evaluation.simulation.acoustics import HIGH_PASS_HZ, SPEED_OF_SOUND, wall_absorption
from bss_cli.evaluation.simulation.noise import FAN_CORNER_HZ, make_noise
from bss_cli.evaluation.simulation.scene import PATH_STEP, Noise, Room
from scripts.calibration.sounds import RATE

_ORDER, _EARLY_SECONDS = 8, 0.05
_TAIL_STEP = 0.12  # Metres along a path, after which the tail is another.


@dataclass(frozen=True, eq=False)
class Hall:
    room: Room
    microphones: Real  # (microphones, 3)
    rng: np.random.Generator

    def response(self, place: Real) -> Real:
        """(microphones, taps)"""
        early = self._early(place)
        return self._tail() + np.pad(early, [(0, 0), (0, self._n_taps - early.shape[1])])

    def through(self, dry: Real, response: Real) -> Real:
        return _through(dry, [response], np.zeros(1))

    def play(self, dry: Real, start: Real, end: Real, along: Real) -> Real:
        """(microphones, samples) of a source that is `along` the way, from 0 to 1, at each sample."""
        distance = float(np.linalg.norm(end - start))
        places = np.linspace(start, end, 1 + round(distance / PATH_STEP))
        tails = [self._tail() for _ in range(1 + round(distance / _TAIL_STEP))]
        return _through(dry, [self._early(place) for place in places], along) + _through(dry, tails, along)

    @property
    def _n_taps(self) -> int:
        return round(0.8 * self.room.rt60 * RATE)

    def _early(self, place: Real) -> Real:
        walls = pyroomacoustics.Material(wall_absorption(self.room))
        model = pyroomacoustics.ShoeBox(self.room.size, fs=RATE, materials=walls, max_order=_ORDER)
        model.add_microphone_array(self.microphones.T)
        model.add_source(place)
        model.compute_rir()
        n_taps = round(_EARLY_SECONDS * RATE)
        early = np.array([np.pad(response, (0, n_taps))[:n_taps] for (response,) in model.rir])
        return sosfilt(butter(2, HIGH_PASS_HZ, "highpass", fs=RATE, output="sos"), early)

    def _tail(self) -> Real:
        """As dense as the images of a source are, whose direct sound falls as 1 / distance."""
        fan = make_noise(Noise(0), self.microphones, None, [], self._n_taps, RATE, self.rng)
        white = lfilter([1, -np.exp(-2 * np.pi * FAN_CORNER_HZ / RATE)], [1], fan)
        times = np.arange(self._n_taps) / RATE
        density = 4 * np.pi * SPEED_OF_SOUND / (np.prod(self.room.size) * RATE)
        shape = (times >= _EARLY_SECONDS) * 10 ** (-3 * times / self.room.rt60)
        return 0.85 * np.sqrt(density) * shape * white / white.std()


def _through(dry: Real, responses: list[Real], along: Real) -> Real:
    """Cross-faded between evenly spaced responses."""
    heard = np.zeros((len(responses[0]), len(dry) + responses[0].shape[1]), np.float32)
    for index, response in enumerate(responses):
        part = (dry * np.maximum(1 - np.abs(along * (len(responses) - 1) - index), 0)).astype(np.float32)
        if part.any():
            first, last = np.flatnonzero(part)[[0, -1]]
            sound = oaconvolve(part[None, first : last + 1], response.astype(np.float32), axes=1)
            heard[:, first : first + sound.shape[1]] += sound
    return heard[:, : len(dry)]
