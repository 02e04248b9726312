"""Who speaks when, read from the levels of the separated sources."""

import numpy as np

from bss_cli.arrays import Flags, Real
from bss_cli.dsp.runs import bridge_gaps, drop_short
from bss_cli.turns import Turns

_STEP_SECONDS = 0.01
_SPEECH = 10 ** (-12 / 10)  # Of a source's mean power while it speaks.
_LEAK = 10 ** (-20 / 10)  # Of the loudest other source's power at that moment.
_ABOVE_FLOOR = 4  # Times the power of a source's quiet moments.
_PAUSE_SECONDS = 0.4  # A shorter one does not end a turn.
_SHORTEST_SECONDS = 0.1


class TurnFinder:
    """Keeps each source's level as the pieces pass, and judges them when all are known."""

    def __init__(self, rate: int) -> None:
        self._rate, self._step = rate, round(_STEP_SECONDS * rate)
        self._levels: list[Real] = []
        self._unfinished: list[Real] = []

    def add(self, images: Real) -> None:
        power = np.hstack([*self._unfinished, np.einsum("nct,nct->nt", images, images)])
        whole = power.shape[1] // self._step * self._step
        self._levels.append(power[:, :whole].reshape(len(power), -1, self._step).mean(axis=2))
        self._unfinished = [power[:, whole:].copy()]

    def turns(self) -> Turns:
        levels = np.hstack(self._levels)
        active = np.array([_speaking(own, np.delete(levels, k, axis=0)) for k, own in enumerate(levels)])
        return Turns.from_activity(active, self._step / self._rate)


def _speaking(level: Real, others: Real) -> Flags:
    floor = np.maximum(_LEAK * others.max(axis=0, initial=0), _ABOVE_FLOOR * np.quantile(level, 0.05))
    active = level > floor
    for _ in range(3):  # The mean level of speech, and which moments are speech, depend on each other.
        if active.any():
            active = level > np.maximum(floor, _SPEECH * level[active].mean())
    active = bridge_gaps(active, round(_PAUSE_SECONDS / _STEP_SECONDS))
    return drop_short(active, round(_SHORTEST_SECONDS / _STEP_SECONDS))
