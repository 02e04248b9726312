"""Who starts and stops, read from the levels of the sources as they come. `activity` does so in hindsight."""

from typing import Literal, NamedTuple

import numpy as np

from bss_cli.arrays import Real, f32

_STEP_SECONDS = 0.02
_LEAK = 10 ** (-15 / 10)  # Of the loudest source's power, as it dies away over
_LEAK_SECONDS = 0.15
_LOUD, _FAINT = 10 ** (-12 / 10), 10 ** (-18 / 10)  # Of the mean power of speech: to start, and to go on.
_SPEECH_SECONDS = 10
_FORGETTING_SECONDS = 10  # So that a bang does not deafen it for good.
_ABOVE_FLOOR = 6
_FLOOR_SECONDS = 3  # The floor is the quietest moment of so long.
_LEAST_SECONDS = 0.12  # Of loud sound, for a start.
_PAUSE_SECONDS = 0.4  # A shorter one does not end a turn.


class Event(NamedTuple):
    kind: Literal["start", "stop"]
    source: int  # From 0.
    time: float  # Seconds from the first sample.


class TurnWatcher:
    def __init__(self, n_sources: int, rate: int) -> None:
        self._step, self._rate = round(_STEP_SECONDS * rate), rate
        self._unfinished = np.zeros((n_sources, 0), f32)
        self._recent = np.full((_steps(_FLOOR_SECONDS), n_sources), np.inf)
        self._speech, self._n_speech, self._loudest = 0.0, 0, 0.0
        self._n_steps = 0
        self._first: list[int | None] = [None] * n_sources  # The step at which each one's sound began,
        self._last, self._n_loud = [0] * n_sources, [0] * n_sources  # that after its last, and its loud ones.

    def hear(self, sources: Real) -> list[Event]:
        sources = np.hstack([self._unfinished, sources])
        whole = sources.shape[1] // self._step * self._step
        self._unfinished = sources[:, whole:]
        steps = sources[:, :whole].reshape(len(sources), -1, self._step)
        return [
            event
            for level in np.einsum("kst,kst->sk", steps, steps, dtype=float)
            for event in self._judge(level)
        ]

    def finish(self) -> list[Event]:
        speaking = [k for k, n_loud in enumerate(self._n_loud) if n_loud >= _steps(_LEAST_SECONDS)]
        return [self._event("stop", k, self._last[k]) for k in speaking]

    def _judge(self, level: Real) -> list[Event]:
        is_faint, is_loud = self._sounding(level)
        events, now, least = [], self._n_steps, _steps(_LEAST_SECONDS)
        self._n_steps += 1
        for k, first in enumerate(self._first):
            if is_faint[k]:
                self._first[k] = first = now if first is None else first
                self._last[k], self._n_loud[k] = now + 1, self._n_loud[k] + is_loud[k]
                if is_loud[k] and self._n_loud[k] == least:
                    events.append(self._event("start", k, first))
            elif first is not None:
                is_speaking = self._n_loud[k] >= least
                if now - self._last[k] >= (_steps(_PAUSE_SECONDS) if is_speaking else least):
                    events += [self._event("stop", k, self._last[k])] * is_speaking
                    self._first[k], self._n_loud[k] = None, 0
        return events

    def _sounding(self, level: Real) -> tuple[list[bool], list[bool]]:
        """Whether each source is at least faint, and whether it is loud."""
        if level.any():  # Digital silence is no measure of the floor.
            self._recent[self._n_steps % len(self._recent)] = level
        self._loudest = max(level.max(), self._loudest * np.exp(-_STEP_SECONDS / _LEAK_SECONDS))
        own = (level > _LEAK * self._loudest) & (level > _ABOVE_FLOOR * self._recent.min(axis=0))
        is_faint = own & (level > _FAINT * self._speech)
        if is_faint.any():
            self._n_speech = min(self._n_speech + 1, _steps(_SPEECH_SECONDS))
            self._speech += (
                min(level.max(), self._speech / _FAINT or np.inf) - self._speech
            ) / self._n_speech
        elif own.any():
            self._speech *= 1 - _STEP_SECONDS / _FORGETTING_SECONDS
        return is_faint.tolist(), (own & (level > _LOUD * self._speech)).tolist()

    def _event(self, kind: Literal["start", "stop"], source: int, step: int) -> Event:
        return Event(kind, source, round(step * self._step / self._rate, 3))


def _steps(seconds: float) -> int:
    return round(seconds / _STEP_SECONDS)
