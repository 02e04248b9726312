"""What the levels alone tell of the microphones: their gains, and which of them share a source."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.closeness import level_ranges
from bss_cli.arrays import Flags, Indices, Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import StftSettings

_USUAL_LEAD_DB = 18.0  # Of a lone source's microphone over the others. Less lets them cancel its voice.
_LONE_WIDTHS_DB = (12.5, 17.5)  # From surely one source to surely several, by the widest range.
_IDLE_LEADS_DB = (3.5, 5.5)  # From a microphone whose source is surely silent to one whose source is not.
_HANDICAP_DB = 4.0  # An idle one counts as fainter, lest a resonance win it a bin from a real source.
_ALIKE_DB = 4.0  # Two channels whose levels stay so close are one source's, as in a stereo file.
_MAX_GAIN_DB = 30.0  # A channel that seems fainter than this holds only hiss.
_PRECEDENCE_DB = 20.0  # What hearing a lone source first is worth, beside hearing it loudest.
_SAME_PLACE_SECONDS = 0.0007  # Microphones within 25 cm hear it together.
_ECHO_STFT = StftSettings("256ms", "50%", "sine")
_ECHO_BANDWIDTH = 4000.0


class Microphones(NamedTuple):
    gains: Real  # (channels, 1). Divided by these, all channels are as sensitive.
    rivals: Real  # (channels, channels): 1 where the column's source is bleed to the row, and else 0.
    widest_swing_db: float  # Of one channel's level against another's.

    @property
    def hear_several_sources(self) -> bool:
        return self.widest_swing_db > _LONE_WIDTHS_DB[0]


def compare_microphones(problem: Problem, copies: Flags) -> Microphones:
    """Channel a stands above b by anything from gain[a] - gain[b] - lead[b] to gain[a] - gain[b] + lead[a].

    A microphone whose source is silent has no lead. `copies` are pairs known to be one microphone.
    """
    gains, rivals = np.ones((problem.n_channels, 1), f32), np.zeros((problem.n_channels,) * 2, f32)
    live = np.flatnonzero(problem.audio.any(axis=1))
    if len(live) < 2:
        return Microphones(gains, rivals, 0.0)
    problem = problem.about(problem.audio[live])
    middles, widths = level_ranges(problem)
    levels = middles.mean(axis=1)
    alike = (widths < _ALIKE_DB) & (np.abs(middles) < _ALIKE_DB) | copies[np.ix_(live, live)]
    leads = _leads(widths, np.argwhere(~alike))
    excess = leads / 2 - np.interp(leads, _IDLE_LEADS_DB, [_HANDICAP_DB, 0])  # Of each level over its gain.
    if loneliness := np.interp(widths.max(), _LONE_WIDTHS_DB, [1, 0]):
        # One source sounds nearly alone, so its lead shows in no range. Its microphone is loud and early.
        precedence = _precedence(problem)
        alike &= np.abs(precedence) * _PRECEDENCE_DB < _ALIKE_DB
        owners = alike[np.argmax(levels + _PRECEDENCE_DB * precedence.mean(axis=1))]
        excess += loneliness * (_USUAL_LEAD_DB * owners - excess)
    decibels = np.maximum(levels - excess - np.max(levels - excess), -_MAX_GAIN_DB)
    gains[live, 0] = 10 ** ((decibels - decibels.mean()) / 20)
    rivals[np.ix_(live, live)] = ~alike
    return Microphones(gains, rivals, float(widths.max()))


def _leads(widths: Real, pairs: Indices) -> Real:
    """Solve width[a, b] = lead[a] + lead[b]. Where that leaves a choice, the leads are equal."""
    if not len(pairs):
        return np.zeros(len(widths))
    observed = widths[tuple(pairs.T)]
    design = np.eye(len(widths))[pairs].sum(axis=1)
    return observed.mean() / 2 + np.linalg.lstsq(design, observed - observed.mean())[0]


def _precedence(problem: Problem) -> Real:
    """(channels, channels) from -1 to 1: how much more the column follows the row than the reverse."""
    stft = dataclasses.replace(problem.stft(_ECHO_STFT), bandwidth=_ECHO_BANDWIDTH)
    spectrogram = stft.analyse(problem.audio)
    cross = spectrogram.conj() @ spectrogram.mT
    energy = np.fft.irfft(cross / (np.abs(cross) + 1e-30), axis=0) ** 2
    first = math.ceil(_SAME_PLACE_SECONDS * 2 * stft.frequencies[-1])
    later = energy[first : len(energy) // 2].sum(axis=0) / (energy.sum(axis=0) + 1e-30)
    return later - later.T
