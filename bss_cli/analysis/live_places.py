"""Places in sound that is still arriving: who has been heard, and who is speaking now.

A whitening that has heard one talker makes all others look alike, so it goes on learning. The sums of each
place are therefore kept in terms of the microphones, and whitened anew for each use.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bss_cli.analysis import places
from bss_cli.analysis.places import Listener, identity_planes, signatures
from bss_cli.analysis.seats import ActivitySettings, Seats
from bss_cli.analysis.talkers import Talker
from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.angular_kernel import sum_directions
from bss_cli.dsp.masks import average_bins, power
from bss_cli.dsp.sliding import Framing, Past
from bss_cli.dsp.whitening import adjoint

_PAST_SHARE = 0.6  # Of the whitening, against the latest sound, in which a newcomer may be.
_LISTENER_LESSONS = 60
_SAVED_POINTS = 30  # What a saved model's place is worth in each bin.
_SHARED_BINS = 20  # On each side, as in `places.shared_shape`.
_RIDGE = 0.05
_POOLED_SECONDS = 0.07  # Of onsets, that are compared with the places.
_RISE_SECONDS, _FALL_SECONDS = 0.1, 0.18  # Of a stranger's presence, and of anyone's.
_TELLING = 0.03  # The mean weight of a frame's onsets at which it counts half.
_PRESENT = (0.12, 0.27)  # Of a place's share in a signature: from absent to surely there.
_FAMILIAR = (0.18, 0.3)  # Of all that the places explain of it: from a stranger's to surely theirs.
_TINY = f32(1e-20)


def _packed(matrices: Complex) -> Real:
    planes = np.tril(matrices.real) + np.triu(matrices.imag.mT, 1)
    return planes.reshape(*matrices.shape[:2], matrices.shape[-1] ** 2).astype(f32)


def _unpacked(sums: Real) -> Complex:
    size = math.isqrt(sums.shape[-1])
    planes = sums.reshape(*sums.shape[:2], size, size)
    below = np.tril(planes + 1j * planes.mT, -1)
    return below + adjoint(below) + planes * np.eye(size, dtype=f32)


def _weight(matrices: Complex) -> Real:
    return np.einsum("...ii->...", matrices).real[..., None, None]


def _moved(sums: Complex, transform: Complex) -> Complex:
    """Sums (bins, places, channels, channels) of directions, after `transform`. Each keeps its weight."""
    moved = transform[:, None] @ sums @ adjoint(transform)[:, None]
    return moved * (_weight(sums) / (_weight(moved) + _TINY))


def _inverse(forward: Complex) -> Complex:
    """Its rows are orthogonal."""
    return adjoint(forward / (np.sum(np.abs(forward) ** 2, axis=2, keepdims=True) + _TINY))


class Ear(NamedTuple):
    """All that it takes to tell who is speaking."""

    listener: Listener
    noise: Real  # (bins, 1)
    signatures: Real  # (places, features)
    unmixing: Real  # (places, places): from likenesses to shares.

    def shares(self, sums: Real) -> tuple[Real, Real]:
        """How much each place has of each of some `sums`, and how much of each they explain together."""
        likeness = self.signatures @ signatures(sums, doubt=1).T
        shares = np.maximum(self.unmixing @ likeness, 0)
        return shares, np.sqrt(np.maximum(np.sum(shares * likeness, axis=0), 0))


@dataclass(frozen=True, eq=False)
class Register:
    """The places that have been heard. Each change gives a new one."""

    sums: Complex  # (bins, places, channels, channels)
    shapes: Complex  # Likewise.
    shared: Complex  # The mean `shared_shape`,
    n_lessons: float  # over so many.
    latest: Complex  # That of the latest sound.
    noise: Real

    @classmethod
    def of(cls, covariances: Complex) -> Self:
        """From those of some places or none, in the bins of `places.analyse_band`."""
        shapes = covariances / (_weight(covariances) + _TINY)
        shared = average_bins(shapes.sum(axis=1).view(f32), _SHARED_BINS).view(np.complex64)
        shared *= (2 * _SHARED_BINS + 1) / (_weight(shared) + _TINY)
        sums, n_lessons = _SAVED_POINTS * shapes, _LISTENER_LESSONS / 4 * bool(shapes.size)
        return cls(sums, sums, shared, n_lessons, shared, np.zeros((len(shapes), 1), f32))

    def listener(self, alive: Flags) -> Listener:
        shared = (_PAST_SHARE * self.shared + (1 - _PAST_SHARE) * self.latest)[:, alive][:, :, alive]
        return Listener(Listener.against(shared).forward @ np.eye(len(alive), dtype=f32)[alive])

    def heard_by(self, listener: Listener) -> Real:
        """The places' sums, as `places` has them."""
        return _packed(_moved(self.sums, listener.forward))

    def ear(self, listener: Listener) -> Ear:
        known = signatures(self.heard_by(listener))
        return Ear(listener, self.noise, known, np.linalg.inv(known @ known.T + _RIDGE * np.eye(len(known))))

    def seats(self, alive: Flags, settings: ActivitySettings) -> Seats:
        """For a recording of those channels alone."""
        listener = replace(self, latest=self.shared).listener(alive)
        shapes = _packed(_moved(self.shapes, listener.forward))
        shapes += f32(0.5) * identity_planes(shapes.shape[-1])
        return Seats(Listener(np.ascontiguousarray(listener.forward[..., alive])), shapes, settings)

    def hearing(self, problem: Problem, mixture: Complex) -> Self:
        latest = places.shared_shape(mixture, problem.workers)
        n_lessons = min(self.n_lessons + 1, _LISTENER_LESSONS)
        shared = self.shared + (latest - self.shared) / n_lessons
        noise = places.noise_of(power(mixture))
        return replace(self, shared=shared, n_lessons=n_lessons, latest=latest, noise=noise)

    def adding(self, listener: Listener, talker: Talker, place: int, kept: float, share: float) -> Self:
        """That `share` of a talker to `place`, which may be the next new one, and is `kept` so far."""
        found = _moved(_unpacked(np.stack([talker.sums, talker.shape], axis=1)), _inverse(listener.forward))
        more = [(0, 0), (0, max(place + 1 - self.sums.shape[1], 0)), (0, 0), (0, 0)]
        sums, shapes = np.pad(self.sums, more), np.pad(self.shapes, more)
        for array, added in zip((sums, shapes), found.swapaxes(0, 1), strict=True):
            array[:, place] = kept * array[:, place] + share * added
        return replace(self, sums=sums, shapes=shapes)


