"""Keeping each track to its talker's turns.

A window that holds a room's whole echo smears what the filter gets wrong over a second, into the moments
before a talker begins and after their echo has died. There it is plainly someone else's, and is given back.
"""

import numpy as np

from bss_cli.analysis.speech import hear
from bss_cli.arrays import Real, f32
from bss_cli.dsp.masks import average_rows
from bss_cli.turns import Turn, Turns

_STEP_SECONDS = 0.01
_SMOOTH, _SMEAR = 2, 30  # Steps on each side.
_ONSET_SECONDS = 0.1  # By which a turn may have begun before it was noticed.
_MARGIN = 2  # Over the power that an echo, or a leak, is expected to have.
_ECHO, _BEFORE = (
    (10, 50),
    (-45, -10),
)  # Steps from a turn's end, and from its start, at which they are measured.
_SLOWER = 1.5  # Than the usual decay. The lowest notes ring longest.
_USUAL_FALL, _FALLS = 0.03, (1e-4, 0.9)  # Of the power, in half a second.
_USUAL_LEAK, _MOST_LEAK = 0.003, 0.03
_WORD_SECONDS, _UNPITCHED, _VOICED = 2.0, 0.2, 0.55
_OWN = 0.03  # Of the power of all tracks. A fainter pitch is that of another talker.
_TINY = f32(1e-9)


def without_knocks(turns: Turns, images: Real, rate: int) -> Turns:
    """Less the short turns that have no pitch, such as those of keys at a talker's seat. Whispers stay."""

    def pitched(turn: Turn) -> float:
        """The share of its sound that has a pitch, and is more than a leak of the others."""
        start = min(round(turn.start * rate), images.shape[-1] - 1)
        stop = max(round(min(turn.end, turn.start + _WORD_SECONDS) * rate), start + 1)
        own = images[turn.source, 0, start:stop]
        hearing = hear(own, rate)
        edges = np.minimum(np.round((hearing.times - hearing.times[0]) * rate).astype(int), len(own) - 1)
        power = np.add.reduceat(images[:, 0, start:stop] ** 2, edges, axis=1)
        is_own = power[turn.source] > _OWN * power.sum(axis=0)
        return float(hearing.level @ (hearing.pitched & is_own) / (hearing.level.sum() + _TINY))

    within = turns.within(0, images.shape[-1] / rate).spans
    short = [turn for turn in within if turn in turns.spans and turn.end - turn.start < _WORD_SECONDS]
    knocks = {turn for turn in short if pitched(turn) < _UNPITCHED}
    if not knocks or all(pitched(turn) < _VOICED for turn in within):
        return turns
    return Turns(tuple(turn for turn in turns.spans if turn not in knocks))


def gate(turns: Turns, source: int, n_samples: int, rate: int, lead: float, tail: float) -> Real:
    """One through each turn and half of its `lead` and `tail`, fading to zero over their other halves."""
    gains = np.zeros(n_samples, f32)
    for _, start, end in (turn for turn in turns.spans if turn.source == source):
        corners = rate * np.add([start, start, end, end], [-lead, -lead / 2, tail / 2, tail])
        first, last = np.clip(corners[[0, -1]], 0, n_samples).astype(int)
        ramp = np.interp(np.arange(first, last), corners, [0, 1, 1, 0])
        np.maximum(
            gains[first:last], ramp * ramp * (3 - 2 * ramp), out=gains[first:last], casting="same_kind"
        )
    return gains


def give_back_spill(images: Real, turns: Turns, rate: int) -> None:
    """Move sound from one track to another, in place. Their sum stays as it is."""
    step = round(_STEP_SECONDS * rate)
    if len(images) < 2 or not (n_steps := images.shape[-1] // step):
        return
    cells = images[..., : n_steps * step].reshape(*images.shape[:2], n_steps, step)
    power = np.maximum(average_rows(np.einsum("ncts,ncts->nt", cells, cells), _SMOOTH), 0) / step + _TINY
    times = (np.arange(n_steps) + 0.5) * step / rate
    speaking = turns.shifted(-_ONSET_SECONDS / 2).active(times, len(images), _ONSET_SECONDS / 2)
    others = np.maximum(average_rows(power.sum(axis=0) - power, _SMEAR), 0)

    decay = -np.log(_fall(power, turns)) / (_SLOWER * _ECHO[1]) * np.arange(n_steps)
    ringing = np.exp(np.maximum.accumulate(np.log(power * speaking + 1e-30) + decay, axis=1) - decay)
    own = np.minimum(np.sqrt(_MARGIN * ringing / power), 1)
    own = average_rows(own * power / (power + _MARGIN * _leak(power, others, turns) * others), _SMOOTH)
    claims = np.maximum(average_rows(own**2 * power * speaking, 2 * _SMOOTH), 0)
    shares = claims / (claims.sum(axis=0) + np.sum((1 - own) ** 2 * power, axis=0) + _TINY)

    def per_sample(gains: Real) -> Real:
        gains = np.pad(gains.astype(f32), 1, "edge")
        ramps = gains[:-1, None] + np.diff(gains)[:, None] * np.linspace(
            0, 1, step, endpoint=False, dtype=f32
        )
        return np.pad(ramps.ravel(), (0, step), "edge")[step // 2 :][: images.shape[-1]]

    taken, spill = per_sample(shares.sum(axis=0)), np.zeros(images.shape[1:], f32)
    for image, kept in zip(images, own, strict=True):
        part = image * per_sample(1 - kept)
        spill += part
        image -= taken * part
    for image, share in zip(images, shares, strict=True):
        image += per_sample(share) * spill


def _fall(power: Real, turns: Turns) -> float:
    """By how much this room's sound dies away in half a second."""
    ends = [(k, round(end / _STEP_SECONDS)) for k, start, end in turns.spans if end - start > 1]
    falls = [
        power[k, end + _ECHO[0] : end + _ECHO[1]].mean() / power[k, end + _ECHO[0] - _ECHO[1] : end].mean()
        for k, end in ends
        if _ECHO[1] <= end <= power.shape[1] - _ECHO[1]
    ]
    return float(np.clip(np.median([*falls, _USUAL_FALL]), *_FALLS))


def _leak(power: Real, others: Real, turns: Turns) -> float:
    """The share of the others' power that a track holds just before its talker cuts in."""
    starts = [(k, round(start / _STEP_SECONDS)) for k, start, _ in turns.spans]
    pairs = [
        [rows[k, start + _BEFORE[0] : start + _BEFORE[1]].mean() for rows in (power, others)]
        for k, start in starts
        if -_BEFORE[0] <= start <= power.shape[1]
    ]
    loudest = sorted(pairs, key=lambda pair: -pair[1])[: len(pairs) // 2]
    return min(float(np.median([*(own / (rest + _TINY) for own, rest in loudest), _USUAL_LEAK])), _MOST_LEAK)
