"""Impulse responses of a shoebox room, by pyroomacoustics' image-source model."""

import itertools
import math

import numpy as np

from bss_cli.arrays import Real
from bss_cli.errors import ConfigError, import_extra
from bss_cli.evaluation.simulation.scene import Room

SPEED_OF_SOUND = 343.0
# The number of image sources grows with the cube of the order; this many take about 2 GB.
MAX_ORDER = 200
# Walls that reflect in phase pile up energy near 0 Hz, which no loudspeaker or microphone would pass.
HIGH_PASS_HZ = 50


def impulse_responses(room: Room, microphones: Real, positions: Real, rate: int) -> Real:
    """(positions, microphones, taps). They last for the longest direct path plus the reverberation time."""
    pyroomacoustics = import_extra("pyroomacoustics", "simulate", "Simulating a room")
    from scipy.signal import butter, sosfilt

    farthest = np.linalg.norm(positions[:, None] - microphones, axis=-1).max()
    interpolator_taps = pyroomacoustics.constants.get("frac_delay_length")
    n_taps = math.ceil((farthest / SPEED_OF_SOUND + room.rt60) * rate) + interpolator_taps
    walls, order = pyroomacoustics.Material(wall_absorption(room)), _reflection_order(room)

    responses = np.zeros((len(positions), len(microphones), n_taps), np.float32)
    for position, rows in zip(positions, responses, strict=True):
        model = pyroomacoustics.ShoeBox(room.size, fs=rate, materials=walls, max_order=order)
        model.add_microphone_array(microphones.T)
        model.add_source(position)
        model.compute_rir()
        for row, (response,) in zip(rows, model.rir, strict=True):
            row[: len(response)] = response[:n_taps]
        if room.rt60:
            rows[:] = sosfilt(butter(2, HIGH_PASS_HZ, "highpass", fs=rate, output="sos"), rows)
    return responses


def early_part(responses: Real, n_taps: int) -> Real:
    """Each response up to `n_taps` after its direct sound, and zero from there on."""
    # Reflections that coincide can outdo the direct sound, but not threefold.
    arrived = np.abs(responses) > np.abs(responses).max(axis=-1, keepdims=True) / 3
    return responses * (np.arange(responses.shape[-1]) <= arrived.argmax(axis=-1, keepdims=True) + n_taps)


def wall_absorption(room: Room) -> float:
    """The share of energy that each reflection loses."""
    if room.rt60 == 0:
        return 1.0
    if room.absorption == "fitted":
        return 1 - math.exp(-_decay_time_at_one_neper(np.array(room.size)) / room.rt60)
    surface = 2 * sum(a * b for a, b in itertools.combinations(room.size, 2))
    absorption = 24 * math.log(10) * math.prod(room.size) / (SPEED_OF_SOUND * surface * room.rt60)
    if absorption > 1:
        raise ConfigError(
            f"by Sabine's formula this room cannot decay faster than {absorption * room.rt60:.3f} s. "
            "Raise room.rt60, or set room.absorption to fitted."
        )
    return absorption


def _decay_time_at_one_neper(size: Real) -> float:
    """The reverberation time, read from -5 to -25 dB, if each reflection kept 1/e of the energy.

    Sound travelling in one direction meets walls at a fixed rate, and so decays exponentially. The room's
    decay is the average over directions. Sabine's and Eyring's formulas assume one rate for all.
    """
    middles = (np.arange(32) + 0.5) / 32
    height, angle = (grid.ravel() for grid in np.meshgrid(middles, middles * np.pi / 2))
    radius = np.sqrt(1 - height**2)
    directions = np.stack([radius * np.cos(angle), radius * np.sin(angle), height], axis=1)
    rates = SPEED_OF_SOUND * directions @ (1 / size)
    times = np.linspace(0, 8 / rates.min(), 400)
    remaining = np.exp(-np.outer(times, rates)) @ (1 / rates)
    early, late = np.interp([5, 25], 10 * np.log10(remaining[0] / remaining), times)
    return 3 * float(late - early)


def _reflection_order(room: Room) -> int:
    """Enough reflections to include those that arrive within the reverberation time."""
    reach_per_order = min(a * b / math.hypot(a, b) for a, b in itertools.combinations(room.size, 2))
    order = math.ceil(SPEED_OF_SOUND * room.rt60 / reach_per_order)
    if order > MAX_ORDER:
        longest = MAX_ORDER * reach_per_order / SPEED_OF_SOUND
        raise ConfigError(
            f"room.rt60 of {room.rt60} s needs too many reflections in a room this small. "
            f"Keep it under {longest:.2f} s, or enlarge the room."
        )
    return order
