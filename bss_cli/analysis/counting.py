"""How many sources there are. A conversation has as many as there are people in it.

Otherwise each frame's onsets vote for a place (`counting_votes`), and each peak that stands clear in the
votes is a source. Every pair of microphones is a separate view, so their positions are not needed.
"""

import dataclasses
import itertools
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.analysis.count import SourceCount
from bss_cli.analysis.counting_votes import Votes, delay_votes, level_votes
from bss_cli.analysis.people.roll import call_roll, census_of_conversation
from bss_cli.analysis.seats import ActivitySettings
from bss_cli.analysis.sightings import onset_weights
from bss_cli.analysis.speech import hear
from bss_cli.analysis.talkers import TalkerSettings, take_census
from bss_cli.analysis.triangle import count_in_triangle
from bss_cli.arrays import Real
from bss_cli.config import Positive, PositiveCount, Settings
from bss_cli.core.problem import Problem, Whole
from bss_cli.dsp.stft import Stft, StftSettings

_BANDWIDTH = 8000  # Hz. Speech has few onsets above.
_MANY_CHANNELS, _SHORT_SECONDS = 4, 8  # From these on, places show even while everyone talks at once.
_CLEAR = 0.9  # Of the least evidence, which noise and overlap lower.
_TRIANGLE = 3
_ONSET_SECONDS, _CLEAR_GLIDE = 0.03, 0.15
_KNOCK_BREADTH = 0.36  # Talkers measure 0.17 to 0.3, and cups and keys 0.42 to 0.73.
_OVERRULED_CONFIDENCE = 0.55
_STEPS_PER_WIDTH = 4
_BELL = np.exp(-0.5 * np.linspace(-4, 4, 8 * _STEPS_PER_WIDTH + 1) ** 2)
_PEAK_REACH = 4  # Widths from a peak within which a vote is taken to be its own.
_MOST_PEAKS = 6  # One pair of microphones cannot tell more apart.


class CountingSettings(Settings, frozen=True):
    stft: StftSettings
    max_sources: Annotated[int, msgspec.Meta(ge=1, le=16)]
    max_delay_ms: Positive
    pairs: PositiveCount
    least_height: Annotated[float, msgspec.Meta(gt=0, lt=1)]
    least_significance: Positive
    talkers: TalkerSettings | None
    activity: ActivitySettings


@dataclasses.dataclass(frozen=True)
class View:
    """The peaks in one pair's votes, strongest first."""

    votes: Votes
    places: Real
    strengths: Real  # Above 1, a peak is a source.

    @property
    def count(self) -> int:
        return int(np.sum(self.strengths > 1))


def count_sources(problem: Problem, settings: CountingSettings, whole: Whole | None = None) -> SourceCount:
    """`problem` holds all the audio, or excerpts of the `whole`."""
    if problem.n_channels == 1:
        return SourceCount(1, 0.0, {})
    whole, talkers = whole or problem.as_whole(), settings.talkers
    has_many_channels = problem.n_channels >= _MANY_CHANNELS
    least_seconds = (
        min(talkers.least_seconds, _SHORT_SECONDS if has_many_channels else np.inf) if talkers else 0
    )
    if not talkers or (whole.n_samples < least_seconds * problem.rate and not problem.hints):
        return _count_by_votes(problem, settings)
    census = take_census(problem, whole, talkers)
    if census_of_conversation(problem, whole, talkers, settings.activity):
        roll = call_roll(problem, whole, census, talkers, settings.activity)
        if census.may_be_several(talkers) and not problem.hints:
            voted = _count_by_votes(problem, settings)
            if voted.count > 1 and voted.confidence > _OVERRULED_CONFIDENCE:
                return voted
        if (people := roll.people(1, settings.max_sources)).count:
            return roll.as_count(people)
    voted = _count_by_votes(problem, settings)
    if census.is_music(talkers):
        return voted
    least = min(census.count(talkers, _CLEAR), settings.max_sources)
    if problem.n_channels == _TRIANGLE:
        stft = _stft(problem, settings)
        sure = min(count_in_triangle(stft.analyse(problem.audio), stft), settings.max_sources)
        return _within(voted, sure, max(sure, len(census.candidates))) if least and sure else voted
    # Where so many talk at once that no place is clear, the census has missed most of them.
    return _within(voted, least, len(census.candidates)) if has_many_channels and least else voted


def _within(voted: SourceCount, least: int, most: int) -> SourceCount:
    """A pair takes a strong reflection for a source, and two in line for one. A whole array does not."""
    count = min(max(voted.count, least), most)
    confidence = voted.confidence if count == voted.count else _OVERRULED_CONFIDENCE
    return SourceCount(count, confidence, voted.evidence | {"bounds": [least, most]})


