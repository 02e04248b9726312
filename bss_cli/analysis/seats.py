"""Who speaks when, given the talkers' places. It errs toward too much, since the filter trusts it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.places import Classes, Listener, identity_planes
from bss_cli.arrays import Real, f32
from bss_cli.config import Fraction, NonNegative, Settings
from bss_cli.core.model import check_shapes
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins
from bss_cli.dsp.runs import bridge_gaps, runs_holding
from bss_cli.turns import Turns

_STEPS = 4
_ANCHOR_POINTS = 10  # What a place is worth in each bin, against what a block shows of it.
_SHORT_FRAMES, _LONG_FRAMES = 1, 5  # On each side: a syllable, and a word or two.
_PAUSE_FRAMES = 4
_STILLNESS = 0.1  # Of the mean weight of a frame's onsets. It keeps a few stray ones from counting.
_MURMUR, _MURMUR_STILLNESS = 0.6, 0.3  # A "yes" under another's speech has a smaller share, of a loud moment.


class ActivitySettings(Settings, frozen=True):
    begins: Fraction
    lasts: Fraction
    pause_seconds: NonNegative


@dataclass(frozen=True, eq=False)
class Seats:
    """The talkers' places, as the listener hears them."""

    listener: Listener
    shapes: Real  # (bins, places, planes), as `Classes` has them.
    settings: ActivitySettings

    def __post_init__(self) -> None:
        n_bins, size, _ = self.listener.forward.shape
        check_shapes((self.shapes, (n_bins, self.shapes.shape[1], size * size)))

    def find_turns(self, block: Problem) -> Turns:
        """Timed from the block's start, with a source for each place."""
        return self.claims(block).turns(self.settings)

    def claims(self, block: Problem) -> "Claims":
        """The places adapt to the block, for heads that have moved."""
        heard, shapes = self.listener.hear(block), self.shapes
        weight = shapes @ identity_planes(shapes.shape[-1])
        classes = Classes.start(shapes, heard.stft.n_frames)
        anchor = np.pad(shapes * np.minimum(_ANCHOR_POINTS / weight, 1)[..., None], ((0, 0), (0, 1), (0, 0)))
        for _ in range(_STEPS):
            classes = classes.stepped(heard, block.workers, anchor, reach=_SHORT_FRAMES)
        return Claims(classes.claimed, heard.stft.times)


class Claims(NamedTuple):
    """The weight of the onsets that each place, and last the noise, has in each frame."""

    weights: Real
    times: Real

    def shares(self, reach: int = _SHORT_FRAMES, stillness: float = _STILLNESS) -> Real:
        """(places, frames), over `reach` frames on each side."""
        held = average_bins(self.weights.T, reach).T
        return held[:-1] / (held.sum(axis=0) + f32(stillness) * held.sum(axis=0).mean() + f32(1e-3))

    def pauses(self, settings: ActivitySettings) -> list[Real]:
        """For each place, the middles of the times at which it falls silent. Another voice may follow."""
        gaps = Turns.from_activity(self.shares() <= settings.lasts, 1).spans
        middles: list[list[int]] = [[] for _ in self.weights[:-1]]
        for place, first, last in gaps:
            if last - first >= _PAUSE_FRAMES:
                middles[place].append(int(first + last) // 2)
        return [self.times[frames] for frames in middles]

    def turns(self, settings: ActivitySettings) -> Turns:
        """A turn needs a moment that is beyond doubt, and then lasts as long as there is any sign of it."""
        step = float(self.times[1] - self.times[0])
        is_word = self.shares(_LONG_FRAMES) > settings.begins
        is_murmur = self.shares(stillness=_MURMUR_STILLNESS) > _MURMUR * settings.begins
        possible = bridge_gaps(self.shares() > settings.lasts, round(settings.pause_seconds / step))
        active = runs_holding(possible, is_word | is_murmur)
        return Turns.from_activity(active, step).shifted(self.times[0] - step / 2)
