"""What the cells say of each track as a whole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bss_cli.analysis.quality.meter import sdr_by_signs
from bss_cli.analysis.speech import Hearing
from bss_cli.analysis.verdict.listening import Heard
from bss_cli.analysis.verdict.voices import Speech
from bss_cli.arrays import Flags, Real
from bss_cli.dsp.runs import bridge_gaps, drop_short, runs_holding

VOICE = 0.12  # A speech score. A hoarse voice in a hall has more, and music or a crowd less.
_CLEAR_VOICE = 0.4
_PITCHED, _UNPITCHED = 0.35, 0.13  # Of a cell's sound.
_SILENT = 1e-4  # A track's share of what its microphone heard.
_LOUD = 0.08  # Of a track's usual energy in a cell.
_LOST_LEVEL, _LOST_OVER_FLOOR = 0.03, 2.5  # Times the loudest track's usual energy, and the leftover's least.
# The leftover's share of each cell, the fewest cells and their speech score. Beside a track's own speech
# more is asked, since some of that is left over too.
_LOST_ALONE, _LOST_BESIDE = (0.6, 2, 0.35), (0.25, 4, 0.8)
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Tracks:
    heard: Heard
    is_dried: bool = False  # Then their own echo is left over, and sounds like speech.

    @cached_property
    def energy(self) -> Real:
        """(tracks, cells)"""
        return self.heard.cells.energy[:-1]

    @cached_property
    def total(self) -> Real:
        return self.energy.sum(axis=1) + _TINY

    @cached_property
    def usual(self) -> Real:
        """A cell's energy while the track sounds."""
        return (self.energy * (self.energy / self.total[:, None])).sum(axis=1) + _TINY

    @cached_property
    def share(self) -> Real:
        """Of what its microphone heard."""
        return self.total / (self.heard.cells.heard.sum(axis=1) + _TINY)

    @cached_property
    def sounds(self) -> Flags:
        return (self.share > _SILENT) & (self.total > _SILENT**2 * self.total.max())

    @cached_property
    def meter_db(self) -> Real:
        """The estimate by which `auto` chooses, as one clue among others."""
        signs = (self.heard.cells.signs * (self.energy / self.total[:, None])).sum(axis=2)
        sdr = np.zeros(len(self.total))
        if self.sounds.any():
            sdr[self.sounds] = sdr_by_signs(signs[:, self.sounds])
        return sdr

    @cached_property
    def hearings(self) -> list[Hearing]:
        """By the cell, for each track and then for what they leave."""
        cells = self.heard.cells
        level, gliding, swing, pitched = cells.speech / (cells.speech.max() + _TINY)
        rows = zip(level, gliding / (level + _TINY), swing, pitched / (level + _TINY), strict=True)
        return [Hearing(cells.start, *row) for row in rows]

    @cached_property
    def speech_score(self) -> Real:
        return np.array([hearing.score() for hearing in self.hearings[:-1]]) * self.sounds

    @cached_property
    def is_pitched(self) -> Flags:
        """(tracks + 1, cells)"""
        return np.array([hearing.pitched for hearing in self.hearings]) > _PITCHED

    @cached_property
    def is_no_voice(self) -> Flags:
        """(tracks, cells): where a talker's track holds sound with no pitch at all."""
        unpitched = [(hearing.level > 0) & (hearing.pitched < _UNPITCHED) for hearing in self.hearings[:-1]]
        return np.array(unpitched) & (self.speech_score[:, None] > _CLEAR_VOICE)

    @cached_property
    def is_lost(self) -> Flags:
        """The cells in which someone speaks, and no track has it."""
        if self.heard.at_own_microphones or self.is_dried:
            return self._lost(*_LOST_ALONE)
        return self._lost(*_LOST_ALONE) | self._lost(*_LOST_BESIDE)

    def _lost(self, share: float, n_cells: int, score: float) -> Flags:
        cells, hearing = self.heard.cells, self.hearings[-1]
        left, heard = cells.energy[-1], cells.heard.max(axis=0)
        least = max(_LOST_LEVEL * self.usual.max(), _LOST_OVER_FLOOR * np.quantile(left, 0.05))
        lost = bridge_gaps((left > share * heard) & (left > least) & self.is_pitched[-1], 1)
        lost = drop_short(np.pad(lost, 1), n_cells)[1:-1]
        speaks = np.zeros_like(lost)
        for start, end in np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2):
            speaks[start] = hearing.score(slice(start, end)) > score
        return runs_holding(lost, speaks)

    @cached_property
    def speech(self) -> list[Speech]:
        """Of each track, and then that which is lost."""
        is_loud = (self.energy > _LOUD * self.usual[:, None]) & self.sounds[:, None]
        return Speech.of_tracks(self.heard.sounds, np.vstack([is_loud, self.is_lost]) & self.is_pitched)

    def cell_clues(self) -> Real:
        """(tracks, cells, clues): those of the cell, and those of its track."""
        cells, usual = self.heard.cells, self.usual[:, None]
        weights = self.energy / self.total[:, None]
        floor = np.quantile(cells.heard, 0.08, axis=1, keepdims=True)
        whole = (
            np.log(self.energy / usual + 1e-4),
            np.log(np.minimum(floor / (self.energy + _TINY), 1) + 1e-4),
            np.log(usual / usual.max() + 1e-4),
            np.log(self.share + 1e-4)[:, None],
            self.speech_score[:, None],
            self.meter_db[:, None],
            self.heard.at_own_microphones,
            *(cells.clues * weights).sum(axis=2, keepdims=True)[[1, 4, 10, 15]],
        )
        return np.stack(np.broadcast_arrays(*cells.clues, *whole), axis=-1, dtype=np.float32)