def _count_by_votes(problem: Problem, settings: CountingSettings) -> SourceCount:
    """Sources can hide each other from a pair, but seldom appear twice, so the view with most is believed."""
    stft = _stft(problem, settings)
    hearing = hear(problem.audio[0], problem.rate) if problem.denoise and problem.wanted != "any" else None
    spectra = stft.analyse(problem.audio)
    views = []
    for pair in _pairs(problem.n_channels, settings.pairs):
        both = spectra[:, pair]
        weights = onset_weights(both, stft)
        for votes in delay_votes(both, weights, stft, settings.max_delay_ms), level_votes(both, weights):
            view = View(votes, *_peaks(votes, settings))
            if hearing and view.count > 1:
                glide = np.interp(stft.times + _ONSET_SECONDS, hearing.times, hearing.glide)
                view = _without_knocks(view, weights.mean(axis=0), glide)
            views.append(view)

    best = max(views, key=lambda view: (view.count, _confidence(view, view.count)))
    count = min(max(best.count, 1), settings.max_sources, _MOST_PEAKS)
    confidence = round(_confidence(best, count), 2)
    evidence = {
        "cue": best.votes.cue,
        "places": best.places[: count + 1].round(3).tolist(),
        "strengths": best.strengths[: count + 1].round(2).tolist(),
    }
    return SourceCount(count, confidence, evidence)


def _stft(problem: Problem, settings: CountingSettings) -> Stft:
    return dataclasses.replace(problem.stft(settings.stft), bandwidth=min(problem.bandwidth, _BANDWIDTH))


def _without_knocks(view: View, breadth: Real, glide: Real) -> View:
    """Beside a clear voice, a place is noise if its sounds begin in most bins at once.

    For each frame, `breadth` is the share of bins with an onset, and `glide` how surely a voice follows.
    """
    votes = view.votes
    own = votes.weights * (np.abs(votes.places - view.places[: view.count, None]) < 2 * votes.width)
    own /= own.sum(axis=1, keepdims=True) + 1e-9
    breadth, glide = own @ breadth[votes.frames], own @ glide[votes.frames]
    voice = np.argmax(glide * (breadth < _KNOCK_BREADTH))
    is_knock = (breadth > max(_KNOCK_BREADTH, 1.5 * breadth[voice])) & (glide[voice] > _CLEAR_GLIDE)
    return View(votes, *(np.delete(part, np.flatnonzero(is_knock)) for part in (view.places, view.strengths)))


def _pairs(n_channels: int, limit: int) -> list[tuple[int, int]]:
    """Pairs from the first and last channel inward. In a line or a ring, some of these are the widest."""
    pairs = sorted(itertools.combinations(range(n_channels), 2), key=lambda pair: pair[0] - pair[1])
    wide = pairs[: max(limit, len(pairs) * 2 // 3)]
    return wide[:: max(len(wide) // limit, 1)][:limit]


def _peaks(votes: Votes, settings: CountingSettings) -> tuple[Real, Real]:
    """The place and strength of each peak in the votes' density, strongest first.

    A peak must rise above its saddle by a share of the tallest, and by more than chance would raise it.
    """
    if not len(votes.places):
        return np.zeros(0), np.zeros(0)
    step = votes.width / _STEPS_PER_WIDTH
    origin = votes.places.min() - len(_BELL) * step
    cells = np.round((votes.places - origin) / step).astype(int)
    n_cells = cells.max() + len(_BELL)
    density = np.convolve(np.bincount(cells, votes.weights, n_cells).astype(float), _BELL, "same")
    variance = np.convolve(np.bincount(cells, votes.weights**2, n_cells), _BELL**2, "same")

    tops = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    saddles = np.array([max(_saddle(density[top::-1]), _saddle(density[top:])) for top in tops])
    rise = density[tops] - saddles
    chance = np.sqrt(variance[tops] * (1 + saddles / density[tops]))
    strengths = np.minimum(
        rise / (rise.max() * settings.least_height), rise / (chance * settings.least_significance)
    )
    order = np.argsort(-strengths)
    return origin + step * tops[order], strengths[order]


def _saddle(slope: Real) -> float:
    """The lowest point between the peak at `slope[0]` and higher ground, or the end."""
    higher = np.flatnonzero(slope > slope[0])
    return float(slope[: higher[0] if len(higher) else None].min())


def _confidence(view: View, count: int) -> float:
    """High when the last source is clear, the next peak is not, and few votes fall between the peaks."""
    if not 0 < count <= view.count:
        return 0.0
    last, following = np.append(view.strengths, 0)[count - 1 : count + 1]
    distance = np.abs(view.votes.places[:, None] - view.places[:count]).min(axis=1)
    explained = np.average(distance < _PEAK_REACH * view.votes.width, weights=view.votes.weights)
    return float(explained**2 / (1 + last**-4) / (1 + following**4))
