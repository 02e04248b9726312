"""What the stretches of a recording have shown. It is told once, when the last one is done."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.core.estimate import Estimate

_TOGETHER = (
    "the levels hardly change from one microphone to another, so at most one source has its own. "
    "For microphones that stand together, use --method auto. For heavily compressed ones, --set gains=moving."
)
_SHORTEST_DEATH = 5.0  # Seconds.
_WORTH_A_NOTE = 0.1  # Of the time.


class Shown(NamedTuple):
    """By one stretch. Arrays have a value for each of `channels`, which are those that share sound."""

    channels: Indices
    dies_at: Real  # Seconds from which it gives only hiss, or infinity.
    fallback: Real  # The share of the time in which levels alone decided.
    gains_move: bool
    stand_together: bool


@dataclass
class Findings:
    n_channels: int
    stretches: list[Shown] = field(default_factory=list)

    def told(self, estimate: Estimate, seconds: float, warn: Callable[[str], None]) -> Estimate:
        """Warn, and give `estimate` its details and its note. The recording lasts `seconds`."""
        # One stretch of many may well be a monologue, which is nothing to warn of.
        if self.stretches and all(shown.stand_together for shown in self.stretches):
            warn(_TOGETHER)
        dies_at, fallback = np.full(self.n_channels, np.nan), np.zeros(self.n_channels)
        for shown in self.stretches:
            dies_at[shown.channels] = shown.dies_at
            fallback[shown.channels] += shown.fallback / len(self.stretches)
        for track in np.flatnonzero(dies_at < seconds - _SHORTEST_DEATH):
            warn(
                f"track {track + 1} holds only hiss from {dies_at[track]:.0f} s on, as if its microphone had "
                "died. From there, its talker has no track, and counts as bleed in the others"
            )
        details = {
            "moving_gains": any(shown.gains_move for shown in self.stretches),
            "fallback": fallback.round(2).tolist(),
            "left_alone": (1 + np.flatnonzero(np.isnan(dies_at))).tolist(),
        }
        shares = [
            f"{share:.0%} of track {k}" for k, share in enumerate(fallback, 1) if share >= _WORTH_A_NOTE
        ]
        note = f"the bleed would not cancel in {', '.join(shares)}, and was turned down by its levels there"
        return replace(estimate, details=details, note=note if shares else None)
