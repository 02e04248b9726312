"""The classes of a conversation's scene: one for each place and each person who has held it."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from bss_cli.analysis.people.roll import Roll
from bss_cli.analysis.people.spells import NOBODY
from bss_cli.analysis.seats import Seats
from bss_cli.arrays import Indices
from bss_cli.turns import Turns


class Cast(NamedTuple):
    turns: Turns  # With a source for each class.
    owners: Indices  # The track of each class, or NOBODY for what is no voice.
    seats: Seats | None  # One for each of the first classes: those that would hold if the talk went on.

    @classmethod
    def given(cls, turns: Turns, n_talkers: int) -> Self:
        return cls(turns, np.arange(n_talkers), None)

    @classmethod
    def found(cls, roll: Roll, owners: Indices) -> Self:
        """`owners` has the track of each spell."""
        spells, is_event = roll.spells, roll.is_event
        keys = {
            index: (place, owner)
            for index, (place, owner) in enumerate(zip(spells.place.tolist(), owners.tolist(), strict=True))
            if owner != NOBODY or is_event[place]
        }
        latest = {key[0]: key for key in keys.values()}
        classes = list(dict.fromkeys([*latest.values(), *keys.values()]))
        sources = [classes.index(keys[index]) if index in keys else NOBODY for index in range(len(owners))]
        seats = replace(roll.seats, shapes=np.ascontiguousarray(roll.seats.shapes[:, list(latest)]))
        return cls(spells.as_turns(np.array(sources)), np.array([key[1] for key in classes]), seats)
