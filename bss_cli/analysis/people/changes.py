"""When people left their places for good, and whether they moved or the recorder did."""

from typing import Literal, NamedTuple

import numpy as np

from bss_cli.analysis.people.joining import CLEAR_SECONDS, OTHER_PLACE, People
from bss_cli.analysis.people.nearness import shifting, slip_between, slipping
from bss_cli.analysis.people.roll import Roll

_SLACK_SECONDS = 1.0
_STAY_SECONDS = 1.0  # Of speech in each place. Less may be a stray echo.


class Change(NamedTuple):
    kind: Literal["seat", "recorder", "slip"]
    earliest: float
    latest: float
    delays: tuple[
        float, ...
    ] = ()  # Of a slip: the seconds by which each of the listener's channels is later.


class _Move(NamedTuple):
    earliest: float
    latest: float
    left: int
    taken: int


def find_changes(roll: Roll, people: People) -> list[Change]:
    """In order of time. What happens to everyone at once has happened to the recorder."""
    spells, listener = roll.spells, roll.seats.listener
    is_slip = slipping(listener, roll.sums) > 0
    is_apart = (shifting(roll.sums, spells.blending) < OTHER_PLACE) | is_slip
    is_clear = (spells.seconds >= CLEAR_SECONDS) & ~roll.is_placeless
    each = [np.flatnonzero(is_clear & (people.owners == person)) for person in range(people.count)]
    moves = sorted(
        _Move(
            *sorted((spells.end[own[cut - 1]], spells.start[own[cut]])), *spells.place[own[cut - 1 : cut + 1]]
        )
        for own in each
        for cut in 1 + np.flatnonzero(np.diff(spells.place[own]))
        if not set(spells.place[own[:cut]]) & set(spells.place[own[cut:]])
        and min(spells.seconds[own[:cut]].sum(), spells.seconds[own[cut:]].sum()) >= _STAY_SECONDS
        and is_apart[spells.place[own[cut - 1]], spells.place[own[cut]]]
    )

    changes = []
    for together in _at_once(moves):
        earliest, latest = sorted((together[-1].earliest, min(move.latest for move in together)))
        n_present = sum(
            spells.start[own[0]] < latest and spells.end[own[-1]] > earliest for own in each if own.size
        )
        is_trade = {move.left for move in together} & {move.taken for move in together}
        if slips := [move for move in together if is_slip[move.left, move.taken]]:
            delays = slip_between(listener, roll.sums[:, [slips[0].left, slips[0].taken]])
            changes.append(Change("slip", earliest, latest, tuple(delays.tolist())))
        elif len(together) >= max(n_present, 2) and not is_trade:
            changes.append(Change("recorder", earliest, latest))
        else:
            changes.append(Change("seat", earliest, latest))
    return changes


def _at_once(moves: list[_Move]) -> list[list[_Move]]:
    groups: list[list[_Move]] = []
    for move in moves:
        if groups and move.earliest < min(other.latest for other in groups[-1]) + _SLACK_SECONDS:
            groups[-1].append(move)
        else:
            groups.append([move])
    return groups
