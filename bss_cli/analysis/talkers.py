"""Finding the talkers of a conversation: the places from which whole stretches of sound come.

Each block of the recording is searched by itself. What it yields is joined to the talkers who are known
already, so memory does not grow with the length, and a late arrival is found like anyone else.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.outages import Outages
from bss_cli.analysis.places import Classes, Heard, Listener, ripples, segment_sums, signatures
from bss_cli.analysis.tonality import measure_tonality
from bss_cli.arrays import Indices, Real, f32
from bss_cli.config import Fraction, NonNegative, Settings
from bss_cli.core.problem import Problem, Whole
from bss_cli.dsp.masks import average_bins
from bss_cli.runtime.parallel import Workers

FAINT = 0.6  # Of the least evidence. Such a place is listened to, and its voice may vouch for it.

_BLOCK_SECONDS = 90
_CLEAR_PLACE = 0.87
_MOST_SEEDS = 16
_MOST_KEPT = 24
_NEIGHBOURS = 3
_FEATURE_PARTS = 4  # For threads.
_LEAST_AGREEMENT = 0.3  # Among the segments of a seed, in what the earlier seeds leave unexplained.
_CLEAREST_SEGMENTS = 4
_FLOOR_FRAMES = 8  # On each side: holding the floor is judged over a second.


class TalkerSettings(Settings, frozen=True):
    same_place: Fraction
    same_person: float
    least_evidence: Fraction
    turn_taking: Fraction
    least_seconds: NonNegative
    tonality: Fraction


class Talker(NamedTuple):
    shape: Real  # (bins, planes), as `Classes` has them.
    sums: Real
    clarity: float  # How closely the best few segments match this place alone.
    dominance: float  # The largest share that it holds of any second's onsets.
    solo: float  # The weight of the onsets in the seconds that it has to itself.
    n_blocks: int = 1  # In which it was found.

    @property
    def evidence(self) -> float:
        """From 0 to 1. An echo of a talker can be clear, and noise can dominate, but neither is both."""
        return self.clarity * self.dominance

    def joined(self, other: "Talker") -> "Talker":
        best = max(self, other, key=lambda talker: talker.evidence)
        return best._replace(
            shape=self.shape + other.shape,
            sums=self.sums + other.sums,
            solo=self.solo + other.solo,
            n_blocks=self.n_blocks + other.n_blocks,
        )


class Census(NamedTuple):
    listener: Listener
    candidates: list[Talker]  # Likeliest first.
    turn_taking: float  # The share of the onsets in seconds that one place has to itself.
    seconds: float
    is_tonal: bool  # Music, or perhaps talkers over a hum.
    outages: Outages
    n_blocks: int

    def count(self, settings: TalkerSettings, strictness: float = 1.0) -> int:
        return sum(talker.evidence >= strictness * settings.least_evidence for talker in self.candidates)

    def may_be_several(self, settings: TalkerSettings) -> bool:
        """Those who never stop talking at once can pass for one place, but not for a clear one."""
        return self.count(settings, FAINT) == 1 and self.candidates[0].clarity < _CLEAR_PLACE

    def is_music(self, settings: TalkerSettings) -> bool:
        """Instruments that play together can pass for one place that always has the floor."""
        return self.is_tonal and self.count(settings) == 1


def blocks_of(whole: Whole, rate: int, seconds: float = _BLOCK_SECONDS) -> Iterator[Problem]:
    """Equal blocks, end to end."""
    n_blocks = -(-whole.n_samples // round(seconds * rate))
    edges = np.linspace(0, whole.n_samples, n_blocks + 1).astype(int).tolist()
    return (whole.problem_at(slice(*ends)) for ends in itertools.pairwise(edges))


def take_census(problem: Problem, whole: Whole, settings: TalkerSettings) -> Census:
    """It is kept with the facts of `problem`, which stands for the `whole`."""
    known, key = problem.facts.known, (take_census, problem.rate, settings.same_place, settings.tonality)
    if key not in known:
        known[key] = _take_census(problem, whole, settings)
    return known[key]


def _take_census(problem: Problem, whole: Whole, settings: TalkerSettings) -> Census:
    outages = Outages.of(blocks_of(whole, problem.rate))
    listener = Listener.of(
        problem, outages.steady
    )  # Or each talker would have a place for each set of channels.
    known: list[Talker] = []
    total, n_blocks = 0.0, 0
    for block in blocks_of(whole, problem.rate):
        n_blocks += 1
        heard = listener.hear(block)
        total += float(heard.weights.sum())
        for talker in search_places(heard, settings.same_place, problem.workers):
            known = _enrol(known, talker, settings.same_place)
        problem.progress(block.first_sample + block.n_samples, whole.n_samples)
    turn_taking = sum(talker.solo for talker in known) / (total or 1)
    is_tonal = measure_tonality(problem) > settings.tonality
    return Census(listener, known, turn_taking, whole.n_samples / problem.rate, is_tonal, outages, n_blocks)


def search_places(heard: Heard, same_place: float, workers: Workers) -> list[Talker]:
    """Start from too many places, let each claim its points, and merge those that turn out to be one."""
    sums = segment_sums(heard, workers)
    by_segment = sums.swapaxes(0, 1)
    segments = workers.map_chunks(lambda part: signatures(part.swapaxes(0, 1), doubt=1), by_segment)
    features = np.array_split(segments, _FEATURE_PARTS, axis=1)
    likeness = np.sum(workers.map(lambda part: part @ part.T, features), axis=0, dtype=float)
    seeds = [sums[:, group].sum(axis=1) for group in _seeds(likeness)]
    if not seeds:
        return []
    classes = Classes.start(np.stack(seeds, axis=1), heard.stft.n_frames)
    for _ in range(2):
        classes = _merged(classes.stepped(heard, workers).stepped(heard, workers), same_place)

    clarity = np.sort(segments @ signatures(classes.sums).T, axis=0)[-_CLEAREST_SEGMENTS:].mean(axis=0)
    held = average_bins(classes.claimed.T, _FLOOR_FRAMES).T
    share = held / (held.sum(axis=0) + f32(0.2) * held.sum(axis=0).mean() + f32(1e-6))
    solo = np.sum(classes.claimed.sum(axis=0) * (held > 0.8 * held.sum(axis=0)), axis=1)
    found = [
        Talker(
            classes.shapes[:, k], classes.sums[:, k], float(clarity[k]), float(share[k].max()), float(solo[k])
        )
        for k in range(len(clarity) - 1)
    ]
    return sorted(found, key=lambda talker: -talker.evidence)


def _seeds(likeness: Real) -> Iterator[Indices]:
    """Groups of segments that agree, each in what is left once the earlier groups are projected out.

    So two talkers at once make no new place, and a talker who is always interrupted still does.
    """
    apart = np.abs(np.subtract.outer(*2 * [np.arange(len(likeness))])) > 1  # Neighbours share samples.
    for _ in range(_MOST_SEEDS if len(likeness) > _NEIGHBOURS else 0):
        others = likeness * apart
        nearest = np.argpartition(-others, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
        agreement = np.take_along_axis(others, nearest, axis=1).mean(axis=1)
        if agreement.max() < _LEAST_AGREEMENT:
            return
        group = np.append(nearest[agreement.argmax()], agreement.argmax())
        yield group
        along = likeness[:, group].mean(axis=1)
        likeness -= np.outer(along, along) / along[group].mean()


def _merged(classes: Classes, same_place: float) -> Classes:
    """Each class joins the likest of the stronger ones that stand. The last, for the noise, stays apart.

    Those are compared as they were. What lies between two who speak at once would else draw them together.
    """
    places = ripples(classes.sums[:, :-1])
    likeness, standing = places @ places.T, list[int]()
    joining = np.eye(len(classes.claimed), dtype=f32)
    for index in np.argsort(-classes.claimed[:-1].sum(axis=1), kind="stable"):
        if standing and likeness[index, standing].max() > same_place:
            joining[standing[likeness[index, standing].argmax()], index] = 1
        else:
            standing.append(index)
    return Classes(*(joining[[*sorted(standing), -1]] @ part for part in classes))


def _enrol(known: list[Talker], talker: Talker, same_place: float) -> list[Talker]:
    *places, place = ripples(np.stack([one.sums for one in [*known, talker]], axis=1))
    likeness = [float(place @ other) for other in places]
    if known and max(likeness) > same_place:
        match = int(np.argmax(likeness))
        known, talker = [*known[:match], *known[match + 1 :]], known[match].joined(talker)
    return sorted([*known, talker], key=lambda one: -one.evidence)[:_MOST_KEPT]
