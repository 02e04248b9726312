"""Predict the bleed in each microphone from the others' sources, and subtract it.

The sources and the filters are found in turns. The filters are fitted by weighted least squares, in which
a point counts by how quiet the microphone's own source is there. So they are learnt in its pauses, be they
whole turns or the gaps between a singer's harmonics.
"""

from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.config import Count, Positive, PositiveCount, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.close_mic import filters as fir
from bss_cli.methods.close_mic import leftovers
from bss_cli.methods.close_mic.gaps import Gaps
from bss_cli.methods.close_mic.leftovers import TINY, Track, squared
from bss_cli.runtime.parallel import Workers, slices

_BINS_AT_ONCE = 32  # So that a chunk's arrays stay in the cache.
_BINS_PER_BAND = 256
_FIRST_REST = f32(0.1)  # Of the bleed, what the first filters are expected to leave.
_ANCHOR = f32(0.1)  # Where a microphone is by far the loudest, at least this share is its own source.
_REST_BINS = 12  # On each side, that share one estimate of what cancelling leaves.
_GATE_DB = 20.0  # Keeps the rest of one voice in a silent track from being cancelled out of its own.


class CancellerSettings(Settings, frozen=True):
    stft: StftSettings
    taps: PositiveCount
    movements: Count
    learning_band: Positive
    iterations: PositiveCount
    upper_iterations: PositiveCount


class Cancelled(NamedTuple):
    tracks: Real  # (channels, samples)
    bleed: Real | None  # (sources, channels, samples)


class Cues(NamedTuple):
    """What all bins share."""

    poses: Real  # (sources, 1 + movements, frames)
    absence: Real  # (sources, frames)


class Band:
    """Some bins of the spectrogram, with the current filters and sources for them."""

    def __init__(self, mixture: Complex, rivals: Real, trust: Real, settings: CancellerSettings) -> None:
        """`trust` (channels, frames) is less than 1 where a channel was off for part of a frame."""
        n_bins, n_channels, _ = mixture.shape
        self.mixture, self.rivals, self.n_taps = mixture, rivals, settings.taps
        self.others = [np.flatnonzero(column) for column in rivals.T]
        shape = (1 + settings.movements, settings.taps)
        self.filters = [np.zeros((n_bins, len(others), *shape), np.complex64) for others in self.others]
        self.sources = [k for k in range(n_channels) if len(self.others[k])]

        power = squared(mixture)
        loudness = average_bins(power, 2) + TINY
        loudness = (loudness / loudness.max(axis=1, keepdims=True)) ** 2
        lead = loudness / (loudness + rivals @ loudness + TINY)
        # A recorder that was off has no bleed to learn or cancel.
        self.heard = np.sign(power.max(axis=0))
        self.trust = self.heard * trust
        self.noise = leftovers.noise_floor(power)
        self.least_own = _ANCHOR * power * (lead**2) ** 2
        self.cleaned, self.voices = mixture, mixture * lead
        self.weights = self.trust / (
            power * lead**2 + _FIRST_REST * average_bins(power * (1 - lead), 1) + self.noise
        )

    def fit_filters(self, poses: Real, workers: Workers) -> None:
        """Improve each source's filters in turn, and leave the mixture less the bleed in `cleaned`."""
        self.cleaned = self.mixture.copy()

        def fit(bins: slice) -> None:
            cleaned, weights = self.cleaned[bins], self.weights[bins]
            inputs = {k: fir.regressors(self._delayed(k, bins), poses[k]) for k in self.sources}
            filters = {k: self.filters[k][bins, :, : poses.shape[1]] for k in self.sources}
            for k in self.sources:
                cleaned[:, self.others[k]] -= fir.predict(filters[k], inputs[k])
            for k in self.sources:
                others = self.others[k]
                step = fir.filter_step(filters[k], inputs[k], cleaned[:, others], weights[:, others])
                cleaned[:, others] -= fir.predict(step, inputs[k])
                filters[k] += step
            cleaned *= self.heard

        workers.map(fit, slices(len(self.mixture), _BINS_AT_ONCE))

    def fit_poses(self, poses: Real, n_movements: int, workers: Workers) -> Real:
        def fit(k: int) -> Real:
            if k not in self.sources:
                return np.ones((1 + n_movements, poses.shape[2]), f32)
            errors, weights = (
                np.take(array, self.others[k], axis=1) for array in (self.cleaned, self.weights)
            )
            if poses.shape[1] == 1:
                return fir.first_pose(self.bleed_of(k, poses), errors, weights, n_movements)
            return fir.better_pose(poses[k], self.filters[k], self._delayed(k), errors, weights)

        return np.array(workers.map(fit, range(len(poses))))

    def fit_sources(self, absence: Real | None = None) -> Real:
        """Take the sources from `cleaned`. Returns when each is silent, which is found here unless given."""
        power = squared(self.cleaned)
        track = Track(
            power, leftovers.bleed_envelope(self.mixture - self.cleaned, self.rivals, power), self.noise
        )
        absence = leftovers.find_absence(track, 1) if absence is None else absence
        unwanted = leftovers.bleed_left(track, absence, _REST_BINS) + self.noise
        power = average_bins(power, 1)
        gain = leftovers.wiener_gain(power, unwanted, absence, _GATE_DB)
        self.voices = self.cleaned * gain
        self.weights = self.trust / (np.maximum(power * gain, self.least_own) + unwanted)
        return absence

    def bleed_of(self, source: int, poses: Real) -> Complex:
        """(bins, the channels in `others[source]`, frames)."""
        inputs = fir.regressors(self._delayed(source), poses[source])
        return (
            fir.predict(self.filters[source][:, :, : poses.shape[1]], inputs)
            * self.heard[self.others[source]]
        )

    def _delayed(self, source: int, bins: slice = slice(None)) -> Complex:
        return fir.delay(self.voices[bins, source], self.n_taps)


