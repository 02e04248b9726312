"""From places to people. A person is a voice that holds one place, or several over time.

The spells of each place are first parted into *tenures*, each of one voice. Then the two groups of tenures
that are likeliest to be one person are joined, again and again. All evidence is a log of odds, and is added:
how alike the voices are, and how one person could have made that pattern of turns between those places.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.places import bearings, ripples
from bss_cli.analysis.spells import Spells
from bss_cli.analysis.tenures import Parting, best_parting, part_between
from bss_cli.analysis.voice import OTHER_SEAT, Print, likeness
from bss_cli.arrays import Flags, Indices, Real

NOBODY = -1

_LOW_BINS = 64  # Up to 625 Hz, where the ripple of places half a metre apart is still a little alike.
_FAR, _PER_BEARING, _PER_RIPPLE, _PER_BLENDING = -10.0, 7.0, 10.0, 6.0
_MOST_NEARNESS = 4.0
_FURTHER_MOVE = -3.5  # Each change of seat after the first.
_MOST_SUCCESSION = 3.0  # One may also have left as another came.
_CLEAR_SECONDS = 0.25  # Alone. A shorter spell may be another place's echo.
_VOUCHED = -9.0  # The worst odds at which a place is parted, to reach a number that the user gave.
_MOST_PARTED = 30.0
_MOST_TENURES = 40


class People(NamedTuple):
    owners: Indices  # Of each spell, counted from 0 in order of first speech, or NOBODY.
    margins: list[float]  # How far the odds of each decision were from even.
    forced: int  # How many were joined against the odds.

    @property
    def count(self) -> int:
        return int(self.owners.max(initial=NOBODY)) + 1


class Wishes(NamedTuple):
    least: int
    most: int
    labels: Indices  # For each spell, the person that a hint has named, or NOBODY.
    bias: float  # Added to the odds of every joining.


def nearness(sums: Real, blending: Real) -> Real:
    """(places, places): the log of the odds that a head which shifts about makes both."""
    bearing, ripple = (rows @ rows.T for rows in (bearings(sums), ripples(sums, _LOW_BINS)))
    odds = _FAR + _PER_BEARING * np.maximum(bearing, 0) ** 2 + _PER_RIPPLE * np.maximum(ripple, 0)
    return np.minimum(odds + _PER_BLENDING * blending, _MOST_NEARNESS)


def find_people(spells: Spells, near: Real, is_voice: Flags, is_sure: Flags, wishes: Wishes) -> People:
    """Only the places that are a voice get owners, and only the sure ones make a person by themselves."""
    tenures = [np.flatnonzero(spells.place == place) for place in np.flatnonzero(is_voice)]
    evidence = _Evidence(spells, near, wishes, [tenure for tenure in tenures if len(tenure)], {})
    evidence.part_by_hints()
    while evidence.part_likeliest(wishes.bias):
        pass
    while True:
        groups, margins, forced = evidence.joined(is_sure)
        if len(groups) >= wishes.least or not evidence.part_likeliest(_VOUCHED):
            break

    owners = np.full(len(spells.place), NOBODY)
    for person, members in enumerate(sorted(map(evidence.members, groups), key=min)):
        owners[members] = person
    return People(owners, margins, forced)


Group = tuple[int, ...]  # Of tenures.


@dataclass(eq=False)
class _Evidence:
    spells: Spells
    near: Real
    wishes: Wishes
    tenures: list[Indices]
    parted: dict[tuple[int, int], float]  # The odds by which two tenures of one place were told apart.

    def members(self, group: Group) -> Indices:
        return np.sort(np.concatenate([self.tenures[tenure] for tenure in group]))

    def part_by_hints(self) -> None:
        for index, _ in enumerate(self.tenures):  # It grows.
            while len(named := self._labels((index,))) > 1:
                tenure = self.tenures[index]
                one, other = (tenure[self.wishes.labels[tenure] == label] for label in sorted(named)[:2])
                self._part(index, part_between(self.spells, tenure, one, other))

    def part_likeliest(self, least_odds: float) -> bool:
        found = [(best_parting(self.spells, tenure), index) for index, tenure in enumerate(self.tenures)]
        allowed = [
            (parting, index)
            for parting, index in found
            if parting and parting.odds > least_odds and not self._splits_a_hint(parting)
        ]
        if not allowed or len(self.tenures) >= _MOST_TENURES:
            return False
        parting, index = max(allowed, key=lambda pair: pair[0].odds)
        self._part(index, parting)
        return True

    def joined(self, is_sure: Flags) -> tuple[list[Group], list[float], int]:
        groups: list[Group] = [(index,) for index in range(len(self.tenures))]
        known: dict[tuple[Group, Group], float] = {}
        margins, forced = [], 0

        def stands_alone(group: Group) -> bool:
            return bool(is_sure[self.spells.place[self.members(group)]].any() or self._labels(group))

        while pairs := list(itertools.combinations(groups, 2)):
            known |= {pair: self._odds(*pair) for pair in pairs if pair not in known}
            one, other = max(pairs, key=known.__getitem__)
            odds = known[one, other]
            margins.append(abs(odds))
            if odds == -np.inf or (odds < np.inf and len(groups) <= self.wishes.least):
                break
            if odds <= 0 and (strays := [group for group in groups if not stands_alone(group)]):
                groups.remove(min(strays, key=lambda group: self.spells.seconds[self.members(group)].sum()))
                margins.pop()
                continue
            if odds <= 0 and len(groups) <= self.wishes.most:
                break
            forced += odds <= 0
            groups = [group for group in groups if group not in (one, other)] + [one + other]
        return groups, margins, forced

    def _odds(self, one: Group, other: Group) -> float:
        if (named := self._labels(one)) and (also := self._labels(other)):
            return np.inf if named == also else -np.inf
        voice = float(likeness(self._print(one), self._print(other)))
        if apart := [self.parted[pair] for pair in itertools.product(one, other) if pair in self.parted]:
            voice = min(voice, -min(max(apart), _MOST_PARTED))
        return self.wishes.bias + voice + self._pattern(self.members(one), self.members(other))

    def _pattern(self, one: Indices, other: Indices) -> float:
        """One person either shifts about between near places, or has changed seats, and then seldom."""
        spells = self.spells
        near = self.near[np.ix_(np.unique(spells.place[one]), np.unique(spells.place[other]))]
        restless = min(near.max(), 0) if set(spells.place[one]) & set(spells.place[other]) else near.max()

        one, other = (
            part[spells.seconds[part] >= min(_CLEAR_SECONDS, spells.seconds[part].max())]
            for part in (one, other)
        )
        n_spells = len(one) + len(other)
        n_moves = np.count_nonzero(np.diff(np.isin(np.union1d(one, other), one)))
        orders = math.lgamma(n_spells + 1) - math.lgamma(len(one) + 1) - math.lgamma(len(other) + 1)
        moved = orders - math.log(n_spells) + _FURTHER_MOVE * (n_moves - 1)
        return float(np.logaddexp(restless, min(moved, _MOST_SUCCESSION + _FURTHER_MOVE * (n_moves - 1))))

    def _print(self, group: Group) -> Print:
        prints = [self.spells.print_of(self.tenures[tenure], OTHER_SEAT) for tenure in group]
        return Print(np.array([one.mean for one in prints]), np.array([one.doubt for one in prints])).pooled()

    def _labels(self, group: Group) -> set[int]:
        return set(self.wishes.labels[self.members(group)].tolist()) - {NOBODY}

    def _splits_a_hint(self, parting: Parting) -> bool:
        return all((self.wishes.labels[part] != NOBODY).any() for part in parting[1:])

    def _part(self, index: int, parting: Parting) -> None:
        new = len(self.tenures)
        self.tenures[index] = parting.first
        self.tenures.append(parting.second)
        self.parted[index, new] = self.parted[new, index] = parting.odds
