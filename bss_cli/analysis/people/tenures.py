"""Parting the spells of one place, where more than one person has spoken from it."""

from typing import NamedTuple

import numpy as np

from bss_cli.analysis.people.spells import Spells
from bss_cli.analysis.voice import OTHER_SEAT, SAME_SEAT, Print, likeness
from bss_cli.arrays import Flags, Indices, Real

# What a parting has to outweigh, as logs of odds. The more ways there are to part, the luckier the best.
_HANDOVER, _SHARING = 1.0, 8.0
_LEAST_SECONDS = 0.6  # Of a voice alone, in each part.
_SORTING_STEPS = 4
_TINY = 1e-9


class Parting(NamedTuple):
    odds: float  # The log of those that the parts are two people.
    first: Indices
    second: Indices


def best_parting(spells: Spells, tenure: Indices, *, is_vouched: bool = False) -> Parting | None:
    """Either one left and another came, or two are so close that they take turns in one place.

    The second is rare, unless the user has vouched for more people than there are places.
    """
    if len(tenure) < 2:
        return None
    found = _handover(spells, tenure), _sharing(spells, tenure, 0 if is_vouched else _SHARING)
    return max(filter(None, found), key=lambda parting: parting.odds, default=None)


def best_exchange(spells: Spells, one: Indices, other: Indices) -> tuple[Parting, Parting] | None:
    """Two have traded places: each voice goes on in the other's seat. Alike voices show only thus."""
    both = np.union1d(one, other)
    cuts = (spells.start[both[:-1]] + spells.start[both[1:]]) / 2
    (a, b, heard), (c, d, also) = (_either_side(spells, tenure, cuts) for tenure in (one, other))
    if not (possible := np.flatnonzero(np.minimum(heard, also) >= _LEAST_SECONDS)).size:
        return None
    seats = 2 * (OTHER_SEAT - SAME_SEAT)
    odds = likeness(a, d, seats) + likeness(c, b, seats) - likeness(a, b) - likeness(c, d)
    best = possible[odds[possible].argmax()]
    first, second = (
        Parting(
            float(odds[best] - np.log(len(possible))),
            *np.split(tenure, [np.searchsorted(spells.start[tenure], cuts[best])]),
        )
        for tenure in (one, other)
    )
    return first, second


def part_between(spells: Spells, tenure: Indices, one: Indices, other: Indices) -> Parting:
    """Some of the spells are known to be one person's, and some another's."""
    is_first = _sorted_by_voice(spells, tenure, *(spells.print_of(known, 0).mean for known in (one, other)))
    is_first = (is_first | np.isin(tenure, one)) & ~np.isin(tenure, other)
    return Parting(np.inf, tenure[is_first], tenure[~is_first])


def _handover(spells: Spells, tenure: Indices) -> Parting | None:
    cuts = (spells.end[tenure[:-1]] + spells.start[tenure[1:]]) / 2
    before, after, seconds = _either_side(spells, tenure, cuts)
    odds = -likeness(before, after)

    # When a fan starts or the recorder is moved, every voice changes alike.
    others = np.setdiff1d(spells.place, spells.place[tenure[0]])
    sides = [_either_side(spells, np.flatnonzero(spells.place == place), cuts) for place in others]
    if sides:
        weights = np.array(
            [(heard >= _LEAST_SECONDS)[:, None] / (a.doubt + b.doubt) for a, b, heard in sides]
        )
        shifts = np.array([b.mean - a.mean for a, b, _ in sides])
        common = np.sum(weights * shifts, axis=0) / (weights.sum(axis=0) + _TINY)
        odds = np.minimum(odds, -likeness(Print(before.mean + common, before.doubt), after))

    if not (possible := np.flatnonzero(seconds >= _LEAST_SECONDS)).size:
        return None
    best = possible[odds[possible].argmax()]
    # Spells too short to show a voice may lie on either side. The longest silence is the likeliest time.
    ties = possible[np.isclose(odds[possible], odds[best], atol=0.5)]
    cut = 1 + ties[(spells.start[tenure[ties + 1]] - spells.end[tenure[ties]]).argmax()]
    return Parting(float(odds[best] - _HANDOVER - np.log(len(possible))), tenure[:cut], tenure[cut:])


def _either_side(spells: Spells, chosen: Indices, times: Real) -> tuple[Print, Print, Real]:
    """The voice before and after each of `times`, and the seconds of the side that was heard less."""
    seconds, index = spells.seconds[chosen], np.searchsorted(spells.start[chosen], times)
    heard = np.cumsum(np.r_[0, seconds])
    sums = np.cumsum(np.pad(seconds[:, None] * spells.voice[chosen], ((1, 0), (0, 0))), axis=0)
    sides = (sums[index], heard[index]), (sums[-1] - sums[index], heard[-1] - heard[index])
    before, after = (Print.of(total / (time[:, None] + _TINY), time, SAME_SEAT) for total, time in sides)
    return before, after, np.minimum(sides[0][1], sides[1][1])


def _sharing(spells: Spells, tenure: Indices, rarity: float) -> Parting | None:
    """Two means, begun from the ends of the line along which the spells differ most."""
    middle = spells.print_of(tenure, 0).mean
    spread = np.sqrt(spells.seconds[tenure])[:, None] * (spells.voice[tenure] - middle)
    line = np.linalg.svd(spread, full_matrices=False)[2][0]
    is_first = _sorted_by_voice(spells, tenure, middle + line, middle - line)
    for _ in range(_SORTING_STEPS):
        means = (spells.print_of(tenure[side], 0).mean for side in (is_first, ~is_first))
        is_first = _sorted_by_voice(spells, tenure, *means)
    parts = tenure[is_first], tenure[~is_first]
    if min(spells.seconds[part].sum() for part in parts) < _LEAST_SECONDS:
        return None
    one, other = (spells.print_of(part, SAME_SEAT) for part in parts)
    return Parting(-float(likeness(one, other)) - rarity, *parts)


def _sorted_by_voice(spells: Spells, tenure: Indices, one: Real, other: Real) -> Flags:
    """Which spells are nearer to `one`. Those that were never heard alone follow the nearest that was."""
    is_nearer = (spells.voice[tenure] - (one + other) / 2) @ (one - other) > 0
    if not (heard := np.flatnonzero(spells.seconds[tenure])).size:
        return is_nearer
    starts = spells.start[tenure]
    return is_nearer[heard[np.interp(starts, starts[heard], np.arange(len(heard))).round().astype(int)]]
