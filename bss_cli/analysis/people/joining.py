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

from bss_cli.analysis.people.spells import NOBODY, Spells
from bss_cli.analysis.people.tenures import Parting, best_exchange, best_parting, part_between
from bss_cli.analysis.voice import OTHER_SEAT, Print, likeness
from bss_cli.arrays import Flags, Indices, Real

_ALIKE = 6.0  # The most that two voices can say. Some people do sound the same.
_FURTHER_MOVE = -3.5  # Each change of seat after the first.
_HASTY, _WALK_SECONDS = -2.0, 0.5  # One that takes no time, and each second in two seats at once.
OTHER_PLACE = -6.0  # The nearness of places between which nobody leans.
_MOST_SUCCESSION = 3.0  # One may also have left as another came.
CLEAR_SECONDS = 0.25  # Alone. A shorter spell may be another place's echo.
_WORTH_TRYING = -1.0  # A doubtful parting stands if one of its parts matches a voice in another seat.
_SURELY_PARTED = 4.0
_SURELY_JOINED = 7.0  # To keep these apart would not find the person that the user misses.
_BESIDE_SECONDS = 0.8
_MOST_TENURES = 40


@dataclass(frozen=True, eq=False)
class People:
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


def find_people(spells: Spells, near: Real, is_spoken: Flags, is_sure: Flags, wishes: Wishes) -> People:
    """Only spoken spells get owners, and only the sure places make a person by themselves."""
    tenures = [np.flatnonzero(is_spoken & (spells.place == place)) for place in range(len(near))]
    evidence = _Evidence(spells, near, is_sure, wishes, [tenure for tenure in tenures if len(tenure)], {})
    evidence.part_by_hints()
    while evidence.part_exchange() or evidence.part_likeliest():
        pass
    likeliest = people = evidence.joined(1)
    if likeliest.count < wishes.least:
        people = evidence.joined(wishes.least)
    while people.count < wishes.least and evidence.part_likeliest(is_vouched=True):
        people = evidence.joined(wishes.least)
    return people if people.count >= wishes.least else likeliest  # Then spare tracks are what is wanted.


def by_voice_alone(spells: Spells, owners: Indices, chosen: Flags) -> Indices:
    """With the `chosen` spells given to the people whom they, and those beside them, sound most like."""
    if not chosen.any():
        return owners
    people = np.array([spells.print_of(owners == person, 0).mean for person in range(owners.max() + 1)])
    distances = np.sum((spells.voice[chosen, None] - people) ** 2, axis=2) * spells.seconds[chosen, None]
    apart = np.abs(np.subtract.outer(*2 * [(spells.start + spells.end)[chosen] / 2]))
    owners = owners.copy()
    owners[chosen] = (np.exp(-apart / _BESIDE_SECONDS) @ distances).argmin(axis=1)
    return owners


Group = tuple[int, ...]  # Of tenures.


