"""Who speaks when, read from the levels of the separated sources."""

import numpy as np

from bss_cli.arrays import Flags, Real
from bss_cli.dsp.masks import average_rows
from bss_cli.dsp.runs import bridge_gaps, drop_short, widen
from bss_cli.turns import Turns

_STEP_SECONDS = 0.01
_LOUD, _FAINT = 10 ** (-9 / 10), 10 ** (-18 / 10)  # Of a source's mean power while it speaks.
_LEAK = 10 ** (-22 / 10)  # Of the loudest other source's power at that moment.
_ABOVE_FLOOR = 4  # Times the power of a source's quiet moments.
_PAUSE_SECONDS = 0.4  # A shorter one does not end a turn.
_PHRASE_SECONDS = 0.7  # Faint sound is speech between loud moments this close, or just beside one.
_BESIDE_SECONDS = 0.15
_ECHO_SECONDS, _STEEPEST, _ECHO_MARGIN = 0.13, 0.06, 2
_MOST_ECHO = 0.5  # A held note never falls, and is no echo.
_SENTENCE_SECONDS, _SOFT_START_SECONDS = 1.2, 0.2  # What spells may miss within speech, and before it.
_SHORTEST_SECONDS = 0.05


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

    def turns(self, spells: Turns | None = None) -> Turns:
        """If the `spells` of each source's onsets are known, its sound after one of them is echo."""
        levels = np.hstack(self._levels)
        active = np.array([_speaking(own, np.delete(levels, k, axis=0)) for k, own in enumerate(levels)])
        if spells:
            times = (np.arange(levels.shape[1]) + 0.5) * self._step / self._rate
            possible = bridge_gaps(spells.active(times, len(levels)), _steps(_SENTENCE_SECONDS))
            active &= widen(possible, _steps(_SOFT_START_SECONDS), 0)
        return Turns.from_activity(active, self._step / self._rate)


def _speaking(level: Real, others: Real) -> Flags:
    """Faint sound alone is more often the room's echo, or another talker's leak, than speech."""
    own = level > _LEAK * others.max(axis=0, initial=0)
    if not own.any():
        return own
    mean = level[own].mean()
    for _ in range(2):  # The mean level of speech, and which moments are speech, depend on each other.
        mean = level[own & (level > 2 * _FAINT * mean)].mean()
    floor = np.clip(_ABOVE_FLOOR * np.quantile(level, 0.05), _FAINT * mean, _LOUD * mean)

    fresh = _without_echo(level, mean)
    faint = bridge_gaps(own & (fresh > floor), _steps(_PAUSE_SECONDS))
    loud = bridge_gaps(own & (average_rows(fresh, 1) > _LOUD * mean), _steps(_PHRASE_SECONDS))
    beside = _steps(_BESIDE_SECONDS)
    return drop_short(faint & widen(loud, beside, beside), _steps(_SHORTEST_SECONDS))


def _without_echo(level: Real, mean: float) -> Real:
    """The steepest falls after a loud moment show how fast the room lets a sound die away."""
    smooth, lag = average_rows(level, 1), _steps(_ECHO_SECONDS)
    past = np.pad(smooth, (lag, 0))[:-lag]
    if not (was_loud := past > _LOUD * mean).any():
        return level
    fall = np.quantile(smooth[was_loud] / past[was_loud], _STEEPEST)
    return np.maximum(level - min(_ECHO_MARGIN * fall, _MOST_ECHO) * past, 0)


def _steps(seconds: float) -> int:
    return round(seconds / _STEP_SECONDS)
