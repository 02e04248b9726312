"""A few turns that the user has labelled. They vouch for places, and say whose some spells are."""

import numpy as np

from bss_cli.analysis.people.spells import NOBODY, Spells
from bss_cli.analysis.places import Listener, ripples, segment_sums
from bss_cli.analysis.talkers import Talker
from bss_cli.arrays import Indices, Real
from bss_cli.core.problem import Whole
from bss_cli.turns import Turn, Turns

_MOST_SECONDS = 20  # Of one hint, that are listened to.
_MOST_HINTS = 6  # Of one person. The longest show their places.
_LEAD_SECONDS = 2  # On each side, to show the noise.


def with_hinted_places(
    places: list[Talker], hints: Turns, listener: Listener, whole: Whole, rate: int, same_place: float
) -> list[Talker]:
    """Add the places that the search has missed."""
    for hint in _longest(hints):
        sums = _sums(hint, listener, whole, rate)
        own, *known = ripples(np.stack([sums, *(place.sums for place in places)], axis=1))
        # One turn shows a place less clearly than all of them do.
        if all(own @ other < same_place / 2 for other in known):
            places = [*places, Talker(sums, sums, clarity=1.0, dominance=1.0, solo=0.0)]
    return places


def labels_of(spells: Spells, hints: Turns) -> Indices:
    """The person of each spell that lies in a hint, at the place that leads there."""
    labels = np.full(len(spells.place), NOBODY)
    lengths = spells.end - spells.start
    for person, start, end in sorted(hints.spans, key=lambda hint: hint.start - hint.end):
        inside = spells.overlap(start, end) / lengths
        is_free = (inside > 0.5) & np.isin(labels, [NOBODY, person])
        if is_free.any():
            heard = np.bincount(spells.place, is_free * (spells.seconds + 1e-3 * lengths))
            labels[is_free & (spells.place == heard.argmax())] = person
    return labels


def _longest(hints: Turns) -> list[Turn]:
    ranked = sorted(hints.spans, key=lambda hint: hint.start - hint.end)
    return [
        hint
        for index, hint in enumerate(ranked)
        if sum(other.source == hint.source for other in ranked[:index]) < _MOST_HINTS
    ]


def _sums(hint: Turn, listener: Listener, whole: Whole, rate: int) -> Real:
    end = min(hint.end, hint.start + _MOST_SECONDS)
    first = max(round((hint.start - _LEAD_SECONDS) * rate), 0)
    block = whole.problem_at(slice(first, min(round((end + _LEAD_SECONDS) * rate), whole.n_samples)))
    heard = listener.hear(block)
    times = first / rate + heard.stft.times
    heard.weights[:, (times < hint.start) | (times > end)] = 0
    return segment_sums(heard, block.workers).sum(axis=1)