def cancel(
    problem: Problem, rivals: Real, gaps: Gaps | None, settings: CancellerSettings, *, keep_bleed: bool
) -> Cancelled:
    """Learn movements and pauses in the low band, where sources are strong. The bands above follow them."""
    stft = problem.stft(settings.stft)
    spectrogram = stft.analyse(problem.audio)
    trust = gaps.open_shares(stft.times) ** 2 if gaps else np.ones((1, 1), f32)
    bleed = np.zeros((problem.n_channels, *spectrogram.shape), np.complex64) if keep_bleed else None

    def solve(bins: slice, cues: Cues | None) -> Cues:
        band = Band(spectrogram[bins], rivals, trust, settings)
        cues = _follow_cues(band, cues, settings) if cues else _learn_cues(band, problem, settings)
        spectrogram[bins] = band.cleaned
        if bleed is not None:
            for source in band.sources:
                bleed[source, bins][:, band.others[source]] = band.bleed_of(source, cues.poses)
        return cues

    n_low = np.count_nonzero(stft.frequencies <= settings.learning_band)
    cues = solve(slice(n_low), None)
    starts = range(n_low, len(spectrogram), _BINS_PER_BAND)
    problem.workers.map(lambda start: solve(slice(start, start + _BINS_PER_BAND), cues), starts)
    return Cancelled(stft.synthesise(spectrogram), None if bleed is None else stft.synthesise(bleed))


def _learn_cues(band: Band, problem: Problem, settings: CancellerSettings) -> Cues:
    poses = np.ones((problem.n_channels, 1, band.mixture.shape[2]), f32)
    band.fit_filters(poses, problem.workers)
    for iteration in range(settings.iterations):
        if settings.movements:
            poses = band.fit_poses(poses, settings.movements, problem.workers)
        absence = band.fit_sources()
        band.fit_filters(poses, problem.workers)
        problem.progress(iteration + 1, settings.iterations)
    return Cues(poses, absence)


def _follow_cues(band: Band, cues: Cues, settings: CancellerSettings) -> Cues:
    alone = Workers()  # The bands themselves are what is shared out.
    band.fit_filters(cues.poses, alone)
    for _ in range(settings.upper_iterations - 1):
        band.fit_sources(cues.absence)
        band.fit_filters(cues.poses, alone)
    return cues
