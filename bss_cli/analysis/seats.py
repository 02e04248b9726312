"""Who speaks when, given the talkers' places. It errs toward too much, since the filter trusts it."""

from dataclasses import dataclass

import numpy as np

from bss_cli.analysis.places import Classes, Listener, identity_planes
from bss_cli.arrays import Flags, Real, f32
from bss_cli.config import Fraction, NonNegative, Settings
from bss_cli.core.model import check_shapes
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins
from bss_cli.dsp.runs import bridge_gaps, runs_holding
from bss_cli.turns import Turns

_STEPS = 4
_ANCHOR_POINTS = 10  # What a place is worth in each bin, against what a block shows of it.
_SHORT_FRAMES, _LONG_FRAMES = 1, 5  # On each side: a syllable, and a word or two.
_STILLNESS = 0.1  # Of the mean weight of a frame's onsets. It keeps a few stray ones from counting.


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
        """Timed from the block's start. The places adapt to it, for heads that have moved."""
        heard, shapes = self.listener.hear(block), self.shapes
        weight = shapes @ identity_planes(shapes.shape[-1])
        classes = Classes.start(shapes, heard.stft.n_frames)
        anchor = np.pad(shapes * np.minimum(_ANCHOR_POINTS / weight, 1)[..., None], ((0, 0), (0, 1), (0, 0)))
        for _ in range(_STEPS):
            classes = classes.stepped(heard, block.workers, anchor, reach=_SHORT_FRAMES)

        step = heard.stft.hop / block.rate
        active = _decide(classes.claimed, self.settings, round(self.settings.pause_seconds / step))
        return Turns.from_activity(active, step).shifted(heard.stft.times[0] - step / 2)


def _decide(claimed: Real, settings: ActivitySettings, pause_frames: int) -> Flags:
    """A turn needs a moment that is beyond doubt, and then lasts as long as there is any sign of it."""

    def share(reach: int) -> Real:
        held = average_bins(claimed.T, reach).T
        return held[:-1] / (held.sum(axis=0) + _STILLNESS * held.sum(axis=0).mean() + f32(1e-3))

    possible = bridge_gaps(share(_SHORT_FRAMES) > settings.lasts, pause_frames)
    return runs_holding(possible, share(_LONG_FRAMES) > settings.begins)