class Presence:
    """How surely each place is sounding, from 0 to 1, and last of all someone from no known place.

    Onsets tell of that, and echoes do not. So while there are none, all stays as it was.
    """

    def __init__(self, main: Framing, n_channels: int) -> None:
        length, hop = places.STFT.in_samples(main.rate)
        self._n_steps = max(round(main.hop / hop), 1)
        self._framing = Framing(length, min(main.span, length), main.hop // self._n_steps, main.rate)
        self._echo_kept = f32(places.ECHO_MEMORY ** (self._framing.hop / hop))
        self._echo_lag = max(round(hop / self._framing.hop), 1)
        self._weight = f32(self._framing.hop / hop)
        self._past = Past((n_channels,), length + main.hop)
        self._echoes: list[Real] = [np.zeros(1, f32)]
        self._pooled: Real | float = 0.0
        self._levels = np.ones(1, f32)
        # A long frame holds whoever has sounded in its later half.
        self._latest: deque[Real] = deque(maxlen=max(round(main.span / 2 / self._framing.hop), self._n_steps))

    def hear(self, block: Real, ear: Ear | None, *, has_room: bool) -> Real:
        """A stranger is only looked for while the output `has_room` for one."""
        framing = self._framing
        self._past.add(block)
        if ear is None:
            return self._levels
        if (n_new := len(ear.signatures) + 1 - len(self._levels)) > 0:  # The stranger has been named.
            self._levels = np.concatenate([self._levels[:-1], np.full(n_new + 1, self._levels[-1])])
            self._latest.clear()
        signal = self._past.latest(framing.length + (self._n_steps - 1) * framing.hop)
        for step in range(self._n_steps):
            frame = framing.analyse(signal[:, : framing.length + step * framing.hop])
            self._judge(frame[places.LOWEST_BIN :][: len(ear.noise), :, None], ear, has_room)
            self._latest.append(self._levels)
        return np.max(self._latest, axis=0)

    def _judge(self, frame: Complex, ear: Ear, has_room: bool) -> None:
        framing, level = self._framing, power(frame)
        weights = places.weigh_onsets(level, self._echoes[0], ear.noise)
        echo = self._echo_kept * self._echoes[-1] + (1 - self._echo_kept) * level
        self._echoes = [*self._echoes, echo][-self._echo_lag :]
        white = ear.listener.forward @ (frame / (np.sqrt(level[..., None]) + _TINY))
        sums = sum_directions(white, self._weight * weights, 1)
        is_same = np.shape(self._pooled) == sums.shape  # Not if a channel has failed.
        self._pooled = sums + framing.kept(_POOLED_SECONDS) * (self._pooled if is_same else 0)
        shares, explained = ear.shares(self._pooled)

        stranger = np.interp(explained[0], _FAMILIAR, [1, 0]) * has_room
        present = np.interp(shares[:, 0], _PRESENT, [0, 1]) * (1 - stranger)
        target, telling = np.append(present, stranger), weights.mean() / (weights.mean() + _TELLING)
        rising = np.append(
            np.full(len(present), float(telling > 0)), telling * (1 - framing.kept(_RISE_SECONDS))
        )
        steps = np.where(target > self._levels, rising, telling * (1 - framing.kept(_FALL_SECONDS)))
        levels = self._levels + steps * (target - self._levels)
        self._levels = (levels / (levels.max() + _TINY)).astype(f32)