@dataclass(eq=False)
class _Evidence:
    spells: Spells
    near: Real
    is_sure: Flags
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

    def part_exchange(self) -> bool:
        luck = 2 * math.log(max(len(self.tenures), 1))  # Of the best among all pairs.
        found = [
            (partings, pair)
            for pair in itertools.combinations(range(len(self.tenures)), 2)
            if (partings := best_exchange(self.spells, *(self.tenures[index] for index in pair)))
            and partings[0].odds > luck
            and not any(map(self._splits_a_hint, partings))
        ]
        if not found or len(self.tenures) >= _MOST_TENURES:
            return False
        partings, pair = max(found, key=lambda entry: entry[0][0].odds)
        for index, parting in zip(pair, partings, strict=True):
            self._part(index, parting._replace(odds=parting.odds - luck + _SURELY_PARTED))
        return True

    def part_likeliest(self, *, is_vouched: bool = False) -> bool:
        found = [
            (best_parting(self.spells, tenure, is_vouched=is_vouched), index)
            for index, tenure in enumerate(self.tenures)
        ]
        allowed = [
            (parting, index)
            for parting, index in found
            if parting and parting.odds > _WORTH_TRYING and not self._splits_a_hint(parting)
        ]
        if not allowed or len(self.tenures) >= _MOST_TENURES:
            return False
        parting, index = max(allowed, key=lambda pair: pair[0].odds)
        self._part(index, parting)
        return True

    def joined(self, least: int) -> People:
        groups: list[Group] = [(index,) for index in range(len(self.tenures))]
        strays: list[Group] = []
        known: dict[tuple[Group, Group], float] = {}
        margins, forced = [], 0
        while pairs := list(itertools.combinations(groups, 2)):
            known |= {pair: self._odds(*pair) for pair in pairs if pair not in known}
            one, other = max(pairs, key=known.__getitem__)
            odds = known[one, other]
            if odds < _SURELY_JOINED and len(groups) <= least:
                break
            if odds <= 0 and (doubted := [group for group in groups if not self._stands_alone(group)]):
                strays.append(min(doubted, key=lambda group: self.spells.seconds[self.members(group)].sum()))
                groups.remove(strays[-1])
                continue
            margins.append(abs(odds))
            if odds == -np.inf or (odds <= 0 and len(groups) <= self.wishes.most):
                break
            forced += odds <= 0
            groups = [group for group in groups if group not in (one, other)] + [one + other]
        return People(self._owners(groups, strays), margins, forced)

    def _stands_alone(self, group: Group) -> bool:
        return bool(self.is_sure[self.spells.place[self.members(group)]].any() or self._labels(group))

    def _owners(self, groups: list[Group], strays: list[Group]) -> Indices:
        """What a stray has said alone goes to the likeliest person. Its other spells are echoes of theirs."""
        groups = sorted(groups, key=lambda group: self.members(group)[0])
        owners = np.full(len(self.spells.place), NOBODY)
        for person, group in enumerate(groups):
            owners[self.members(group)] = person
        for stray in strays:
            members, odds = self.members(stray), [self._odds(stray, group) for group in groups]
            owners[members[self.spells.seconds[members] >= CLEAR_SECONDS]] = np.argmax(odds)
        return owners

    def _odds(self, one: Group, other: Group) -> float:
        if (named := self._labels(one)) and (also := self._labels(other)):
            return np.inf if named == also else -np.inf
        members = self.members(one), self.members(other)
        if apart := [self.parted[pair] for pair in itertools.product(one, other) if pair in self.parted]:
            return self.wishes.bias + _SURELY_PARTED - max(apart) + self._added_moves(*members)
        voice = float(likeness(self._print(one), self._print(other)))
        voice = _ALIKE * math.tanh(voice / _ALIKE) if voice > 0 else voice
        return self.wishes.bias + voice + self._pattern(*members)

    def _pattern(self, one: Indices, other: Indices) -> float:
        """One person either shifts about between near places, or has changed seats, and then seldom."""
        places = self.spells.place
        restless = self.near[np.ix_(np.unique(places[one]), np.unique(places[other]))].max()
        if set(places[one]) & set(places[other]):
            restless = self._added_moves(one, other)

        one, other = self._clear(one), self._clear(other)
        both = np.union1d(one, other)
        changes = np.flatnonzero(np.diff(np.isin(both, one)))
        n_turns, n_moves = [self._turns(one), self._turns(other)], len(changes)
        orders = math.log(math.comb(sum(n_turns), n_turns[0])) - math.log(sum(n_turns))
        gaps = self.spells.start[both[changes + 1]] - self.spells.end[both[changes]]
        moved = min(orders, _MOST_SUCCESSION) + _FURTHER_MOVE * (n_moves - 1)
        moved += _HASTY * np.sum((gaps < _WALK_SECONDS) + np.maximum(-gaps, 0))
        return float(np.logaddexp(restless, moved))

    def _turns(self, members: Indices) -> int:
        return 1 + int(
            np.count_nonzero(self.spells.start[members[1:]] > self.spells.end[members[:-1]] + _WALK_SECONDS)
        )

    def _added_moves(self, one: Indices, other: Indices) -> float:
        """The odds of the changes of seat that only their being one person would take."""
        added = self._moves(np.union1d(one, other)) - self._moves(one) - self._moves(other)
        return _FURTHER_MOVE * max(added, 0)

    def _moves(self, members: Indices) -> int:
        """How often these spells go from one seat to another."""
        places = self.spells.place[self._clear(members)]
        return int(np.count_nonzero(self.near[places[:-1], places[1:]] < OTHER_PLACE))

    def _clear(self, members: Indices) -> Indices:
        seconds = self.spells.seconds[members]
        return members[seconds >= min(CLEAR_SECONDS, seconds.max())]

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
